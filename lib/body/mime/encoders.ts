import { Code, type MimeEncoder } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { Encoding } from '../reader/encoded.js';

/** RFC 2045, 6.7 and 6.8. */
const LINE_LENGTH = 76;
const BYTES_PER_BASE64_LINE = 57;
const [TAB, LF, CR, SPACE, EQUALS, TILDE] = Buffer.from('\t\n\r =~');

const sevenBit: Encoding = {
  sizeOf: (size) => size,
  start: () => (chunk) => {
    if (chunk.every((byte) => byte < 0x80)) return chunk;
    throw new TransferError(Code.ReadError, 'a part with the encoder "7bit" has a byte above 127');
  },
};

const base64: Encoding = {
  sizeOf: (size) => 4 * Math.ceil(size / 3) + 2 * (Math.ceil(size / BYTES_PER_BASE64_LINE) - 1),
  start() {
    let held = Buffer.alloc(0);
    let lineBreak = '';
    return (chunk, last) => {
      const bytes = Buffer.concat([held, chunk]);
      const end = last ? bytes.length : bytes.length - (bytes.length % BYTES_PER_BASE64_LINE);
      const digits = bytes.toString('base64', 0, end);
      let text = '';
      for (let at = 0; at < digits.length; at += LINE_LENGTH) {
        text += lineBreak + digits.slice(at, at + LINE_LENGTH);
        lineBreak = '\r\n';
      }
      held = bytes.subarray(end);
      return Buffer.from(text, 'latin1');
    };
  },
};

/** Only CRLF counts as a line break, so any bytes come back exactly. */
const quotedPrintable: Encoding = {
  start() {
    let held = Buffer.alloc(0);
    let column = 0;
    return (chunk, last) => {
      const bytes = Buffer.concat([held, chunk]);
      const breaksAt = (at: number): boolean => bytes[at] === CR && bytes[at + 1] === LF;
      // How a byte is written depends on the two that follow it.
      const end = last ? bytes.length : bytes.length - 2;
      let text = '';
      let at = 0;
      while (at < end) {
        if (breaksAt(at)) {
          text += '\r\n';
          column = 0;
          at += 2;
          continue;
        }
        const byte = bytes[at++];
        const endsLine = at === bytes.length || breaksAt(at);
        const token = quote(byte, endsLine);
        if (column + token.length > (endsLine ? LINE_LENGTH : LINE_LENGTH - 1)) {
          text += '=\r\n';
          column = 0;
        }
        text += token;
        column += token.length;
      }
      held = bytes.subarray(at);
      return Buffer.from(text, 'latin1');
    };
  },
};

function quote(byte: number, endsLine: boolean): string {
  const literal = byte === SPACE || byte === TAB ? !endsLine : byte > SPACE && byte <= TILDE && byte !== EQUALS;
  return literal ? String.fromCharCode(byte) : `=${byte.toString(16).toUpperCase().padStart(2, '0')}`;
}

/** `binary` and `8bit` only declare what the bytes are. */
export const ENCODERS: Record<MimeEncoder, Encoding | undefined> = {
  binary: undefined,
  '8bit': undefined,
  '7bit': sevenBit,
  base64,
  'quoted-printable': quotedPrintable,
};
