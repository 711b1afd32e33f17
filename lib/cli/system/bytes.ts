// An argument is bytes, which need not be UTF-8. As in Python's "surrogateescape", a byte that is no part of a character
// travels through strings as a lone surrogate, so that it reaches the wire as it was typed.
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

function isUtf8(bytes: Buffer): boolean {
  return process.getBuiltinModule('node:buffer').isUtf8(bytes);
}

export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(MULTIBYTE, (sequence) => {
    const part = Buffer.from(sequence, 'latin1');
    return isUtf8(part) ? part.toString() : String.fromCharCode(...Array.from(part, (byte) => ESCAPE_BASE + byte));
  });
}

export function bytesOf(text: string): Buffer {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text);
  const pieces = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, at) => (at % 2 ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  );
}

/** The library takes header text as latin1, a character for each byte. */
export function headerText(text: string): string {
  return bytesOf(text).toString('latin1');
}

/** The library takes a URL as text, so a byte that is no part of a character goes as an escape. */
export function urlText(text: string): string {
  return text.replace(/[\udc80-\udcff]/gu, (byte) => `%${bytesOf(byte).toString('hex').toUpperCase()}`);
}

export function fromHeader(text: string): string {
  return textOf(Buffer.from(text, 'latin1'));
}
