import {
  Code,
  type BodyEncodings,
  type Cancel,
  type ContentContext,
  type ContentHandler,
} from '../../include-types/index.js';
import { Pace } from '../body/pace.js';
import { resumeOf } from '../body/whole.js';
import { isRefusal, openSink } from '../body/writer/accept.js';
import { bodyTooLarge, ClientWriter, type Client } from '../body/writer/client.js';
import { withDecoders } from '../body/writer/decode.js';
import { mostEncodedBytes } from '../body/writer/decoding-writer.js';
import { Throttle } from '../body/writer/throttle.js';
import type { Writer } from '../body/writer/writer.js';
import { asTransferError } from '../errors/transfer-error.js';
import { onRejection } from '../async/promises.js';
import type { Task } from './task.js';

export function contentContext(client: Client, bodySkipped: boolean, transfer?: ClientWriter): ContentContext {
  const { platform, options, resumeFrom, upload } = client;
  const offset = typeof resumeFrom === 'number' && !upload && !options.upload ? resumeFrom : 0;
  const restarted = resumeOf(client)?.restarted;
  const files = options.content && client.files;
  return { platform, files, maxBodyBytes: options.maxBodyBytes, resumeFrom: offset, restarted, bodySkipped, transfer };
}

/** Lets a content handler fail the transfer, up to the call of `finish`, which then has the say. */
export function watchContent(task: Task, handler: ContentHandler<unknown>): Cancel {
  const fail = (error: unknown): void => {
    if (!task.client?.finishCalled) task.fail(handlerFailed(error));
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

function handlerFailed(error: unknown): Error {
  return asTransferError(error, Code.WriteError, 'the content handler failed');
}

/** Opens the bottom of the writer stack, for the response that the transfer now holds. */
export function openClient(
  transfer: Client,
  handler: ContentHandler<unknown> | undefined,
  bodySkipped: boolean,
): ClientWriter {
  const client = new ClientWriter(transfer);
  if (handler) {
    const { status, httpVersion, headers } = transfer;
    const head = { status, url: transfer.target.href, httpVersion, headers };
    try {
      client.sink = openSink(handler, head, contentContext(transfer, bodySkipped, client));
      onRejection(client.sink);
    } catch (error) {
      throw handlerFailed(error);
    }
  }
  resumeOf(transfer)?.begin(!bodySkipped && !isRefusal(client.sink));
  return client;
}

/** Puts on top of `client` the stages that this body needs, which for most is none. */
export function stackOn(
  client: ClientWriter,
  transfer: Client,
  size: number | undefined,
  encodings: BodyEncodings | undefined,
): Writer {
  const { maxReceiveRate: rate, maxBodyBytes = Infinity } = transfer.options;
  const decoded = encodings ? withDecoders(encodings, client, transfer) : client;
  const limit = Math.min(maxBodyBytes, client.sink?.maxBytes ?? Infinity);
  if (size !== undefined && size > limit) checkAnnounced(size, limit, decoded !== client);
  return rate && rate !== Infinity ? new Throttle(new Pace(rate, transfer), decoded) : decoded;
}

/** Refuses a body whose announced size is over `maxBodyBytes`, before a content handler hears of it. */
export function checkSize({ options }: Client, size: number | undefined, encodings: BodyEncodings | undefined): void {
  const { maxBodyBytes: limit } = options;
  if (limit === undefined || size === undefined) return;
  checkAnnounced(size, limit, Boolean(encodings?.content.length || encodings?.transfer.length));
}

function checkAnnounced(size: number, limit: number, encoded: boolean): void {
  if (size > (encoded ? mostEncodedBytes(limit, limit) : limit)) throw bodyTooLarge(limit);
}
