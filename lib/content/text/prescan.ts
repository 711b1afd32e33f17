import { encodingFor } from './encodings.js';

/** The standard asks for 1,024 bytes. Browsers also heed a meta tag that comes later, and real pages rely on it. */
const SCANNED_BYTES = 16 * 1024;

/** Elements whose content is not markup. */
const RAW_TEXT = ['script', 'style', 'title', 'textarea'];

/** The encoding that a meta tag names (HTML, "prescan a byte stream to determine its encoding"). */
export function encodingInHtml(bytes: Buffer): string | undefined {
  const text = bytes.toString('latin1', 0, SCANNED_BYTES).toLowerCase();
  const opening = /<(?:!--|(\/?[a-z][^\s/>]*)|[!/?])/g;
  for (let match; (match = opening.exec(text));) {
    const [start, tag] = match;
    let end: number;
    if (tag === undefined) {
      end = start === '<!--' ? text.indexOf('-->', match.index + 2) : text.indexOf('>', match.index);
    } else {
      const attributes = new Map<string, string>();
      end = readAttributes(text, opening.lastIndex, attributes);
      const encoding = tag === 'meta' && end >= 0 ? encodingInMeta(attributes) : undefined;
      if (encoding) return encoding;
      if (end >= 0 && RAW_TEXT.includes(tag)) end = text.indexOf(`</${tag}`, end);
    }
    if (end < 0) break;
    opening.lastIndex = end;
  }
  return undefined;
}

/** The encoding that an XML declaration names. */
export function encodingInXml(bytes: Buffer): string | undefined {
  const label = /^<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']/.exec(bytes.toString('latin1', 0, 256))?.[1];
  return label === undefined ? undefined : selfDeclared(label);
}

/** Gives where the tag ends, or -1 if it does not. Of two attributes with one name, the first counts. */
function readAttributes(text: string, start: number, attributes: Map<string, string>): number {
  const attribute = /[\s/]*(?:([^\s/>][^\s/>=]*)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|([^\s>]*)))?)?/y;
  attribute.lastIndex = start;
  for (;;) {
    const [, name, doubleQuoted, singleQuoted, bare] = attribute.exec(text)!;
    if (name === undefined) return attribute.lastIndex < text.length ? attribute.lastIndex : -1;
    if (!attributes.has(name)) attributes.set(name, doubleQuoted ?? singleQuoted ?? bare ?? '');
  }
}

function encodingInMeta(attributes: Map<string, string>): string | undefined {
  const pragma = attributes.get('http-equiv') === 'content-type' ? attributes.get('content') : undefined;
  const label = attributes.get('charset') ?? /charset\s*=\s*["']?([^\s;"']+)/.exec(pragma ?? '')?.[1];
  return label === undefined ? undefined : selfDeclared(label);
}

/** A document that could be read this far as ASCII is not UTF-16, whatever it says. */
function selfDeclared(label: string): string | undefined {
  const encoding = encodingFor(label);
  if (encoding?.startsWith('utf-16')) return 'utf-8';
  return encoding === 'x-user-defined' ? 'windows-1252' : encoding;
}
