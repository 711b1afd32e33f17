import { ignore, onRejection } from '../../async/promises.js';
import { viewOf } from '../../collections/view.js';
import { orUndefined } from '../../errors/transfer-error.js';
import type { Body, Chunks } from '../../index.js';
import { invalid, undiciError } from './errors.js';
import type { Exchange } from './exchange.js';

/**
 * `fetch` hands over even a string as a stream. One of a stated size up to this is kept as it is read, so that it can
 * go again when an HTTP/2 server has turned the request away, or a proxy wants a login.
 */
const MOST_KEPT_BYTES = 1024 * 1024;

export function lengthMismatch(stated: number, found: number | string): Error {
  const message = `Content-Length says ${stated}, but the body has ${found} bytes`;
  return undiciError('UND_ERR_REQ_CONTENT_LENGTH_MISMATCH', message);
}

/** A request's body that is a stream or an iterable. If it fails, the request fails with that very error. */
export class StreamedBody {
  private reader: { next(): unknown; close(): unknown } | undefined = undefined;
  /** The chunks that are read and still needed. `null` is the end. */
  private readonly kept: Promise<Buffer | null>[] = [];
  private bytesRead = 0;
  private ended = false;

  constructor(
    private readonly chunks: Chunks,
    private readonly size: number | undefined,
    private readonly exchange: Exchange,
  ) {
    (chunks as Partial<NodeJS.EventEmitter>).on?.('error', (error) => this.ended || exchange.fail(error));
  }

  /** What the transfer sends. */
  asBody(): Body {
    const { size } = this;
    if (size === undefined) return this.once();
    return size > MOST_KEPT_BYTES ? { stream: this.once(), size } : { open: () => this.fromStart(), size };
  }

  /** Waits for the first chunk, or the end. */
  async isEmpty(): Promise<boolean> {
    return (await (this.kept[0] ??= this.read())) === null;
  }

  /** A source that was never read is left as it is, so that an interceptor can try again with it. */
  close(): void {
    if (this.reader && !this.ended) onRejection(orUndefined(this.reader.close));
    this.ended = true;
  }

  private async *once(): AsyncGenerator<Buffer> {
    for (let chunk; (chunk = await (this.kept.shift() ?? this.read()));) yield chunk;
  }

  private async *fromStart(): AsyncGenerator<Buffer> {
    for (let at = 0, chunk; (chunk = await (this.kept[at] ??= this.read())); at++) yield chunk;
  }

  private async read(): Promise<Buffer | null> {
    const { exchange, size = Infinity } = this;
    try {
      exchange.awaitSource();
      const chunk = await this.nextChunk();
      this.bytesRead += chunk?.length ?? 0;
      if (this.bytesRead > size) throw lengthMismatch(size, `at least ${this.bytesRead}`);
      if (!chunk && this.bytesRead < (this.size ?? 0)) throw lengthMismatch(size, this.bytesRead);
      exchange.awaitServer();
      exchange.tell((handler) => (chunk ? handler.onBodySent?.(chunk) : handler.onRequestSent?.()));
      return chunk;
    } catch (error) {
      exchange.fail(error);
      throw error;
    }
  }

  private async nextChunk(): Promise<Buffer | null> {
    for (this.reader ??= readerOf(this.chunks); ;) {
      const { done, value } = (await this.reader.next()) as IteratorResult<unknown>;
      this.ended ||= done === true;
      if (done) return null;
      if (typeof value !== 'string' && !ArrayBuffer.isView(value))
        invalid('a chunk of a body must be bytes or a string');
      const chunk = typeof value === 'string' ? Buffer.from(value) : Buffer.from(viewOf(value));
      if (chunk.length > 0) return chunk;
    }
  }
}

/** An iterator's `return` waits behind a `next` that is under way, so streams are closed in their own ways. */
function readerOf(chunks: Chunks): { next(): unknown; close(): unknown } {
  if ('getReader' in chunks) {
    const reader = (chunks as ReadableStream<unknown>).getReader();
    return { next: () => reader.read(), close: () => reader.cancel().catch(ignore) };
  }
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  const { destroy } = chunks as { destroy?(): void };
  return { next: () => iterator.next(), close: () => (destroy ? destroy.call(chunks) : iterator.return?.()) };
}
