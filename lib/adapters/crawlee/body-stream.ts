import type { Readable } from 'node:stream';
import { ignore } from '../../async/promises.js';
import type { ContentSink } from '../../index.js';
import { BodySource, READ_AHEAD } from '../body-source.js';
import { RedirectBody } from '../hops.js';

const READER_EVENTS = ['error', 'data', 'readable'];

/** The sink of a transfer, and the source of a Node stream. */
export class BodyStream extends BodySource implements ContentSink<undefined> {
  readonly readable: Readable;
  private resume: (() => void) | undefined = undefined;

  constructor() {
    super();
    this.readable = new (process.getBuiltinModule('node:stream').Readable)({
      highWaterMark: READ_AHEAD,
      read: () => this.resume?.(),
      destroy: (error, done) => {
        this.cancel();
        done(error);
      },
    });
  }

  write(chunk: Buffer): Promise<void> | undefined {
    return this.readable.push(chunk) ? undefined : new Promise((resume) => (this.resume = resume));
  }

  /** The stream stays open until `end`, so that its reader finds the trailers in place. */
  finish(): undefined {
    this.failTransfer = undefined;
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
}

/** Resolves when the stream of a redirect has ended, however that went. */
export async function dropRedirectBody(stream: Readable): Promise<void> {
  const sink = new RedirectBody(() => stream.destroy());
  stream.on('data', (chunk: Buffer) => sink.write(chunk));
  await process.getBuiltinModule('node:stream/promises').finished(stream).catch(ignore);
  sink.finish();
}
