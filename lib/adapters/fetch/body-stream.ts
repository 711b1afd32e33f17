import type { ContentSink } from '../../index.js';
import { BodySource, READ_AHEAD } from '../body-source.js';

/** One call of `fetch`. Whoever holds it keeps its Request alive, if it has one, and with that the signal. */
export interface FetchCall {
  readonly signal: AbortSignal | undefined;
  readonly redirect: Request['redirect'];
}

type Controller = ReadableByteStreamController;

const abandoned = new FinalizationRegistry<BodyStream>((body) => body.cancel());

/**
 * The sink of a transfer, and the source of a web stream. Until `open`, it drops what it is given.
 * It queues the chunks itself, so that each read can look at the signal, which is slow to listen to.
 */
export class BodyStream extends BodySource implements ContentSink<undefined> {
  readonly borrowsChunks = true;
  private controller: Controller | undefined = undefined;
  /** While the queue is full the stream is held weakly, so that a Response which is let go frees its connection. */
  private full: { readonly controller: WeakRef<Controller>; readonly resume: () => void } | undefined = undefined;
  private queue: Uint8Array<ArrayBuffer>[] = [];
  private queuedBytes = 0;
  private readWaits = false;
  private finished = false;
  /** It follows the signal for as long as it lives. The signal, which may live much longer, holds it weakly. */
  private follower: Request | undefined = undefined;

  constructor(private readonly call: FetchCall) {
    super();
  }

  open(): ReadableStream<Uint8Array> {
    return new ReadableStream({
      type: 'bytes',
      start: (controller) => void (this.controller = controller),
      // Once the transfer is over, only a read can see an abort. It waits for one that comes right behind `text()`.
      pull: (controller) =>
        this.finished && this.call.signal ? Promise.resolve().then(() => this.pull(controller)) : this.pull(controller),
      cancel: () => this.cancel(),
    });
  }

  write(chunk: Buffer): Promise<void> | undefined {
    if (!this.controller || chunk.length === 0) return undefined;
    // The stream takes over the whole of a chunk's memory.
    this.queue.push(new Uint8Array(chunk));
    this.queuedBytes += chunk.length;
    if (this.readWaits) this.pull(this.controller);
    const { controller } = this;
    if (!controller || this.queuedBytes < READ_AHEAD) return undefined;
    this.controller = undefined;
    abandoned.register(controller, this, this);
    return new Promise((resume) => (this.full = { controller: new WeakRef(controller), resume }));
  }

  finish(): undefined {
    this.failTransfer = undefined;
    const { controller } = this;
    // With no signal to look at, the stream may have the rest, which spares each read a `pull`.
    if (controller && !this.call.signal) for (let chunk; (chunk = this.take());) controller.enqueue(chunk);
    this.finished = true;
    this.closeIfRead();
  }

  fail(reason: unknown): void {
    const { signal } = this.call;
    (this.controller ?? this.full?.controller.deref())?.error(signal?.aborted ? signal.reason : reason);
    this.detach();
  }

  override cancel(): void {
    this.detach();
    super.cancel();
  }

  /** Takes over from the transfer, which has ended: an abort breaks a body until all of it is read. */
  listenIfUnread(): void {
    const { signal } = this.call;
    if (!this.controller || !signal) return;
    if (signal.aborted) return this.fail(signal.reason);
    try {
      this.follower = new Request('about:blank', { signal });
      this.follower.signal.addEventListener('abort', () => this.fail(signal.reason));
    } catch {
      // A Request refuses the signal of a DOM emulation. The next read still sees its abort.
    }
  }

  private pull(controller: Controller): void {
    const { signal } = this.call;
    if (signal?.aborted) return this.fail(signal.reason);
    const chunk = this.take(controller.byobRequest?.view?.byteLength);
    this.readWaits = !chunk;
    if (this.full && this.queuedBytes < READ_AHEAD) {
      this.full.resume();
      this.full = undefined;
      this.controller = controller;
      abandoned.unregister(this);
    }
    if (chunk) controller.enqueue(chunk);
    this.closeIfRead();
  }

  /** No more than fits a reader's own buffer: the stream would hand out the rest without a look at the signal. */
  private take(room = Infinity): Uint8Array<ArrayBuffer> | undefined {
    let chunk = this.queue.shift();
    if (chunk && chunk.length > room) {
      this.queue.unshift(chunk.subarray(room));
      chunk = chunk.slice(0, room);
    }
    this.queuedBytes -= chunk?.length ?? 0;
    return chunk;
  }

  private closeIfRead(): void {
    const { controller } = this;
    if (!this.finished || this.queuedBytes > 0 || !controller) return;
    this.detach();
    controller.close();
    controller.byobRequest?.respond(0);
  }

  private detach(): void {
    if (this.full) abandoned.unregister(this);
    this.controller = this.full = this.follower = undefined;
    this.queue = [];
  }
}
