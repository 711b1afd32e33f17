import type { ResponseHead } from '../../../include-types/index.js';
import { mimeTypeOf } from '../../body/writer/accept.js';
import type { MimeType } from '../../wire/mime-type.js';
import { decodeAs, encodingFor } from './encodings.js';
import { encodingInHtml, encodingInXml } from './prescan.js';

/** Decodes as a browser does: by the byte order mark, the Content-Type, the document's declaration, or as UTF-8. */
export function decodeText(bytes: Buffer, head: ResponseHead): string {
  const type = mimeTypeOf(head);
  return decodeByBom(bytes) ?? decodeAs(encodingOf(type) ?? encodingInDocument(bytes, type) ?? 'utf-8', bytes);
}

/** JSON is UTF-8 (RFC 8259), whatever its label. The label counts only for bytes that cannot be UTF-8. */
export function decodeJsonText(bytes: Buffer, head: ResponseHead): string {
  const { isUtf8 } = process.getBuiltinModule('node:buffer');
  return decodeByBom(bytes) ?? decodeAs(isUtf8(bytes) ? 'utf-8' : (encodingOf(mimeTypeOf(head)) ?? 'utf-8'), bytes);
}

function decodeByBom(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return decodeAs('utf-8', bytes.subarray(3));
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return decodeAs('utf-16le', bytes.subarray(2));
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return decodeAs('utf-16be', bytes.subarray(2));
  return undefined;
}

function encodingOf(type: MimeType | undefined): string | undefined {
  return type?.charset ? encodingFor(type.charset) : undefined;
}

/** Only markup can name its own encoding. A body with no type may be markup. */
function encodingInDocument(bytes: Buffer, type: MimeType | undefined): string | undefined {
  if (!type || type.essence.includes('html')) return encodingInHtml(bytes) ?? encodingInXml(bytes);
  return /[/+]xml$/.test(type.essence) ? encodingInXml(bytes) : undefined;
}
