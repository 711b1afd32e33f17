import type { Body, MimeBody, MimeOptions, MimePart } from '../../../include-types/index.js';
import { nearest } from '../../checks/nearest.js';
import {
  admitBody,
  BODY_KINDS,
  isArrayBuffer,
  isBlob,
  isChunks,
  isFormData,
  isMime,
  isSearchParams,
} from '../kinds.js';
import { ENCODERS } from './encoders.js';

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isString = (value: unknown): value is string => typeof value === 'string';
const isLine = (value: unknown): value is string => isString(value) && !/[\r\n\0]/.test(value);
const isHeader = (value: unknown): boolean => isLine(value) && /^[!-9;-~]+:/.test(value);
const TYPE: Rule = ['a media type on one line', (value) => isLine(value) && value !== ''];

const OPTION_RULES: Record<keyof MimeOptions, Rule> = {
  type: TYPE,
  backslashEscapes: ['true or false', (value) => typeof value === 'boolean'],
};

const PART_RULES: Record<keyof MimePart, Rule> = {
  name: ['a string', isString],
  body: [BODY_KINDS, admitBody],
  filename: ['a string or null', (value) => isString(value) || value === null],
  type: TYPE,
  headers: ['an array of "Name: value" lines', (value) => Array.isArray(value) && value.every(isHeader)],
  encoder: [`one of ${Object.keys(ENCODERS).join(', ')}`, (value) => isString(value) && Object.hasOwn(ENCODERS, value)],
};

/** A multipart body: a form in HTTP, a whole message in mail. It holds no state of a transfer, so many can send it. */
export class Mime implements MimeBody {
  readonly options: MimeOptions;
  private readonly added: MimePart[] = [];

  constructor(parts: Iterable<MimePart> = [], options: MimeOptions = {}) {
    this.options = checked(options, OPTION_RULES, "a Mime's options");
    for (const part of parts) this.add(part);
  }

  get parts(): readonly MimePart[] {
    return this.added;
  }

  /** Appends a part. Throws a `TypeError` for one that could not be sent. */
  add(part: MimePart): this {
    const copy = checked(part, PART_RULES, 'a Mime part');
    if (copy.body === undefined) throw new TypeError('A Mime part needs a "body"');
    if (this.isWithin(copy.body)) throw new TypeError('A Mime cannot be a part of itself');
    // A Mime, a form or a list may still be filled after it has become a part.
    if (typeof copy.body === 'object' && !isMime(copy.body) && !isChunks(copy.body)) copy.body = copyOfBody(copy.body);
    if (copy.headers) copy.headers = [...copy.headers];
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

/** A body as it is now, whatever becomes of the objects that describe it. Bytes and streams are not copied. */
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

function checked<Fields extends object>(
  fields: Fields,
  rules: Record<string, Rule>,
  what: string,
): { -readonly [Name in keyof Fields]: Fields[Name] } {
  if (typeof fields !== 'object' || fields === null) throw new TypeError(`An object is needed for ${what}`);
  for (const [key, value] of Object.entries(fields)) {
    if (!Object.hasOwn(rules, key)) {
      throw new TypeError(`There is no "${key}" in ${what}. The nearest is "${nearest(key, Object.keys(rules))}"`);
    }
    const [expected, test] = rules[key];
    if (value !== undefined && !test(value)) throw new TypeError(`The "${key}" of ${what} must be ${expected}`);
  }
  return { ...fields };
}
