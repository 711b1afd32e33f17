import type { ResponseHeaders } from '../../../include-types/index.js';
import { append } from '../../collections/append.js';

const COLON = 0x3a;

/** Header fields, kept in the form they came in. Nothing is taken apart until it is asked for. */
abstract class ReceivedHeaders implements ResponseHeaders {
  abstract getAll(name: string): string[];
  abstract [Symbol.iterator](): Iterator<[name: string, value: string]>;

  get(name: string): string | undefined {
    const values = this.getAll(name);
    return values.length <= 1 ? values[0] : values.join(', ');
  }

  has(name: string): boolean {
    return this.getAll(name).length > 0;
  }

  toJSON(): [name: string, value: string][] {
    return [...this];
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return [...this];
  }
}

/** The form of HTTP/1. */
export class HeaderText extends ReceivedHeaders {
  /** `text` is whole `name: value` lines, each with its ending, and none of them folded. */
  constructor(private readonly text: string) {
    super();
  }

  getAll(name: string): string[] {
    const { text } = this;
    const wanted = name.toLowerCase();
    let values: string[] | undefined;
    for (let at = 0, end; (end = text.indexOf('\n', at)) >= 0; at = end + 1) {
      const colon = at + wanted.length;
      if (colon >= end || text.charCodeAt(colon) !== COLON) continue;
      if (text.slice(at, colon).toLowerCase() === wanted) values = append(values, withoutBlanks(text, colon + 1, end));
    }
    return values ?? [];
  }

  *[Symbol.iterator](): Iterator<[name: string, value: string]> {
    const { text } = this;
    for (let at = 0, end; (end = text.indexOf('\n', at)) >= 0; at = end + 1) {
      const colon = text.indexOf(':', at);
      yield [text.slice(at, colon), withoutBlanks(text, colon + 1, end)];
    }
  }
}

/** The form of HTTP/2, where names are in lower case. The fields before `first` are pseudo-headers. */
export class HeaderPairs extends ReceivedHeaders {
  constructor(
    private readonly fields: readonly { readonly name: string; readonly value: string }[],
    private readonly first: number,
  ) {
    super();
  }

  getAll(name: string): string[] {
    const { fields } = this;
    const wanted = name.toLowerCase();
    let values: string[] | undefined;
    for (let at = this.first; at < fields.length; at++) {
      if (fields[at].name === wanted) values = append(values, withoutBlanks(fields[at].value));
    }
    return values ?? [];
  }

  *[Symbol.iterator](): Iterator<[name: string, value: string]> {
    for (const { name, value } of this.fields.slice(this.first)) yield [name, withoutBlanks(value)];
  }
}

export const NO_HEADERS: ResponseHeaders = new HeaderText('');

/** Headers from pairs. No name may hold a colon, and nothing may hold a line ending. */
export function headersOf(fields: Iterable<readonly [name: string, value: string]>): ResponseHeaders {
  let text = '';
  for (const [name, value] of fields) text += `${name}: ${value}\n`;
  return new HeaderText(text);
}

/** The members of a comma-separated list, in lower case. */
export function listMembers(value: string): string[] {
  return value
    .split(',')
    .map((member) => withoutBlanks(member).toLowerCase())
    .filter((member) => member !== '');
}

/** A slice without the white space around it. `trim` would also take 0xA0, which can be the end of a UTF-8 letter. */
export function withoutBlanks(text: string, start: number = 0, end: number = text.length): string {
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09 || code === 0x0d || code === 0x0a;
}
