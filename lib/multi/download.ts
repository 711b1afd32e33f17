import { Code, type BodyEncodings, type ContentContext, type ContentHandler } from '../../include-types/index.js';
import { Pace } from '../body/pace.js';
import { openSink } from '../body/writer/accept.js';
import { bodyTooLarge, ClientWriter, type Client } from '../body/writer/client.js';
import { withDecoders } from '../body/writer/decode.js';
import { Throttle } from '../body/writer/throttle.js';
import type { Writer } from '../body/writer/writer.js';
import { asTransferError } from '../errors/transfer-error.js';

export function contentContext({ platform, options, resumeFrom }: Client, bodySkipped: boolean): ContentContext {
  const offset = typeof resumeFrom === 'number' ? resumeFrom : 0;
  return { platform, maxBodyBytes: options.maxBodyBytes, resumeFrom: offset, bodySkipped };
}

/** Opens the bottom of the writer stack, for the response that the transfer now holds. */
export function openClient(
  transfer: Client,
  handler: ContentHandler<unknown> | undefined,
  bodySkipped: boolean,
): ClientWriter {
  if (!handler) return new ClientWriter(transfer, undefined);
  const { status, httpVersion, headers } = transfer;
  const head = { status, url: transfer.target.href, httpVersion, headers };
  const context = contentContext(transfer, bodySkipped);
  try {
    return new ClientWriter(transfer, openSink(handler, head, context));
  } catch (error) {
    throw asTransferError(error, Code.WriteError, 'the content handler failed');
  }
}

/** Puts on top of `client` the stages that this body needs, which for most is none. */
export function stackOn(client: Writer, transfer: Client, encodings: BodyEncodings | undefined): Writer {
  const rate = transfer.options.maxReceiveRate;
  const decoded = encodings ? withDecoders(encodings, client, transfer) : client;
  return rate && rate !== Infinity ? new Throttle(new Pace(rate, transfer), decoded) : decoded;
}

/** Refuses a body at once if its announced size is over the limit. */
export function checkSize({ options }: Client, size: number | undefined, encodings: BodyEncodings | undefined): void {
  const { maxBodyBytes } = options;
  if (maxBodyBytes === undefined || size === undefined || size <= maxBodyBytes) return;
  if (!encodings?.content.length && !encodings?.transfer.length) throw bodyTooLarge(maxBodyBytes);
}
