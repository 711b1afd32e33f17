// An ordinary request, as one transfer.
import { ignore } from '../../async/promises.js';
import { isArrayBuffer, isBlob, isChunks, isFormData, isSearchParams } from '../../checks/body-kinds.js';
import { isObject } from '../../checks/checks.js';
import type { Body, Chunks, ContentHandler, HeaderKind, Multi, TransferError } from '../../index.js';
import { withoutBlanks } from '../../wire/http/headers.js';
import { invalid, translate, undiciError } from './errors.js';
import type { Exchange } from './exchange.js';
import type { CheckedRequest } from './request.js';
import { lengthMismatch, StreamedBody } from './streamed-body.js';

/** These methods state a length even when they have no body. */
const EXPECTS_BODY = ['POST', 'PUT', 'PATCH', 'QUERY', 'PROPFIND', 'PROPPATCH'];
const NO_BYTES = Buffer.alloc(0);
const STATUS_LINE = /^HTTP\/\S+\s+(\d+) ?([\t -~\x80-\xff]*)/;

/** Settles when the transfer has ended. It rejects only with what keeps a transfer from starting. */
export async function send(multi: Pick<Multi, 'transfer'>, request: CheckedRequest, exchange: Exchange): Promise<void> {
  const { body, method, contentLength } = request;
  if (!isStreamed(body)) return run(multi, request, wholeBody(request), exchange);
  const streamed = new StreamedBody(body, contentLength, exchange);
  const unwatch = exchange.watch(() => streamed.close());
  try {
    // A GET that is piped from a server's request has a stream, and many servers refuse a GET with chunks.
    const empty = !EXPECTS_BODY.includes(method) && (await streamed.isEmpty());
    unwatch();
    await run(multi, request, empty ? undefined : streamed.asBody(), exchange);
  } finally {
    streamed.close();
  }
}

function run(
  multi: Pick<Multi, 'transfer'>,
  { url, method, host, headers, options, contentLength, body: given }: CheckedRequest,
  body: Body | undefined,
  exchange: Exchange,
): Promise<void> {
  const heads = new HeadReader(exchange);
  let whole = !isStreamed(given);
  // `null` removes hawser's own header of that name, and leaves the caller's.
  options.headers = [['host', host], ...headers, ['accept', null], ['expect', null]];
  options.method = method;
  options.noBody = method === 'HEAD';
  // As an upload it gets no Content-Type that the caller did not give it.
  options.upload = body !== undefined;
  options.body = body;
  // A stream of no stated length may never end, or its writer may be waiting for the response.
  if (!whole && contentLength === undefined) options.endWithResponse = true;
  options.content = contentFor(exchange);
  options.onHeader = (line, kind) => heads.take(line, kind);
  options.onRequest = () => {
    exchange.awaitServer();
    if (!whole) return;
    whole = false;
    if (ArrayBuffer.isView(body) && body.byteLength > 0)
      exchange.tell((handler) => handler.onBodySent?.(body as Buffer));
    exchange.tell((handler) => handler.onRequestSent?.());
  };
  return multi.transfer(url, options).then(
    ({ trailers }) => exchange.end(trailers),
    (error: TransferError) => exchange.fail(translate(error)),
  );
}

function contentFor(exchange: Exchange): ContentHandler<void> {
  return {
    watch: (fail) => exchange.watch(fail),
    accept({ status, headers }, { reasonPhrase = '' }) {
      if (status === 101) exchange.fail(undiciError('UND_ERR_SOCKET', 'bad upgrade: the request asked for none'));
      else exchange.head(status, [...headers], reasonPhrase);
      return { write: (chunk) => exchange.write(chunk), finish: ignore };
    },
  };
}

/** Finds in the lines of the heads what a content handler is not told: that the response has begun, and the 1xx answers. */
class HeadReader {
  private statusText = '';
  private started = false;
  private status = 0;
  private fields: [name: string, value: string][] = [];

  constructor(private readonly exchange: Exchange) {}

  take(line: string, kind: HeaderKind): void {
    if (kind !== 'header' && kind !== 'informational') return;
    if (!this.started) this.exchange.tell((handler) => handler.onResponseStarted?.());
    this.started = true;
    if (kind === 'header') return;
    const [start, colon] = [STATUS_LINE.exec(line), line.indexOf(':')];
    if (start) [this.status, this.statusText, this.fields] = [Number(start[1]), start[2], []];
    else if (colon > 0) this.fields.push([line.slice(0, colon), withoutBlanks(line.slice(colon + 1).trimEnd())]);
    else if (this.status > 101) this.exchange.head(this.status, this.fields, this.statusText);
  }
}

function isStreamed(body: unknown): body is Chunks {
  return isObject(body) && !ArrayBuffer.isView(body) && !isForm(body) && !isBlob(body) && isChunks(body);
}

function isForm(body: object): body is FormData | URLSearchParams {
  return isFormData(body) || isSearchParams(body);
}

function bytesOrBlob(body: unknown): Buffer | Blob {
  if (typeof body === 'string') return Buffer.from(body);
  if (ArrayBuffer.isView(body)) return body as Buffer;
  if (isObject(body) && isArrayBuffer(body)) return Buffer.from(body);
  return isObject(body) && isBlob(body) ? body : invalid('"body" must be text, bytes, a Blob, a form or an iterable');
}

function wholeBody({ body, method, contentLength }: CheckedRequest): Body | undefined {
  if ((body ?? '') === '') return EXPECTS_BODY.includes(method) ? NO_BYTES : undefined;
  if (isObject(body) && isForm(body)) return body;
  const whole = bytesOrBlob(body);
  const size = ArrayBuffer.isView(whole) ? whole.byteLength : whole.size;
  if (size > 0 && size !== (contentLength ?? size)) throw lengthMismatch(contentLength!, size);
  return size > 0 || EXPECTS_BODY.includes(method) ? whole : undefined;
}
