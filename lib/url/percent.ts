const ESCAPE = /%([0-9a-f]{2})/gi;
const RESERVED = /[^\w.~-]+/g;

/** Undoes the escapes. The result has one latin1 character for each byte; a `%` that starts no escape stays. */
export function percentDecode(text: string): string {
  return utf8Bytes(text).replace(ESCAPE, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** Undoes the escapes and reads the bytes as UTF-8, or as latin1 if they are not UTF-8. */
export function percentDecodeText(text: string): string {
  if (!text.includes('%')) return text;
  const bytes = percentDecode(text);
  const decoded = Buffer.from(bytes, 'latin1').toString();
  return utf8Bytes(decoded) === bytes ? decoded : bytes;
}

/** Escapes all but RFC 3986's unreserved characters, or else what the global pattern `unsafe` matches. Text is UTF-8. */
export function percentEncode(input: string | Uint8Array, unsafe: RegExp = RESERVED): string {
  const bytes = typeof input === 'string' ? utf8Bytes(input) : Buffer.from(input).toString('latin1');
  return bytes.replace(unsafe, (run) => Buffer.from(run, 'latin1').toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/** The text in UTF-8, with one latin1 character for each byte, as header values are held. */
export function utf8Bytes(text: string): string {
  return /[^\0-\x7f]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}
