import type { Writable } from 'node:stream';
import { Code, type Acceptance, type ContentHandler, type ContentSink } from '../../include-types/index.js';
import { asTransferError } from '../errors/transfer-error.js';
import { acceptance } from './acceptance.js';

export interface ToStreamOptions extends Acceptance {
  /**
   * End the stream behind the body, and destroy it if the body breaks off. Default: true, except for standard output
   * and standard error.
   */
  readonly end?: boolean;
}

/** Writes the body to a Node or web stream, and receives only as fast as that takes it. By default it accepts 2xx. */
export function toStream(
  stream: NodeJS.WritableStream | WritableStream<Uint8Array>,
  options: ToStreamOptions = {},
): ContentHandler<undefined> {
  const lists = acceptance('toStream', options, {}, { end: 'boolean' });
  if (typeof (stream as Partial<WritableStream> | undefined)?.getWriter === 'function') {
    return {
      ...lists,
      singleUse: true,
      accept: () => webSink(stream as WritableStream<Uint8Array>, options.end ?? true),
    };
  }
  const writable = stream as Writable & { fd?: unknown };
  if (typeof writable?.write !== 'function' || typeof writable.on !== 'function') {
    throw new TypeError('toStream needs a Node Writable or a web WritableStream');
  }
  if (!writable.listeners('error').includes(leaveToSink)) writable.on('error', leaveToSink);
  const end = options.end ?? (writable.fd !== 1 && writable.fd !== 2);
  return { ...lists, singleUse: true, accept: () => new NodeSink(writable, end) };
}

/** A stream may fail before the response comes. It keeps its error, which then fails the transfer, not the process. */
function leaveToSink(): void {}

function failToWrite(cause: unknown): never {
  throw asTransferError(cause, Code.WriteError, 'could not write to the stream');
}

class NodeSink implements ContentSink<undefined> {
  private unwritten = 0;
  private failure: unknown = undefined;
  /** Resumes whoever waits for the stream to catch up. */
  private proceed: (() => void) | undefined = undefined;

  constructor(
    private readonly stream: Writable,
    private readonly ends: boolean,
  ) {
    stream.on('error', this.onFailure).on('close', this.onClose);
  }

  write(chunk: Buffer): Promise<void> | undefined {
    this.check();
    this.unwritten++;
    return this.stream.write(chunk, this.onWritten) ? undefined : this.caughtUp();
  }

  async finish(): Promise<undefined> {
    await this.caughtUp();
    if (this.ends) {
      this.check();
      const { finished } = process.getBuiltinModule('node:stream/promises');
      await finished(this.stream.end(), { readable: false, cleanup: true }).catch(failToWrite);
    }
    this.detach();
  }

  cleanUp(error: Error): void {
    this.detach();
    if (this.ends) this.stream.destroy(error);
  }

  private async caughtUp(): Promise<void> {
    if (this.unwritten > 0 && !this.failure) await new Promise<void>((resolve) => (this.proceed = resolve));
    if (this.failure) failToWrite(this.failure);
  }

  private check(): void {
    if (this.stream.destroyed) this.onClose();
    if (this.failure) failToWrite(this.failure);
  }

  private detach(): void {
    this.stream.off('error', this.onFailure).off('close', this.onClose);
  }

  private readonly onWritten = (error?: Error | null): void => {
    if (error) this.onFailure(this.stream.errored ?? error);
    else if (--this.unwritten === 0) this.proceed?.();
  };

  private readonly onFailure = (error: unknown): void => {
    this.failure ??= error;
    this.proceed?.();
  };

  private readonly onClose = (): void => this.onFailure(this.stream.errored ?? new Error('it was closed'));
}

function webSink(stream: WritableStream<Uint8Array>, ends: boolean): ContentSink<undefined> {
  const writer = stream.getWriter();
  return {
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
