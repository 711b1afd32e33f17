import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { HeadParser } from './head-parser.js';

const LF = 0x0a;
const CR = 0x0d;
/** Extensions are skipped, not kept. The limit stops a stream of them that no limit on the body would see. */
const MAX_SIZE_LINE_BYTES = 16 * 1024;
const MAX_SIZE_DIGITS = 16;

/** Undoes the chunked transfer coding (RFC 9112, section 7.1). Lines may end in LF alone. */
export class ChunkDecoder {
  private state: 'size' | 'extension' | 'data' | 'data end' | 'data LF' | 'trailers' = 'size';
  /** The size as far as it has been read, and then how much of the chunk is still to come. */
  private remaining = 0;
  private lineBytes = 0;

  /** Make `trailers` with `following('trailers')` on the parser of the head. */
  constructor(readonly trailers: HeadParser) {}

  /** Lends `sink` the data in `piece`. Gives the bytes behind the body, perhaps none, or `undefined` for not yet. */
  decode(piece: Buffer, sink?: { write(data: Buffer): void }): Buffer | undefined {
    for (let at = 0; at < piece.length;) {
      if (this.state === 'trailers') return this.trailers.parse(piece.subarray(at));
      if (this.state === 'data') {
        const start = at;
        at = Math.min(piece.length, at + this.remaining);
        this.remaining -= at - start;
        if (this.remaining === 0) this.state = 'data end';
        sink?.write(at - start === piece.length ? piece : piece.subarray(start, at));
      } else this.takeFraming(piece[at++]);
    }
    return undefined;
  }

  private takeFraming(byte: number): void {
    if (this.state === 'size') {
      const digit = hexValue(byte);
      if (digit >= 0) {
        if (++this.lineBytes > MAX_SIZE_DIGITS) throw malformed('a chunk size has too many digits');
        this.remaining = this.remaining * 16 + digit;
        return;
      }
      if (this.lineBytes === 0 || !endsSize(byte)) throw malformed('a chunk size is not a hexadecimal number');
      this.state = 'extension';
    }
    if (this.state === 'extension') {
      if (++this.lineBytes > MAX_SIZE_LINE_BYTES) throw malformed('a chunk extension is too long');
      if (byte !== LF) return;
      this.lineBytes = 0;
      this.state = this.remaining === 0 ? 'trailers' : 'data';
    } else if (byte === LF) this.state = 'size';
    else if (byte === CR && this.state === 'data end') this.state = 'data LF';
    else throw malformed('a chunk is longer than its size says');
  }
}

function hexValue(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const letter = byte | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x61 + 10 : -1;
}

function endsSize(byte: number): boolean {
  return byte === CR || '\n; \t'.includes(String.fromCharCode(byte));
}

function malformed(what: string): TransferError {
  return new TransferError(Code.RecvError, `malformed chunked encoding: ${what}`);
}
