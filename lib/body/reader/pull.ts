import { Code, type Dialogue, type ReadResult, type Transfer } from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { spawn, type Coroutine } from '../../async/coroutine.js';
import { isPromise, whenSettled } from '../../async/promises.js';
import { type BodyReader, MOST_MADE_BYTES } from './reader.js';

/** Where a body comes from. */
export interface Source {
  /** What errors call it. */
  readonly name: string;
  readonly size: number | undefined;
  readonly contentType?: string;
  readonly opensFile?: boolean;
  /** Whether `begin` can be called again. */
  readonly repeatable?: boolean;
  /** Whether it must be seen to end at `size`. Otherwise it is not asked for more than that. */
  readonly endsAtSize?: boolean;
  /** Finds out `size` and `repeatable`, where that takes waiting. */
  measure?(): Coroutine;
  /** Starts a pass at `offset`, or anywhere before it. */
  begin(offset: number): Pass;
}

/** One pass over a source. */
export interface Pass {
  /** The offset of its first byte within the body. */
  readonly start: number;
  /** Gives bytes to keep, perhaps more than `wanted`. `undefined` means that someone else will wake the transfer. */
  pull(wanted: number): ReadResult | Promise<ReadResult>;
  close(): void;
}

/** How many pulls one `read` makes before it lets other transfers have a turn. */
const PULLS_PER_TURN = 64;

/** A body that is pulled from its source piece by piece, and only as fast as it is sent. */
export class PullReader implements BodyReader {
  private pass: Pass | undefined = undefined;
  /** Bytes that were pulled and not yet read. They end at the offset `pulled`. */
  private readonly held = new ByteQueue();
  private pulled = 0;
  private position = 0;
  private waiting = false;
  private ended = false;
  private failure: TransferError | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly source: Source,
  ) {}

  get size(): number | undefined {
    return this.source.size;
  }

  get contentType(): string | undefined {
    return this.source.contentType;
  }

  get opensFile(): boolean | undefined {
    return this.source.opensFile;
  }

  *prepare(): Dialogue {
    try {
      if (this.source.measure) yield* this.transfer.wait(spawn(this.source.measure()));
    } catch (error) {
      throw this.readError(error);
    }
  }

  read(limit: number): ReadResult {
    for (let pulls = 0; pulls < PULLS_PER_TURN; pulls++) {
      if (this.failure) throw this.failure;
      const unwanted = this.position - (this.pulled - this.held.length);
      if (unwanted > 0) this.held.take(unwanted);
      // The last bytes wait for the end of the source: with them, the server would take a cut body for a whole one.
      if (this.held.length > 0 && (this.ended || this.pulled !== this.size)) {
        const chunk = this.held.shift(limit)!;
        this.position += chunk.length;
        return chunk;
      }
      if (this.ended) return null;
      if (this.waiting || !this.pull(limit)) return undefined;
    }
    this.transfer.wake();
    return undefined;
  }

  seek(offset: number): void {
    if (offset < this.position) {
      const { name, repeatable } = this.source;
      if (!repeatable) {
        const remedy = 'Give the body as bytes, a Blob, { path } or { open }';
        throw new TransferError(Code.SendFailRewind, `${name} must be sent again and cannot be rewound. ${remedy}`);
      }
      this.close();
    }
    this.position = offset;
  }

  close(): void {
    this.pass?.close();
    this.pass = undefined;
    this.held.clear();
    this.pulled = 0;
    this.waiting = this.ended = false;
  }

  /** Returns whether there is something new to look at. */
  private pull(limit: number): boolean {
    try {
      if (!this.pass) {
        this.pass = this.source.begin(this.position);
        this.pulled = this.pass.start;
      }
      const left = this.size === undefined || this.source.endsAtSize ? Infinity : this.size - this.pulled;
      const result = left > 0 ? this.pass.pull(Math.min(limit, left, MOST_MADE_BYTES)) : null;
      if (!isPromise(result)) return this.take(result);
      this.await(result, this.pass);
      return false;
    } catch (error) {
      return this.fail(error);
    }
  }

  private await(promise: PromiseLike<ReadResult>, pass: Pass): void {
    const settle = (apply: () => boolean): void => {
      if (this.pass !== pass) return;
      this.waiting = false;
      if (apply()) this.transfer.wake();
    };
    this.waiting = true;
    whenSettled(
      promise,
      (result) => settle(() => this.take(result)),
      (error) => settle(() => this.fail(error)),
    );
  }

  private take(result: ReadResult): boolean {
    if (result === undefined) return false;
    const { size } = this;
    if (result === null) {
      this.ended = true;
      if (size !== undefined && this.pulled < size) this.fail(`it ended after ${this.pulled} of its ${size} bytes`);
      return true;
    }
    this.held.push(result);
    this.pulled += result.length;
    if (size !== undefined && this.pulled > size) this.fail(`it is longer than its size of ${size} bytes`);
    this.ended = this.pulled === size && !this.source.endsAtSize;
    return true;
  }

  private fail(cause: unknown): true {
    this.failure = this.readError(cause);
    return true;
  }

  private readError(cause: unknown): TransferError {
    return asTransferError(cause, Code.ReadError, `could not read ${this.source.name}`);
  }
}
