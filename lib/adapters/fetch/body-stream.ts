import { Code, TransferError, type Cancel, type ContentSink } from '../../index.js';

/** One call of `fetch`. Whoever holds it keeps its Request alive, and with that the signal. */
export interface FetchCall {
  readonly signal: AbortSignal | undefined;
  readonly redirect: Request['redirect'];
}

type Controller = ReadableByteStreamController;

/** So much is received ahead of the reader. A smaller body frees its connection even if nobody reads it. */
const READ_AHEAD = { highWaterMark: 64 * 1024 };

const abandoned = new FinalizationRegistry<BodyStream>((body) => body.cancel());

/** The sink of a transfer, and the source of a web stream. Until `open`, it drops what it is given. */
export class BodyStream implements ContentSink<undefined> {
  readonly borrowsChunks = true;
  /** Set while the transfer runs. It serves in place of an AbortSignal, which is slow to make and to listen to. */
  private failTransfer: ((error: Error) => void) | undefined = undefined;
  private controller: Controller | undefined = undefined;
  /** While the stream is full it is held weakly, so that a Response which is let go unread frees its connection. */
  private full: { readonly controller: WeakRef<Controller>; readonly resume: () => void } | undefined = undefined;

  constructor(private readonly call: FetchCall) {
    call.signal?.addEventListener('abort', this);
  }

  /** The `watch` of the transfer's content handler. */
  watch(fail: (error: Error) => void): Cancel {
    this.failTransfer = fail;
    return () => (this.failTransfer = undefined);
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
    this.failTransfer = undefined;
    this.controller?.close();
    this.controller?.byobRequest?.respond(0);
  }

  fail(reason: unknown): void {
    (this.controller ?? this.full?.controller.deref())?.error(reason);
    this.detach();
  }

  cancel(): void {
    this.detach();
    this.failTransfer?.(new TransferError(Code.AbortedByCallback, 'the body was cancelled'));
  }

  /** The caller has aborted, which the transfer hears by itself. It breaks the body even if all of it has come. */
  handleEvent(): void {
    this.fail(this.call.signal!.reason);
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
