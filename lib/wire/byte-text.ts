// A password, a file name or an argument is bytes, which need not be UTF-8. As in Python's "surrogateescape", a byte
// that is no part of a character travels through strings as a lone surrogate, and reaches the wire or disk unchanged.
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

function isUtf8(bytes: Buffer): boolean {
  return process.getBuiltinModule('node:buffer').isUtf8(bytes);
}

/** Decodes UTF-8, and escapes each byte that is not. `bytesOf` undoes it. */
export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(MULTIBYTE, (sequence) => {
    const part = Buffer.from(sequence, 'latin1');
    return isUtf8(part) ? part.toString() : String.fromCharCode(...Array.from(part, (byte) => ESCAPE_BASE + byte));
  });
}

export function hasEscapedBytes(text: string): boolean {
  return ESCAPED_BYTE.test(text);
}

export function bytesOf(text: string): Buffer {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text);
  const pieces = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, at) => (at % 2 ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  );
}

/** For where only characters will do, as in NTLM and SSH. Bytes that are not UTF-8 are read as latin1. */
export function unicodeOf(text: string): string {
  return ESCAPED_BYTE.test(text) ? bytesOf(text).toString('latin1') : text;
}

/** Text as its UTF-8 bytes, one latin1 character each: the form in which strings are sent. */
export function utf8Bytes(text: string): string {
  return /[^\0-\x7f]/.test(text) ? bytesOf(text).toString('latin1') : text;
}

const MAX_QUOTED = 500;

/** A peer's bytes made fit for an error message: read as UTF-8, short, and with nothing that steers a terminal. */
export function printable(bytes: string): string {
  const text = Buffer.from(bytes.slice(0, MAX_QUOTED), 'latin1').toString();
  return text.replace(/[\0-\x1f\x7f-\x9f]+/g, ' ').trim() + (bytes.length > MAX_QUOTED ? '…' : '');
}
