// One transfer, seen as a promise of a Response.
import type { Multi, ResponseHead } from '../../index.js';
import { BodyStream, type FetchCall } from './body-stream.js';
import { networkError, optionsOf, type Hop } from './hop.js';

const BODILESS = [204, 205, 304];
const STATUS_LINE = /^HTTP\/\S+ \d+ ?([\t -~\x80-\xff]*)/;

export function exchange(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Response> {
  call.signal?.throwIfAborted();
  const body = new BodyStream(call);
  let statusText = '';
  // It is dropped once it is settled, since it would keep alive a Response that the user has let go.
  let waiting: { resolve(response: Response): void; reject(reason: unknown): void } | undefined;
  const answered = new Promise<Response>((resolve, reject) => (waiting = { resolve, reject }));

  const options = optionsOf(hop);
  options.signal = body.signal;
  options.content = {
    accept(head) {
      waiting!.resolve(responseOf(hop, head, statusText, body));
      waiting = undefined;
      return body;
    },
  };
  options.onHeader = (line) => {
    if (line.startsWith('HTTP/')) statusText = STATUS_LINE.exec(line)?.[1] ?? '';
  };
  multi.transfer(hop.url, options).catch((error: Error) => {
    waiting?.reject(call.signal?.aborted ? call.signal.reason : networkError(error));
    body.fail(new TypeError('terminated', { cause: error }));
  });
  return answered;
}

function responseOf(hop: Hop, { status, headers }: ResponseHead, statusText: string, body: BodyStream): Response {
  const stream = hop.method === 'HEAD' || BODILESS.includes(status) ? null : body.open();
  // Servers send statuses, such as 999, that the constructor refuses.
  const response = new Response(stream, { status: status >= 200 && status <= 599 ? status : 500, statusText });
  for (const [name, value] of headers) response.headers.append(name, value);
  return withFields(response, { url: hop.url, type: hop.type, redirected: hop.redirects > 0, status });
}

/** Gives a real Response the fields that its constructor cannot be told. */
function withFields(response: Response, fields: Pick<Response, 'url' | 'type' | 'redirected' | 'status'>): Response {
  return Object.defineProperties(response, {
    url: { value: fields.url },
    redirected: { value: fields.redirected },
    status: { value: fields.status },
    type: { value: fields.type },
    clone: { value: clone },
  });
}

function clone(this: Response): Response {
  return withFields(Response.prototype.clone.call(this), this);
}
