import type { Body, MimeBody, MimeEncoder, MimeOptions, MimePart } from '../../../include-types/index.js';
import { boolean, listOf, matching, oneOf, ownGroup, satisfying, string } from '../../checks/checks.js';
import { isArrayBuffer, isBlob, isChunks, isFormData, isMime, isSearchParams } from '../../checks/body-kinds.js';
import { admitBody, BODY_KINDS } from '../kinds.js';
import { ENCODERS } from './encoders.js';

const mediaType = matching('a media type on one line', /^[^\r\n\0]+$/);

const checkOptions = ownGroup<MimeOptions>({ type: mediaType, backslashEscapes: boolean });

const checkPart = ownGroup<{ -readonly [Name in keyof MimePart]: MimePart[Name] }>(
  {
    name: string,
    body: satisfying(BODY_KINDS, admitBody),
    filename: satisfying('a string or null', (value) => typeof value === 'string' || value === null),
    type: mediaType,
    headers: listOf(matching('a "Name: value" line', /^[!-9;-~]+:[^\r\n\0]*$/)),
    encoder: oneOf(...(Object.keys(ENCODERS) as MimeEncoder[])),
  },
  'body',
);

/** A multipart body: a form in HTTP, a whole message in mail. It holds no state of a transfer, so many can send it. */
export class Mime implements MimeBody {
  readonly options: MimeOptions;
  private readonly added: MimePart[] = [];

  constructor(parts: Iterable<MimePart> = [], options: MimeOptions = {}) {
    this.options = checkOptions(options, '');
    for (const part of parts) this.add(part);
  }

  get parts(): readonly MimePart[] {
    return this.added;
  }

  /** Appends a part. Throws a `TypeError` for one that could not be sent. */
  add(part: MimePart): this {
    const copy = checkPart(part, 'part');
    if (this.isWithin(copy.body)) throw new TypeError('A Mime cannot be a part of itself');
    // A Mime, a form or a list may still be filled after it has become a part.
    if (typeof copy.body === 'object' && !isMime(copy.body) && !isChunks(copy.body)) copy.body = copyOfBody(copy.body);
    this.added.push(copy);
    return this;
  }

  get [Symbol.toStringTag](): string {
    return 'Mime';
  }

  private isWithin(body: unknown): boolean {
    return body === this || (body instanceof Mime && body.parts.some((part) => this.isWithin(part.body)));
  }
}

/** A snapshot of a body, which later changes to its objects do not reach. Bytes and streams are not copied. */
export function copyOfBody(body: Body): Body {
  if (typeof body !== 'object' || ArrayBuffer.isView(body) || isArrayBuffer(body) || isBlob(body)) return body;
  if (isSearchParams(body)) return new URLSearchParams(body);
  if (Array.isArray(body)) return [...body];
  if (isFormData(body)) return mimeOfForm(body);
  if (isChunks(body)) return body;
  if (isMime(body)) return copyOfMime(body);
  if ('path' in body) return { path: body.path };
  return 'open' in body ? { open: body.open.bind(body), size: body.size } : { stream: body.stream, size: body.size };
}

function copyOfMime({ parts, options }: MimeBody): Mime {
  const copyOfPart = (part: MimePart): MimePart => ({ ...part, body: copyOfBody(part.body) });
  return new Mime(parts.map(copyOfPart), options);
}

/** A form as a browser submits it (HTML, "multipart/form-data encoding algorithm"). */
function mimeOfForm(form: FormData): Mime {
  const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
  const mime = new Mime();
  for (const [key, value] of form) {
    const name = withCrlf(key);
    if (typeof value === 'string') mime.add({ name, body: withCrlf(value) });
    else mime.add({ name, body: value, type: value.type || 'application/octet-stream' });
  }
  return mime;
}
