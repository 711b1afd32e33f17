import type { Readable } from 'node:stream';
import type { ContentSink } from '../../index.js';

/** So much is received ahead of the reader. A smaller body frees its connection even if nobody reads it. */
const READ_AHEAD = 64 * 1024;
const READER_EVENTS = ['error', 'data', 'readable'];

/** The sink of a transfer, and the source of a Node stream. */
export class BodyStream implements ContentSink<undefined> {
  readonly readable: Readable;
  private readonly aborter = new AbortController();
  private resume: (() => void) | undefined = undefined;
  private finished = false;

  constructor() {
    this.readable = new (process.getBuiltinModule('node:stream').Readable)({
      highWaterMark: READ_AHEAD,
      read: () => this.resume?.(),
      destroy: (error, done) => {
        this.cancel();
        done(error);
      },
    });
  }

  /** Stops the transfer. */
  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  write(chunk: Buffer): Promise<void> | undefined {
    return this.readable.push(chunk) ? undefined : new Promise((resume) => (this.resume = resume));
  }

  /** The stream stays open until `end`, so that its reader finds the trailers in place. */
  finish(): undefined {
    this.finished = true;
  }

  end(): void {
    this.readable.push(null);
  }

  /**
   * The error waits for a reader. Crawlee drops unread the stream of a page that it skips, where an error would end
   * the process. And it runs hooks before it listens to any other, so it would miss the error and wait for ever.
   */
  fail(error: Error): void {
    const { readable } = this;
    if (READER_EVENTS.some((event) => readable.listenerCount(event) > 0)) readable.destroy(error);
    else readable.on('newListener', (event: string) => READER_EVENTS.includes(event) && readable.destroy(error));
  }

  cancel(): void {
    if (!this.finished) this.aborter.abort();
  }
}
