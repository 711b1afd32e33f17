import type { Body, MimePart } from '../../../include-types/index.js';
import { baseNameStart } from '../../files/files.js';
import { isBlob, isChunks } from '../../checks/body-kinds.js';

/** What the enclosing multiparts decide about a part's headers. */
export interface PartContext {
  readonly mail: boolean;
  readonly backslashEscapes: boolean;
  /** Whether the part is a field of a `multipart/form-data`. */
  readonly inForm: boolean;
}

const TYPES_BY_EXTENSION = new Map([
  ['gif', 'image/gif'],
  ['jpg', 'image/jpeg'],
  ['jpeg', 'image/jpeg'],
  ['png', 'image/png'],
  ['svg', 'image/svg+xml'],
  ['txt', 'text/plain'],
  ['htm', 'text/html'],
  ['html', 'text/html'],
  ['pdf', 'application/pdf'],
  ['xml', 'application/xml'],
]);

function isNamed(line: string, name: string): boolean {
  return line.slice(0, name.length + 1).toLowerCase() === `${name.toLowerCase()}:`;
}

/** The type that the user gave a part. */
export function declaredType(part: MimePart): string | undefined {
  const line = part.headers?.find((each) => isNamed(each, 'Content-Type'));
  return part.type ?? line?.slice('Content-Type:'.length).trim();
}

/** The type that a part's file name suggests, unless that is `text/plain` where it is the default anyway. */
export function guessedType(part: MimePart, { mail }: PartContext): string | undefined {
  const filename = filenameOf(part);
  const source = sourceName(part.body);
  const fallback = filename !== undefined && source !== undefined ? 'application/octet-stream' : undefined;
  const type = typeByExtension(filename) ?? typeByExtension(source) ?? fallback;
  return type === 'text/plain' && (mail || filename === undefined) ? undefined : type;
}

/** A part's header lines in libcurl's order, and the empty line behind them. */
export function partHead(part: MimePart, type: string | undefined, context: PartContext): string {
  const own = (part.headers ?? []).filter((line) => !isNamed(line, 'Content-Type'));
  const eightBit = context.mail && type !== undefined && !/^multipart\//i.test(type);
  const builtIn = Object.entries({
    'Content-Disposition': disposition(part, context),
    'Content-Type': type,
    'Content-Transfer-Encoding': part.encoder ?? (eightBit ? '8bit' : undefined),
  }).filter(([name, value]) => value && !own.some((line) => isNamed(line, name)));
  return [...builtIn.map((field) => field.join(': ')), ...own, '', ''].join('\r\n');
}

function disposition(part: MimePart, context: PartContext): string | undefined {
  const parameter = (key: string, value: string | undefined): string =>
    value === undefined ? '' : `; ${key}="${escaped(value, context)}"`;
  const parameters = parameter('name', part.name) + parameter('filename', filenameOf(part));
  if (context.inForm) return `form-data${parameters}`;
  return parameters ? `attachment${parameters}` : undefined;
}

/** Line breaks are percent-encoded in either style of quoting, so a name cannot add a header. */
function escaped(text: string, { mail, backslashEscapes }: PartContext): string {
  const quoted = mail || backslashEscapes ? text.replace(/["\\]/g, '\\$&') : text.replaceAll('"', '%22');
  return quoted.replace(/[\r\n\0]/g, encodeURIComponent);
}

function filenameOf({ filename, body }: MimePart): string | undefined {
  return filename === undefined ? sourceName(body) : (filename ?? undefined);
}

/** The name of the file that a body comes from. A stream from `fs.createReadStream` has one too. */
function sourceName(body: Body): string | undefined {
  if (typeof body !== 'object') return undefined;
  if (isBlob(body)) return (body as Partial<File>).name;
  if (!('path' in body) || typeof body.path !== 'string' || (isChunks(body) && !('bytesRead' in body)))
    return undefined;
  return body.path.slice(baseNameStart(body.path));
}

function typeByExtension(name: string | undefined): string | undefined {
  return name?.includes('.') ? TYPES_BY_EXTENSION.get(name.slice(name.lastIndexOf('.') + 1).toLowerCase()) : undefined;
}
