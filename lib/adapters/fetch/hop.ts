// What to send: first for a Request, and then after each redirect, by the Fetch Standard's rules.
import type { ResponseHead, TransferOptions } from '../../index.js';
import { headerIn } from '../../wire/http/fields.js';
import { decodeLocation, EXPECTS_BODY, ORIGIN_HEADERS } from '../hops.js';
import { HTTP_URL, type Asked, type Body, type Header } from './arguments.js';

export interface Hop {
  /** Without its fragment. */
  readonly url: string;
  readonly method: string;
  readonly headers: readonly Header[];
  readonly body: Body | undefined;
  readonly options: TransferOptions;
  /** How many redirects led here. */
  readonly redirects: number;
  /** It is `'cors'` once a redirect has left the first origin. */
  readonly type: 'basic' | 'cors';
}

export interface Redirect {
  readonly status: number;
  readonly locations: readonly string[];
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 20;
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-location', 'content-type', 'content-length'];

const BYPASS_CACHES: Header[] = [
  ['pragma', 'no-cache'],
  ['cache-control', 'no-cache'],
];
/** What each `cache` mode tells the caches on the way. */
const CACHE_HEADERS: Partial<Record<Request['cache'], Header[]>> = {
  'no-store': BYPASS_CACHES,
  reload: BYPASS_CACHES,
  'no-cache': [['cache-control', 'max-age=0']],
};

export function firstHop(asked: Asked, options: TransferOptions): Hop {
  const url = httpUrl(asked.url);
  const { method, body = EXPECTS_BODY.includes(method) ? '' : undefined } = asked;
  let { headers } = asked;
  if (headerIn(headers, 'transfer-encoding') !== undefined)
    throw networkError('a request cannot set Transfer-Encoding');
  const length = headerIn(headers, 'content-length');
  if (typeof length === 'string' && !(body instanceof ReadableStream)) {
    checkLength(length, sizeOf(body));
    headers = headers.filter(([name]) => name !== 'content-length');
  }
  for (const header of CACHE_HEADERS[asked.cache] ?? []) {
    if (headerIn(headers, header[0]) === undefined) headers = [...headers, header];
  }
  return { url, method, headers, body, options, redirects: 0, type: 'basic' };
}

/** The redirect in a head, unless the caller is to get that response as it is. */
export function redirectIn({ status, headers }: ResponseHead, mode: Request['redirect']): Redirect | undefined {
  if (!REDIRECTS.includes(status) || mode === 'manual') return undefined;
  const locations = headers.getAll('location');
  return locations.length > 0 || mode === 'error' ? { status, locations } : undefined;
}

export function nextHop(hop: Hop, { status, locations }: Redirect, mode: Request['redirect']): Hop {
  if (mode === 'error') throw networkError(`the server redirected with ${status}, and "redirect" is "error"`);
  if (hop.redirects === MOST_REDIRECTS) throw networkError(`more than ${MOST_REDIRECTS} redirects`);
  const location = decodeLocation(locations.find((value) => value !== '') ?? '');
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
    // A stream of no stated length may never end, or its writer may be waiting for the response.
    if (body instanceof ReadableStream && !has('content-length')) made.endWithResponse = true;
    if (!has('expect')) made.headers = [...((made.headers as Hop['headers']) ?? []), ['expect', null]];
  }
  return made;
}

/** A failure before the response. The message is that of Node's fetch, by which libraries recognise a network error. */
export function networkError(cause: Error | string): TypeError {
  return new TypeError('fetch failed', { cause: typeof cause === 'string' ? new Error(cause) : cause });
}

function httpUrl(url: string): string {
  if (!HTTP_URL.test(url)) throw networkError(`the scheme ${url.split(':', 1)[0]}: is neither HTTP nor HTTPS`);
  return url.split('#', 1)[0];
}

/** As in Node's fetch, any length will do for no body: a program may pass on the headers of another request. */
function checkLength(stated: string, size: number): void {
  if (/^\d+$/.test(stated) && (size === 0 || Number(stated) === size)) return;
  throw networkError(`Content-Length says ${stated}, but the body has ${size} bytes`);
}

function sizeOf(body: string | Uint8Array | Blob = ''): number {
  return body instanceof Blob ? body.size : Buffer.byteLength(body);
}
