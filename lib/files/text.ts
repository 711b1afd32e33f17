import { viewOf } from '../collections/view.js';

/** How many bytes show a file's encoding. */
const SNIFF_BYTES = 4;

interface Encoding {
  /** Bytes in a code unit. */
  readonly width: 1 | 2 | 4;
  readonly bigEndian: boolean;
}

/** By the byte-order mark, or by where the zeros of the first ASCII characters are. */
function sniff(bytes: Buffer): Encoding {
  const start = bytes.toString('latin1', 0, SNIFF_BYTES);
  if (/^(?:\xff\xfe|[^\0]\0)\0\0/.test(start)) return { width: 4, bigEndian: false };
  if (/^\0\0(?:\xfe\xff|\0[^\0])/.test(start)) return { width: 4, bigEndian: true };
  if (/^(?:\xff\xfe|[^\0]\0[^\0]\0)/.test(start)) return { width: 2, bigEndian: false };
  if (/^(?:\xfe\xff|\0[^\0]\0[^\0])/.test(start)) return { width: 2, bigEndian: true };
  return { width: 1, bigEndian: false };
}

function unitAt(bytes: Buffer, at: number, { width, bigEndian }: Encoding): number {
  return bigEndian ? bytes.readUIntBE(at, width) : bytes.readUIntLE(at, width);
}

function decode(bytes: Buffer, encoding: Encoding): string {
  if (encoding.width === 1) return bytes.toString();
  const whole = bytes.subarray(0, bytes.length - (bytes.length % encoding.width));
  const cutShort = whole.length < bytes.length ? '\ufffd' : '';
  if (encoding.width === 2)
    return (encoding.bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le') + cutShort;
  let text = '';
  for (let at = 0; at < whole.length; at += 4) {
    const point = unitAt(whole, at, encoding);
    text += String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
  }
  return text + cutShort;
}

/**
 * A text file as an editor may have saved it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line
 * ending becomes LF. A byte that is no UTF-8 becomes U+FFFD, for the caller to refuse where it matters.
 */
export function decodeTextFile(file: Uint8Array): string {
  return textFileBytes(file).toString();
}

/** As `decodeTextFile`, but gives UTF-8 bytes, among which those of any other 8-bit encoding are left as they are. */
export function textFileBytes(file: Uint8Array): Buffer {
  const bytes = viewOf(file);
  const encoding = sniff(bytes);
  const text = (encoding.width === 1 ? bytes : Buffer.from(decode(bytes, encoding))).toString('latin1');
  return Buffer.from(text.replace(/^\xef\xbb\xbf/, '').replace(/\r\n?/g, '\n'), 'latin1');
}

/** `decodeTextFile` for a file that comes in pieces. It gives whole lines without their endings, empty ones too. */
export class TextFileLines {
  private encoding: Encoding | undefined = undefined;
  /** The pieces of the line that has not ended yet, in whole code units. */
  private line: Buffer[] = [];
  /** Too few bytes to be a code unit, or to show the encoding. */
  private held: Buffer = Buffer.alloc(0);
  private atStart = true;
  private afterReturn = false;

  push(piece: Uint8Array): string[] {
    this.held = Buffer.concat([this.held, piece]);
    return this.encoding || this.held.length >= SNIFF_BYTES ? this.takeLines() : [];
  }

  /** The lines that were still held back. */
  end(): string[] {
    const lines = this.takeLines();
    const last = this.decodeWith(this.held);
    return last === '' ? lines : [...lines, last];
  }

  private takeLines(): string[] {
    const bytes = this.held;
    const encoding = (this.encoding ??= sniff(bytes));
    const whole = bytes.length - (bytes.length % encoding.width);
    let end = whole;
    while (end > 0 && ![0x0a, 0x0d].includes(unitAt(bytes, end - encoding.width, encoding))) end -= encoding.width;
    const text = end > 0 ? this.decodeWith(bytes.subarray(0, end)) : '';
    if (end < whole) this.line.push(bytes.subarray(end, whole));
    this.held = bytes.subarray(whole);
    return text.split(/\r\n?|\n/).slice(0, -1);
  }

  private decodeWith(rest: Buffer): string {
    const text = decode(Buffer.concat([...this.line.splice(0), rest]), this.encoding!);
    const skip = (this.atStart && text.startsWith('\ufeff')) || (this.afterReturn && text.startsWith('\n'));
    this.atStart = false;
    this.afterReturn = text.endsWith('\r');
    return skip ? text.slice(1) : text;
  }
}
