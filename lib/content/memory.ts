import {
  Code,
  Defaults,
  type Acceptance,
  type ContentContext,
  type ContentHandler,
  type ContentSink,
  type ResponseHead,
} from '../../include-types/index.js';
import { hasNoContent } from '../body/writer/accept.js';
import { GrowingBuffer } from '../wire/growing-buffer.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { acceptanceCheck, checkAcceptance } from './acceptance.js';
import { decodeJsonText, decodeText } from './text/sniff.js';

type ParseBody<Content> = (bytes: Buffer, head: ResponseHead, context: ContentContext) => Content | Promise<Content>;

/** Holds a whole body, and parses it at the end. After any failure, the bytes are what the error carries. */
class MemorySink<Content> implements ContentSink<Content> {
  readonly borrowsChunks = true;
  readonly maxBytes: number;
  private readonly body = new GrowingBuffer();

  constructor(
    private readonly parse: ParseBody<Content>,
    private readonly head: ResponseHead,
    private readonly context: ContentContext,
  ) {
    const { maxBodyBytes = Defaults.maxBodyBytesInMemory } = context;
    this.maxBytes =
      maxBodyBytes > Defaults.maxBodyBytesInMemory ? Math.min(maxBodyBytes, largestBuffer()) : maxBodyBytes;
  }

  write(chunk: Buffer): void {
    const limit = this.maxBytes;
    if (this.body.length + chunk.length > limit) {
      const message = `the body is larger than the ${limit} bytes that may be held in memory (maxBodyBytes)`;
      throw new TransferError(Code.FileSizeExceeded, message);
    }
    this.body.add(chunk, limit);
  }

  finish(): Content | Promise<Content> {
    return this.parse(this.body.bytes(), this.head, this.context);
  }

  cleanUp(): Buffer {
    return this.body.bytes();
  }
}

function largestBuffer(): number {
  return process.getBuiltinModule('node:buffer').constants.MAX_LENGTH;
}

export function inMemory<Content>(lists: Acceptance, parse: ParseBody<Content>): ContentHandler<Content> {
  return { ...lists, accept: (head, context) => new MemorySink(parse, head, context) };
}

/** The body as a Buffer. By default it accepts 2xx. */
export function asBytes(options: Acceptance = {}): ContentHandler<Buffer> {
  return inMemory(checkAcceptance(options), (bytes) => bytes);
}

/** The body as a string, in the charset that a browser would find. By default it accepts 2xx. */
export function asText(options: Acceptance = {}): ContentHandler<string> {
  return inMemory(checkAcceptance(options), decodeText);
}

const checkJsonOptions = acceptanceCheck({}, ['application/json', '+json']);

/**
 * The body parsed as JSON, or `undefined` for a response that has none by definition, such as a 204. By default it
 * accepts 2xx, and `application/json` and `+json`.
 */
export function asJson<Value = unknown>(options: Acceptance = {}): ContentHandler<Value> {
  return inMemory(checkJsonOptions(options), parseJson) as ContentHandler<Value>;
}

function parseJson(bytes: Buffer, head: ResponseHead, context: ContentContext): unknown {
  if (context.bodySkipped || hasNoContent(head)) return undefined;
  try {
    return JSON.parse(decodeJsonText(bytes, head));
  } catch (error) {
    throw asTransferError(error, Code.WriteError, 'the body is not valid JSON');
  }
}
