// What to send: first for a Request, and then after each redirect, by the Fetch Standard's rules.
import type { TransferOptions } from '../../index.js';

type HopBody = string | Uint8Array | Blob | ReadableStream<Uint8Array>;

export interface Hop {
  /** Without its fragment. */
  readonly url: string;
  readonly method: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly body: HopBody | undefined;
  readonly options: TransferOptions;
  /** How many redirects led here. */
  readonly redirects: number;
  /** It is `'cors'` once a redirect has left the first origin. */
  readonly type: 'basic' | 'cors';
}

const MOST_REDIRECTS = 20;
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-location', 'content-type', 'content-length'];
const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];
const EXPECTS_BODY = ['POST', 'PUT', 'PATCH'];

export async function firstHop(
  request: Request,
  init: RequestInit | undefined,
  options: TransferOptions,
): Promise<Hop> {
  if (init?.dispatcher) throw new TypeError('hawser/fetch takes no "dispatcher". Give createFetch a "proxy" or "tls"');
  if (/^http/.test(request.referrer)) throw new TypeError('hawser/fetch takes no "referrer". Set the Referer header');
  const { method } = request;
  const url = httpUrl(request.url);
  const headers = [...request.headers];
  if (request.headers.has('transfer-encoding')) throw networkError('a request cannot set Transfer-Encoding');
  const body = request.body ? await bodyOf(request, init?.body) : EXPECTS_BODY.includes(method) ? '' : undefined;
  const length = request.headers.get('content-length');
  if (length !== null && !(body instanceof ReadableStream) && length !== String(sizeOf(body))) {
    throw networkError(`Content-Length says ${length}, but the body has ${sizeOf(body)} bytes`);
  }
  return { url, method, headers, body, options, redirects: 0, type: 'basic' };
}

export function nextHop(hop: Hop, { status, headers: answer }: Response, mode: Request['redirect']): Hop {
  if (mode === 'error') throw networkError(`the server redirected with ${status}, and "redirect" is "error"`);
  if (hop.redirects === MOST_REDIRECTS) throw networkError(`more than ${MOST_REDIRECTS} redirects`);
  const location = Buffer.from(answer.get('location')!, 'latin1').toString();
  if (!URL.canParse(location, hop.url)) throw networkError('the Location of a redirect is no URL');
  const target = new URL(location, hop.url);
  if (target.username || target.password) throw networkError('the Location of a redirect holds credentials');
  if (status !== 303 && hop.body instanceof ReadableStream) {
    throw networkError(`the server redirected with ${status}, and a stream cannot be sent twice`);
  }

  let { method, headers, body, options, type } = hop;
  if (status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST') {
    [method, body] = ['GET', undefined];
    headers = headers.filter(([name]) => !BODY_HEADERS.includes(name));
  }
  if (target.origin !== new URL(hop.url).origin) {
    headers = headers.filter(([name]) => !ORIGIN_HEADERS.includes(name));
    options = { ...options, auth: undefined, cookie: undefined };
    type = 'cors';
  }
  return { url: httpUrl(target.href), method, headers, body, options, redirects: hop.redirects + 1, type };
}

/** The options of the hop's transfer, in a new object that the caller may change. */
export function optionsOf({ method, headers, body, options }: Hop): TransferOptions {
  const has = (wanted: string): boolean => headers.some(([name]) => name === wanted);
  const made: TransferOptions = Object.assign({}, options, { method });
  if (headers.length > 0) made.headers = headers;
  if (method === 'HEAD') made.noBody = true;
  // A part of a compressed body cannot be decoded.
  if (has('range') && !has('accept-encoding')) made.headers = [...headers, ['accept-encoding', 'identity']];
  if (body !== undefined) {
    // As an upload it gets no Content-Type that the Request did not give it.
    Object.assign(made, { body, upload: true });
    if (!has('expect')) made.headers = [...((made.headers as Hop['headers']) ?? []), ['expect', null]];
  }
  return made;
}

/** A failure before the response. The message is that of Node's fetch, by which libraries recognise a network error. */
export function networkError(cause: Error | string): TypeError {
  return new TypeError('fetch failed', { cause: typeof cause === 'string' ? new Error(cause) : cause });
}

function httpUrl(url: string): string {
  if (!/^https?:/.test(url)) throw networkError(`the scheme ${url.split(':', 1)[0]}: is neither HTTP nor HTTPS`);
  return url.split('#', 1)[0];
}

function sizeOf(body: string | Uint8Array | Blob = ''): number {
  return body instanceof Blob ? body.size : Buffer.byteLength(body);
}

/** Only a body that was made from a stream is sent as one. Any other has a length, and can be sent again. */
async function bodyOf(request: Request, given: RequestInit['body']): Promise<HopBody> {
  if (typeof given === 'string' || given instanceof Blob) return given;
  let whole: Request;
  try {
    // A Request tells the two apart in one way alone: it refuses this mode for a stream, and leaves that untouched.
    whole = new Request(request, { method: 'POST', mode: 'no-cors', cache: 'default', signal: null } as RequestInit);
  } catch {
    return request.body!;
  }
  return new Uint8Array(await whole.arrayBuffer());
}
