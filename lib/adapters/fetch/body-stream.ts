import type { ContentSink } from '../../index.js';

/** One call of `fetch`. Whoever holds it keeps its Request alive, and with that the signal. */
export interface FetchCall {
  readonly signal: AbortSignal | undefined;
}

type Controller = ReadableByteStreamController;

/** So much is received ahead of the reader. A smaller body frees its connection even if nobody reads it. */
const READ_AHEAD = { highWaterMark: 64 * 1024 };

const abandoned = new FinalizationRegistry<BodyStream>((body) => body.cancel());

/** The sink of a transfer, and the source of a web stream. Until `open`, it drops what it is given. */
export class BodyStream implements ContentSink<undefined> {
  readonly borrowsChunks = true;
  private readonly aborter = new AbortController();
  private controller: Controller | undefined = undefined;
  /** While the stream is full it is held weakly, so that a Response which is let go unread frees its connection. */
  private full: { readonly controller: WeakRef<Controller>; readonly resume: () => void } | undefined = undefined;
  private finished = false;

  constructor(private readonly call: FetchCall) {
    call.signal?.addEventListener('abort', this);
  }

  /** Stops the transfer. */
  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  open(): ReadableStream<Uint8Array> {
    return new ReadableStream(
      {
        type: 'bytes',
        start: (controller) => void (this.controller = controller),
        pull: (controller) => this.resume(controller),
        cancel: () => this.cancel(),
      },
      READ_AHEAD,
    );
  }

  write(chunk: Buffer): Promise<void> | undefined {
    const { controller } = this;
    if (!controller) return undefined;
    // The stream takes over the whole of a chunk's memory.
    controller.enqueue(new Uint8Array(chunk));
    if (controller.desiredSize! > 0) return undefined;
    this.controller = undefined;
    abandoned.register(controller, this, this);
    return new Promise((resume) => (this.full = { controller: new WeakRef(controller), resume }));
  }

  finish(): undefined {
    this.finished = true;
    this.controller?.close();
    this.controller?.byobRequest?.respond(0);
  }

  fail(reason: unknown): void {
    (this.controller ?? this.full?.controller.deref())?.error(reason);
    this.detach();
  }

  cancel(): void {
    this.detach();
    if (!this.finished) this.aborter.abort();
  }

  /** The caller has aborted. That breaks the body even if all of it has come. */
  handleEvent(): void {
    this.fail(this.call.signal!.reason);
    this.cancel();
  }

  private resume(controller: Controller): void {
    if (!this.full) return;
    this.full.resume();
    this.full = undefined;
    this.controller = controller;
    abandoned.unregister(this);
  }

  private detach(): void {
    this.controller = this.full = undefined;
    abandoned.unregister(this);
    this.call.signal?.removeEventListener('abort', this);
  }
}
