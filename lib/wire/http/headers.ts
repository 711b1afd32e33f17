import type { ResponseHeaders } from '../../../include-types/index.js';

const COLON = 0x3a;

/** Header fields, kept as the text they came in. Nothing is taken apart until it is asked for. */
export class HeaderText implements ResponseHeaders {
  /** `text` is whole `name: value` lines, each with its ending, and none of them folded. */
  constructor(private readonly text: string) {}

  get(name: string): string | undefined {
    const values = this.getAll(name);
    return values.length <= 1 ? values[0] : values.join(', ');
  }

  getAll(name: string): string[] {
    const { text } = this;
    const wanted = name.toLowerCase();
    const values: string[] = [];
    for (let at = 0, end; (end = text.indexOf('\n', at)) >= 0; at = end + 1) {
      const colon = at + wanted.length;
      if (colon >= end || text.charCodeAt(colon) !== COLON) continue;
      if (text.slice(at, colon).toLowerCase() === wanted) values.push(withoutBlanks(text, colon + 1, end));
    }
    return values;
  }

  has(name: string): boolean {
    return this.getAll(name).length > 0;
  }

  *[Symbol.iterator](): Iterator<[name: string, value: string]> {
    const { text } = this;
    for (let at = 0, end; (end = text.indexOf('\n', at)) >= 0; at = end + 1) {
      const colon = text.indexOf(':', at);
      yield [text.slice(at, colon), withoutBlanks(text, colon + 1, end)];
    }
  }

  toJSON(): [name: string, value: string][] {
    return [...this];
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return [...this];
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
