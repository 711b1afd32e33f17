import { textOf, unicodeOf, utf8Bytes } from '../wire/byte-text.js';

const ESCAPE = /%([0-9a-f]{2})/gi;
const ASCII = /^[\0-\x7f]*$/;
const RESERVED = /[^\w.~-]+/g;

/** Undoes the escapes. The result has one latin1 character for each byte; a `%` that starts no escape stays. */
export function percentDecode(text: string): string {
  return utf8Bytes(text).replace(ESCAPE, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** Undoes the escapes, into text from which `bytesOf` gives the same bytes, UTF-8 or not. */
export function percentDecodeExactly(text: string): string {
  return text.includes('%') ? textOf(Buffer.from(percentDecode(text), 'latin1')) : text;
}

/** Undoes the escapes and reads the bytes as UTF-8, or as latin1 if they are not UTF-8. */
export function percentDecodeText(text: string): string {
  return unicodeOf(percentDecodeExactly(text));
}

/** Escapes all but RFC 3986's unreserved characters, or else what the global pattern `unsafe` matches. Text is UTF-8. */
export function percentEncode(input: string | Uint8Array, unsafe: RegExp = RESERVED): string {
  const bytes = typeof input === 'string' && ASCII.test(input) ? input : Buffer.from(input).toString('latin1');
  return bytes.replace(unsafe, (run) => Buffer.from(run, 'latin1').toString('hex').toUpperCase().replace(/../g, '%$&'));
}
