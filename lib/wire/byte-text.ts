// A password, a file name or an argument is bytes, which need not be UTF-8. As in Python's "surrogateescape", a byte that
// is no part of a character travels through strings as a lone surrogate, and so reaches the wire or the disk unchanged.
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

/** For where only characters will do, as in NTLM and SSH. Bytes that are not UTF-8 are read as latin1. */
export function unicodeOf(text: string): string {
  return ESCAPED_BYTE.test(text) ? bytesOf(text).toString('latin1') : text;
}

/** A path as `node:fs` is to be given it. Windows names its files in characters. */
export function systemPath(path: string): string | Buffer {
  if (!ESCAPED_BYTE.test(path)) return path;
  return process.platform === 'win32' ? unicodeOf(path) : bytesOf(path);
}
