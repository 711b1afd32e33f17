import type { Writable } from 'node:stream';
import {
  Code,
  type Acceptance,
  type Cancel,
  type ContentHandler,
  type ContentSink,
} from '../../include-types/index.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import { boolean } from '../checks/checks.js';
import { acceptanceCheck } from './acceptance.js';

export interface ToStreamOptions extends Acceptance {
  /**
   * End the stream behind the body, and destroy it if the body breaks off. Default: true, except for standard output
   * and standard error.
   */
  readonly end?: boolean;
}

const checkOptions = acceptanceCheck<ToStreamOptions>({ end: boolean });

const TRAITS = { singleUse: true, asynchronous: true };

/** Writes the body to a Node or web stream, and receives only as fast as that takes it. By default it accepts 2xx. */
export function toStream(
  stream: NodeJS.WritableStream | WritableStream<Uint8Array>,
  options: ToStreamOptions = {},
): ContentHandler<undefined> {
  const lists = checkOptions(options);
  if (typeof (stream as Partial<WritableStream> | undefined)?.getWriter === 'function') {
    const web = stream as WritableStream<Uint8Array>;
    const end = options.end ?? true;
    return { ...lists, ...TRAITS, watch: (fail) => watchWeb(web, fail), accept: () => webSink(web, end) };
  }
  const writable = stream as Writable & { fd?: unknown };
  if (typeof writable?.write !== 'function' || typeof writable.on !== 'function') {
    throw new TypeError('toStream needs a Node Writable or a web WritableStream');
  }
  const watchers = watchersOf(writable, (onGone) => {
    // A stream may fail before a transfer starts. It keeps its error, which then fails the transfer, not the process.
    writable.on('error', onGone).on('close', () => onGone(writable.errored));
  });
  const watch = (fail: Fail): Cancel => {
    if (writable.destroyed) fail(writeError(writable.errored));
    return join(watchers, fail);
  };
  const end = options.end ?? (writable.fd !== 1 && writable.fd !== 2);
  return { ...lists, ...TRAITS, watch, accept: () => new NodeSink(writable, watchers, end) };
}

type Fail = (error: TransferError) => void;

/** The transfers that each stream is the destination of. It has one set of listeners, however many they are. */
const watchersByStream = new WeakMap<object, Set<Fail>>();

function watchersOf(stream: object, listen: (onGone: (cause: unknown) => void) => void): Set<Fail> {
  const known = watchersByStream.get(stream);
  if (known) return known;
  const watchers = new Set<Fail>();
  watchersByStream.set(stream, watchers);
  listen((cause) => watchers.forEach((fail) => fail(writeError(cause))));
  return watchers;
}

function join(watchers: Set<Fail>, fail: Fail): Cancel {
  watchers.add(fail);
  return () => void watchers.delete(fail);
}

/** `getWriter` would lock the stream before there is a body for it, so Node's `finished` watches it instead. */
function watchWeb(stream: WritableStream<Uint8Array>, fail: Fail): Cancel {
  const watchers = watchersOf(stream, (onGone) => {
    try {
      process.getBuiltinModule('node:stream').finished(stream as never, (cause) => {
        // A web stream does not show that it has failed, so a later transfer has to call `finished` again.
        watchersByStream.delete(stream);
        onGone(cause);
      });
    } catch {
      // It is not one of Node's own, and shows its failure at the next write.
    }
  });
  return join(watchers, fail);
}

function writeError(cause: unknown): TransferError {
  return asTransferError(cause ?? new Error('it was closed'), Code.WriteError, 'could not write to the stream');
}

function failToWrite(cause: unknown): never {
  throw writeError(cause);
}

class NodeSink implements ContentSink<undefined> {
  readonly interruptible = true;
  private readonly detach: Cancel;
  private unwritten = 0;
  private failure: unknown = undefined;
  /** Resolves the wait in `flushed`. */
  private proceed: (() => void) | undefined = undefined;

  constructor(
    private readonly stream: Writable,
    watchers: Set<Fail>,
    private readonly ends: boolean,
  ) {
    this.detach = join(watchers, this.onFailure);
  }

  write(chunk: Buffer): Promise<void> | undefined {
    this.check();
    this.unwritten++;
    return this.stream.write(chunk, this.onWritten) ? undefined : this.flushed();
  }

  async finish(): Promise<undefined> {
    await this.flushed();
    if (this.ends) {
      this.check();
      const { finished } = process.getBuiltinModule('node:stream/promises');
      await finished(this.stream.end(), { readable: false, cleanup: true }).catch(failToWrite);
    }
    this.detach();
  }

  cleanUp(error: Error): void {
    this.onFailure(error);
    this.detach();
    if (this.ends) this.stream.destroy(error);
  }

  private async flushed(): Promise<void> {
    if (this.unwritten > 0 && !this.failure) await new Promise<void>((resolve) => (this.proceed = resolve));
    if (this.failure) failToWrite(this.failure);
  }

  private check(): void {
    if (this.stream.destroyed) this.onFailure(writeError(this.stream.errored));
    if (this.failure) failToWrite(this.failure);
  }

  private readonly onWritten = (error?: Error | null): void => {
    if (error) this.onFailure(this.stream.errored ?? error);
    else if (--this.unwritten === 0) this.proceed?.();
  };

  private readonly onFailure = (error: unknown): void => {
    this.failure ??= error;
    this.proceed?.();
  };
}

function webSink(stream: WritableStream<Uint8Array>, ends: boolean): ContentSink<undefined> {
  const writer = stream.getWriter();
  return {
    interruptible: true,
    write: (chunk) => writer.write(chunk).catch(failToWrite),
    async finish() {
      if (ends) await writer.close().catch(failToWrite);
      writer.releaseLock();
      return undefined;
    },
    cleanUp(error) {
      if (ends) writer.abort(error).catch(() => {});
      writer.releaseLock();
    },
  };
}
