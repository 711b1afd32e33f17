import {
  Code,
  type Acceptance,
  type ContentContext,
  type ContentHandler,
  type ContentSink,
  type ResponseHead,
} from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { GrowingBuffer } from '../../wire/growing-buffer.js';
import { extractMimeType, type MimeType } from '../../wire/mime-type.js';

/** How much of a refused body is kept for the error. */
const REFUSED_BYTES = 64 * 1024;

/** The handler's sink, or, for a response that it does not accept, one that keeps the start of the body and fails. */
export function openSink(
  handler: ContentHandler<unknown>,
  head: ResponseHead,
  context: ContentContext,
): ContentSink<unknown> {
  const refusal = isHttpBody(head) && !isAlreadyWhole(head, context) ? refusalOf(handler, head) : undefined;
  return refusal ? new RefusedSink(refusal) : handler.accept(head, context);
}

/** Whether the content handler has not accepted the response, and so gets none of the body. */
export function isRefusal(sink: ContentSink<unknown> | undefined): boolean {
  return sink instanceof RefusedSink;
}

/** The response's Content-Type. Of several, the last valid one counts. */
export function mimeTypeOf(head: ResponseHead): MimeType | undefined {
  return extractMimeType(head.headers.getAll('content-type'));
}

/** Whether the status says that there is no body, and so nothing for a type to describe. */
export function hasNoContent({ httpVersion, status }: ResponseHead): boolean {
  return httpVersion !== undefined && (status === 204 || status === 205 || status === 304);
}

/** Whether a resumed download has nothing left to fetch, which HTTP says with a 416. That is a success. */
export function isAlreadyWhole({ httpVersion, status }: ResponseHead, context: ContentContext): boolean {
  return status === 416 && httpVersion !== undefined && context.resumeFrom > 0;
}

/** The head of a WebSocket is that of its handshake, and says nothing of the messages. */
function isHttpBody({ httpVersion, status, url }: ResponseHead): boolean {
  return httpVersion !== undefined && !(status === 101 && url.startsWith('ws'));
}

function refusalOf({ statuses, contentTypes }: Acceptance, head: ResponseHead): TransferError | undefined {
  if (statuses?.length && head.httpVersion !== '0.9' && !acceptsStatus(statuses, head.status)) {
    const message = `the status ${head.status} is not one that the content handler accepts (${statuses.join(', ')})`;
    return new TransferError(Code.HttpReturnedError, message);
  }
  if (!contentTypes?.length || hasNoContent(head)) return undefined;
  const type = mimeTypeOf(head)?.essence ?? '';
  if (contentTypes.some((pattern) => matchesType(pattern.toLowerCase(), type))) return undefined;
  const got = type ? `the content type ${type}` : 'a response with no Content-Type, or a malformed one,';
  return new TransferError(
    Code.WriteError,
    `${got} is not one that the content handler accepts (${contentTypes.join(', ')})`,
  );
}

function acceptsStatus(statuses: NonNullable<Acceptance['statuses']>, status: number): boolean {
  for (const accepted of statuses) {
    if (typeof accepted === 'number' ? accepted === status : Number(accepted[0]) === Math.floor(status / 100))
      return true;
  }
  return false;
}

function matchesType(pattern: string, type: string): boolean {
  if (pattern.startsWith('+')) return type.endsWith(pattern);
  if (pattern.endsWith('/*')) return pattern === '*/*' || type.startsWith(pattern.slice(0, -1));
  return type === pattern;
}

class RefusedSink implements ContentSink<never> {
  readonly borrowsChunks = true;
  private readonly start = new GrowingBuffer();

  constructor(private readonly refusal: TransferError) {}

  write(chunk: Buffer): void {
    this.start.add(chunk.subarray(0, REFUSED_BYTES - this.start.length));
    if (this.start.length === REFUSED_BYTES) throw this.refusal;
  }

  finish(): never {
    throw this.refusal;
  }

  cleanUp(): Buffer {
    return this.start.bytes();
  }
}
