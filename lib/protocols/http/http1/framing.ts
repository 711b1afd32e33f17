import { Code, type Transfer } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { ChunkDecoder } from '../../../wire/http/chunks.js';
import type { HeadParser } from '../../../wire/http/head-parser.js';
import { withoutEnding } from '../../../wire/lines.js';

type Sink = Pick<Transfer, 'write'>;

/** Finds the end of a response body (RFC 9112, section 6.3). */
export interface Framing {
  readonly complete: boolean;
  /** The fewest bytes that are still to come. `Infinity` if the body ends with the connection. */
  readonly remaining: number;
  /** Lends `sink` the body bytes in `piece`. Returns false if there were bytes behind the end of the message. */
  take(piece: Buffer, sink: Sink | undefined): boolean;
  /** The server has closed. Throws if that cuts the body short. */
  end(): void;
}

export class FixedLength implements Framing {
  private received = 0;

  constructor(private readonly size: number) {}

  get complete(): boolean {
    return this.received === this.size;
  }

  get remaining(): number {
    return this.size - this.received;
  }

  take(piece: Buffer, sink: Sink | undefined): boolean {
    const size = Math.min(piece.length, this.remaining);
    this.received += size;
    if (size > 0) sink?.write(size === piece.length ? piece : piece.subarray(0, size));
    return size === piece.length;
  }

  end(): void {
    throw cutShort(`after ${this.received} of the ${this.size} bytes of the body`);
  }
}

export class UntilClose implements Framing {
  complete = false;
  readonly remaining = Infinity;

  constructor(private readonly transfer: Transfer) {}

  take(piece: Buffer, sink: Sink | undefined): boolean {
    sink?.write(piece);
    return true;
  }

  end(): void {
    this.complete = true;
    this.transfer.note({ endedByClose: true });
  }
}

export class Chunked implements Framing {
  complete = false;
  readonly remaining = 0;
  private readonly decoder: ChunkDecoder;

  constructor(
    private readonly transfer: Transfer,
    headParser: HeadParser,
  ) {
    this.decoder = new ChunkDecoder(headParser.following('trailers', transfer.header && ((line) => this.report(line))));
  }

  take(piece: Buffer, sink: Sink | undefined): boolean {
    const { raw } = this.transfer.options;
    const rest = this.decoder.decode(piece, raw ? undefined : sink);
    if (raw) sink?.write(rest === undefined ? piece : piece.subarray(0, piece.length - rest.length));
    if (rest === undefined) return true;
    this.complete = true;
    if (sink !== undefined) this.transfer.trailers = this.decoder.trailers.head.headers;
    return rest.length === 0;
  }

  end(): void {
    throw cutShort('before the last chunk of the body');
  }

  /** As in libcurl, a trailer is reported with CRLF whatever it came with, and the empty line not at all. */
  private report(line: string): void {
    const text = withoutEnding(line);
    if (text !== '' && !this.transfer.options.raw) this.transfer.header!(`${text}\r\n`, 'trailer');
  }
}

function cutShort(where: string): TransferError {
  return new TransferError(Code.PartialFile, `the connection closed ${where}`);
}
