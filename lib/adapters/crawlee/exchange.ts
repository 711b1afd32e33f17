// One transfer, seen as a promise of a response with a stream.
import type { Progress, ResponseHead, TransferResponse } from '../../index.js';
import type { AdapterSettings } from '../options.js';
import { BodyStream } from './body-stream.js';
import { fromTransfer } from './errors.js';
import { received } from './headers.js';
import { requestOptionsOf, type Hop } from './hop.js';
import type { CheckedRequest } from './request.js';
import type { CrawleeProgress, CrawleeStreamResponse } from './types.js';

const DECODED = /^(?:\s*(?:gzip|x-gzip|deflate|br|zstd)\s*(?:,|$))+$/i;

export function exchange(
  { multi, options: shared }: AdapterSettings,
  hop: Hop,
  request: CheckedRequest,
): Promise<CrawleeStreamResponse> {
  return new Promise((resolve, reject) => {
    const { signal } = request;
    signal?.throwIfAborted();
    const body = new BodyStream();
    const response = emptyResponse(hop, request, body);
    const options = Object.assign({}, shared, requestOptionsOf(hop));
    if (signal) options.signal = signal;
    options.onProgress = (progress) => noteProgress(response, progress);
    options.content = {
      watch: (fail) => body.watch(fail),
      accept(head, { reasonPhrase = '' }) {
        response.statusMessage = reasonPhrase;
        noteHead(response, head, request);
        resolve(response);
        return body;
      },
    };
    multi
      .transfer(hop.url.href, options)
      .then((result) => {
        noteEnd(response, result);
        body.end();
      })
      .catch((cause: Error) => {
        const error = signal?.aborted ? signal.reason : fromTransfer(cause);
        reject(error);
        body.fail(error);
      });
  });
}

function emptyResponse({ url, redirectUrls }: Hop, request: CheckedRequest, body: BodyStream): CrawleeStreamResponse {
  return {
    request,
    url: url.href,
    redirectUrls,
    statusCode: 0,
    statusMessage: '',
    ok: false,
    httpVersion: '',
    headers: {},
    rawHeaders: [],
    complete: false,
    trailers: {},
    rawTrailers: [],
    ip: undefined,
    // A request handler's `response` is the stream, and Crawlee does not copy this field to it.
    stream: Object.assign(body.readable, { redirectUrls }),
    downloadProgress: progressOf(0, undefined),
    uploadProgress: progressOf(0, undefined),
  };
}

function noteHead(response: CrawleeStreamResponse, head: ResponseHead, request: CheckedRequest): void {
  const { status, httpVersion = '', headers } = head;
  response.statusCode = status;
  response.ok = status === 304 || (status >= 200 && status < (request.followRedirect === false ? 400 : 300));
  response.httpVersion = httpVersion === '2' ? '2.0' : httpVersion;
  response.rawHeaders = [...headers].flat();
  response.headers = received(headers);
  if (request.decompress !== false && DECODED.test(headers.get('content-encoding') ?? '')) {
    delete response.headers['content-encoding'];
  }
}

function noteProgress(response: CrawleeStreamResponse, progress: Progress): void {
  response.downloadProgress = progressOf(progress.downloaded, progress.downloadSize);
  response.uploadProgress = progressOf(progress.uploaded, progress.uploadSize);
}

function noteEnd(response: CrawleeStreamResponse, { trailers, info }: TransferResponse<unknown>): void {
  response.complete = true;
  response.trailers = received(trailers);
  response.rawTrailers = [...trailers].flat();
  response.ip = info.remoteAddress;
  response.downloadProgress = progressOf(info.bytesDownloaded, info.bytesDownloaded);
  response.uploadProgress = progressOf(info.bytesUploaded, info.bytesUploaded);
  Object.assign(response.stream, { ip: response.ip });
}

function progressOf(transferred: number, total: number | undefined): CrawleeProgress {
  return { percent: total === transferred ? 1 : total ? transferred / total : 0, transferred, total };
}
