import {
  Code,
  type BodyEncodings,
  type Cancel,
  type ContentContext,
  type ContentHandler,
  type Dialogue,
} from '../../include-types/index.js';
import { isPromise, onRejection } from '../async/promises.js';
import { Pace } from '../body/pace.js';
import { isRefusal, openSink } from '../body/writer/accept.js';
import { bodyTooLarge, ClientWriter } from '../body/writer/client.js';
import { withDecoders } from '../body/writer/decode.js';
import { mostEncodedBytes } from '../body/writer/decoding-writer.js';
import { Throttle } from '../body/writer/throttle.js';
import type { Writer } from '../body/writer/writer.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import type { TransferHost } from './host.js';
import type { Watchdog } from './watchdog.js';

/** The writer stack of the final response: the rate limit, the decoders, and at the bottom the user. */
export class Download {
  /** What the content handler has to show for a failed transfer, once `abandon` has ended. */
  partialContent: unknown = undefined;
  /** The bottom of the stack, and its top. */
  readonly client: ClientWriter;
  writer: Writer;

  /** Has the content handler accept the response that the transfer now holds, unless its `size` is over the limit. */
  constructor(
    private readonly transfer: TransferHost,
    size: number | undefined,
    encodings: BodyEncodings | undefined,
  ) {
    const { options, record, reactor } = transfer;
    record.downloadSize = size;
    if (size !== undefined && options.maxBodyBytes !== undefined) {
      checkAnnounced(size, options.maxBodyBytes, Boolean(encodings?.content.length || encodings?.transfer.length));
    }
    const bodySkipped = options.noBody === true || record.notes?.conditionUnmet === true;
    const handler = options.content ?? (options.onData ? undefined : reactor.wiring.defaultContent);
    this.writer = this.client = new ClientWriter(transfer);
    if (handler) this.accept(handler, bodySkipped);
    transfer.resume?.begin(!bodySkipped && !isRefusal(this.client.sink));
  }

  /** Adds what this body needs on top, which for most is nothing. If this throws, the handler must still clean up. */
  addStages(size: number | undefined, encodings: BodyEncodings | undefined): void {
    const { transfer, client } = this;
    const { maxReceiveRate: rate, maxBodyBytes = Infinity } = transfer.options;
    const decoded = encodings ? withDecoders(encodings, client, transfer) : client;
    const limit = Math.min(maxBodyBytes, client.sink?.maxBytes ?? Infinity);
    if (size !== undefined && size > limit) checkAnnounced(size, limit, decoded !== client);
    this.writer = rate && rate !== Infinity ? new Throttle(new Pace(rate, transfer), decoded) : decoded;
  }

  write(chunk: Buffer): void {
    this.writer.write(chunk);
    // A stage may hold the chunk until it is drained, and the handler need not ask before the next bytes come.
    if (this.writer !== this.client) this.writer.drain();
  }

  /** Hands over the bytes that had arrived before the server failed, and has the content handler clean up. */
  *abandon(error: TransferError, watchdog: Watchdog | undefined): Dialogue {
    const { transfer, client, writer } = this;
    const wanted = (): boolean => !transfer.abortReason && !client.stopped && error.code !== Code.OperationTimedOut;
    try {
      while (wanted() && !writer.drain()) yield watchdog?.check();
    } catch {
      // The first failure is the one to report.
    }
    writer.close();
    this.partialContent = yield* this.cleanUp(error);
  }

  /** A cancelled transfer does not wait for the content handler. */
  private *cleanUp(error: TransferError): Dialogue<unknown> {
    try {
      const content = this.client.cleanUp(error);
      if (!isPromise(content)) return content;
      const cleaning = this.transfer.wait(content);
      for (let step; !this.transfer.task.cancelled; yield) if ((step = cleaning.next()).done) return step.value;
      onRejection(content);
    } catch {
      // The first failure is the one to report.
    }
    return undefined;
  }

  private accept(handler: ContentHandler<unknown>, bodySkipped: boolean): void {
    const { transfer, client } = this;
    const head = {
      status: transfer.status,
      url: transfer.target.href,
      httpVersion: transfer.httpVersion,
      headers: transfer.headers,
    };
    try {
      client.sink = openSink(handler, head, contentContext(transfer, bodySkipped, client));
      onRejection(client.sink);
    } catch (error) {
      throw handlerFailed(error);
    }
  }
}

/** Runs the content handler's `prepare`. Gives the offset that it names, if any. */
export function* prepareContent(transfer: TransferHost): Dialogue<number | undefined> {
  const { content, noBody = false } = transfer.options;
  if (!content?.prepare) return undefined;
  try {
    return (yield* transfer.wait(content.prepare(contentContext(transfer, noBody))))?.resumeFrom;
  } catch (error) {
    throw handlerFailed(error);
  }
}

/** Lets a content handler fail the transfer, up to the call of `finish`, whose outcome then decides. */
export function watchContent(
  transfer: TransferHost & { readonly download: Download | undefined },
  handler: ContentHandler<unknown>,
): Cancel {
  const fail = (error: unknown): void => {
    if (!transfer.download?.client.finishCalled) transfer.fail(handlerFailed(error));
  };
  let stop: Cancel;
  try {
    stop = handler.watch!(fail);
    onRejection(stop, fail);
  } catch (error) {
    throw handlerFailed(error);
  }
  return () => {
    try {
      onRejection(stop());
    } catch {
      // The transfer has its result.
    }
  };
}

function contentContext(transfer: TransferHost, bodySkipped: boolean, client?: ClientWriter): ContentContext {
  const { platform, options, resumeFrom, upload } = transfer;
  return {
    platform,
    files: options.content && transfer.files,
    maxBodyBytes: options.maxBodyBytes,
    resumeFrom: typeof resumeFrom === 'number' && !upload && !options.upload ? resumeFrom : 0,
    restarted: transfer.resume?.restarted,
    bodySkipped,
    reasonPhrase: transfer.reasonPhrase,
    transfer: client,
  };
}

function handlerFailed(error: unknown): Error {
  return asTransferError(error, Code.WriteError, 'the content handler failed');
}

function checkAnnounced(size: number, limit: number, encoded: boolean): void {
  if (size > (encoded ? mostEncodedBytes(limit, limit) : limit)) throw bodyTooLarge(limit);
}
