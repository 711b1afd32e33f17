import { Code, type ReadResult, type Transfer, type Upload } from '../../include-types/index.js';
import { Pace } from '../body/pace.js';
import type { BodyReader } from '../body/reader/reader.js';
import { asTransferError } from '../errors/transfer-error.js';

/** The top of the reader stack: the rate limit, the count, and starting over for a repeated request. */
export class PacedUpload implements Upload {
  /** Bytes read since the last seek. */
  sent = 0;
  /** Bytes read in all the requests. */
  total = 0;
  private readonly pace: Pace | undefined;
  private moved = false;
  private mustRewind = false;
  private closed = false;

  constructor(
    readonly reader: BodyReader,
    transfer: Transfer,
  ) {
    const rate = transfer.options.maxSendRate;
    this.pace = rate && rate !== Infinity ? new Pace(rate, transfer) : undefined;
  }

  get size(): number | undefined {
    return this.reader.size;
  }

  get contentType(): string | undefined {
    return this.reader.contentType;
  }

  seek(offset: number): void {
    this.mustRewind = false;
    this.reader.seek(offset);
    this.moved = offset > 0;
    this.sent = 0;
  }

  /** The rewind waits for the first read, since a request that sends no body needs none. */
  beginRequest(): void {
    this.mustRewind = this.moved;
  }

  /** Lets go of the source. A second call does nothing. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    try {
      this.reader.close();
    } catch (error) {
      throw asTransferError(error, Code.ReadError, 'closing the source of the body failed');
    }
  }

  read(limit: number): ReadResult {
    if (this.mustRewind) this.seek(0);
    const allowance = this.pace && this.sent !== this.size ? Math.min(limit, this.pace.allowance()) : limit;
    if (allowance === 0) return undefined;
    let bytes: ReadResult;
    try {
      bytes = this.reader.read(allowance);
    } catch (error) {
      throw asTransferError(error, Code.ReadError, 'reading the body failed');
    }
    if (bytes !== undefined) this.moved = true;
    if (bytes) {
      this.sent += bytes.length;
      this.total += bytes.length;
      this.pace?.spend(bytes.length);
    }
    return bytes;
  }
}
