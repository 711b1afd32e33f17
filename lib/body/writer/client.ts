import { Code, type ContentSink, type Transfer } from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { chain } from '../../async/coroutine.js';
import { ignore, isPromise, whenSettled } from '../../async/promises.js';
import type { Writer } from './writer.js';

/** The transfer, as the writer stack sees it. */
export interface WriterHost extends Transfer {
  /** Whether the user is to be given nothing just now: the transfer is paused, or is being cut short. */
  readonly halted: boolean;
  readonly reactor: { readonly turn: number };
}

export function bodyTooLarge(limit: number): TransferError {
  return new TransferError(Code.FileSizeExceeded, `the body is larger than maxBodyBytes (${limit})`);
}

/** The last stage of the writer stack. It hands the body to `onData` and the content handler, when they can take it. */
export class ClientWriter implements Writer {
  sink: ContentSink<unknown> | undefined = undefined;
  /** What the content handler made of the body, once `drain` has returned true after `end`. */
  content: unknown = undefined;
  /** Set once it has failed or been closed. Nothing more reaches the user then. */
  stopped = false;
  private failure: TransferError | undefined = undefined;
  private held: ByteQueue | undefined = undefined;
  private size = 0;
  /** How many of the user's promises are unsettled. */
  private pending = 0;
  private state: 'open' | 'ended' | 'finishing' | 'finished' = 'open';
  private finishing: PromiseLike<unknown> | undefined = undefined;

  constructor(private readonly transfer: WriterHost) {}

  get finishCalled(): boolean {
    return this.state === 'finishing' || this.state === 'finished';
  }

  write(chunk: Buffer): void {
    const limit = this.transfer.options.maxBodyBytes;
    const excess = limit === undefined ? 0 : (this.size += chunk.length) - limit;
    if (excess > 0) chunk = chunk.subarray(0, Math.max(chunk.length - excess, 0));
    if (chunk.length > 0 && !this.stopped) {
      if (this.blocked || this.held?.length) (this.held ??= new ByteQueue()).pushCopy(chunk);
      else this.deliver(chunk);
    }
    if (excess > 0) throw bodyTooLarge(limit!);
  }

  end(): void {
    this.state = 'ended';
  }

  drain(): boolean {
    while (!this.blocked) {
      if (this.held?.length) this.deliver(this.held.shift()!);
      else if (this.state === 'ended') this.finish();
      else return true;
    }
    // A transfer that has committed heeds no `fail`.
    if (this.failure) throw this.failure;
    return false;
  }

  close(): void {
    this.stopped = true;
    this.held = undefined;
  }

  /** What a sink calls as `context.transfer.commit()`. */
  commit(): boolean {
    if (this.state !== 'finishing') throw new TypeError('commit() may be called only while finish() is under way');
    return this.transfer.commit();
  }

  /** Tells the content handler of a failure. Returns what that has to show for it, or a promise of that. */
  cleanUp(error: Error): unknown {
    const cleanUp = (): unknown => this.sink?.cleanUp?.(error);
    if (this.state === 'finished') return this.content;
    if (!this.finishing || this.failure || this.sink?.interruptible) return cleanUp();
    // The handler may be stuck in `finish`, so the transfer does not wait to see how that ends.
    void chain(this.finishing, ignore, cleanUp);
    return undefined;
  }

  private get blocked(): boolean {
    return this.pending > 0 || this.stopped || this.transfer.halted;
  }

  private deliver(chunk: Buffer): void {
    const { sink } = this;
    const { onData, borrowChunks } = this.transfer.options;
    let culprit = 'onData threw';
    try {
      if (onData) this.waitFor(onData(borrowChunks ? chunk : copyOf(chunk)), culprit);
      culprit = 'the content handler failed';
      if (sink) this.waitFor(sink.write(sink.borrowsChunks ? chunk : copyOf(chunk)), culprit);
    } catch (error) {
      throw this.stop(error, culprit);
    }
  }

  private finish(): void {
    this.state = 'finishing';
    try {
      const content = this.sink?.finish();
      if (!isPromise(content)) return this.finished(content);
      this.finishing = chain(content, this.finished.bind(this));
      this.waitFor(this.finishing, 'the content handler failed');
    } catch (error) {
      throw this.stop(error, 'the content handler failed');
    }
  }

  private finished(content: unknown): void {
    this.content = content;
    this.state = 'finished';
  }

  private waitFor(answer: unknown, culprit: string): void {
    if (answer === undefined || !isPromise(answer)) return;
    this.pending++;
    whenSettled(
      answer,
      () => {
        if (--this.pending === 0) this.transfer.wake();
      },
      (error: unknown) => this.transfer.fail((this.failure ??= this.stop(error, culprit))),
    );
  }

  private stop(error: unknown, culprit: string): TransferError {
    this.close();
    return asTransferError(error, Code.WriteError, culprit);
  }
}

function copyOf(chunk: Buffer): Buffer {
  const copy = Buffer.allocUnsafe(chunk.length);
  copy.set(chunk);
  return copy;
}
