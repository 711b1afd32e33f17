// What the arguments of `fetch` ask for. Node's Request is the judge of that, but is slow to make.
import { isArrayBuffer, isUint8Array } from 'node:util/types';
import { isObject } from '../../checks/checks.js';
import { headerIn } from '../../wire/http/fields.js';
import type { FetchCall } from './body-stream.js';

export type Header = readonly [name: string, value: string];
export type Body = string | Uint8Array | Blob | ReadableStream<Uint8Array>;

/** What decides the first request, as a Request would give it. */
export interface Asked {
  readonly url: string;
  readonly method: string;
  /** In lower case, sorted and joined. */
  readonly headers: readonly Header[];
  readonly body: Body | undefined;
  readonly cache: Request['cache'];
}

export const HTTP_URL = /^https?:/;
const ORDINARY_NAME = /^[a-z][\w-]*$/i;
const ORDINARY_VALUE = /^(?! )[ -~]*(?<! )$/;
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];
const REDIRECT_MODES = ['follow', 'manual', 'error'];
const CACHE_MODES = ['default', 'no-store', 'reload', 'no-cache', 'force-cache'];
const CREDENTIALS_MODES = ['same-origin', 'include', 'omit'];
/** The other members of the standard's RequestInit, and Node's `dispatcher`. */
const RARE = 'dispatcher duplex integrity keepalive mode priority referrer referrerPolicy window'.split(' ');

/** Reads arguments that a Request would take as they are. Any that it would convert or refuse give `undefined`. */
export function readOrdinary(input: unknown, init: RequestInit = {}): (Asked & FetchCall) | undefined {
  const url = input instanceof URL ? input : typeof input === 'string' ? URL.parse(input) : null;
  if (!url || !HTTP_URL.test(url.href) || url.username || url.password) return undefined;
  if (typeof init !== 'object' || init === null) return undefined;
  if (RARE.some((name) => name in init && init[name as keyof RequestInit] !== undefined)) return undefined;

  const { method = 'GET', redirect = 'follow', credentials = 'same-origin' } = init;
  const { cache = 'default' } = init as Partial<Asked>;
  const [body, signal] = [init.body ?? undefined, init.signal ?? undefined];
  if (!METHODS.includes(method) || !REDIRECT_MODES.includes(redirect)) return undefined;
  if (!CACHE_MODES.includes(cache) || !CREDENTIALS_MODES.includes(credentials)) return undefined;
  if (signal !== undefined && !(signal instanceof AbortSignal)) return undefined;
  if (body !== undefined && (method === 'GET' || method === 'HEAD' || !isTextOrBytes(body))) return undefined;

  const headers = headersOf(init.headers, typeof body === 'string' ? 'text/plain;charset=UTF-8' : undefined);
  // The caller may change its bytes as soon as `fetch` returns.
  const copy = typeof body === 'object' ? new Uint8Array(body) : body;
  return { url: url.href, method, headers, body: copy, cache, redirect, signal };
}

/** As `new Request`, but without a copy that would change nothing. Making one is what uses up a body. */
export function requestOf(input: string | URL | Request, init: RequestInit | undefined): Request {
  const asItIs =
    input instanceof Request && Object.getPrototypeOf(input) === Request.prototype && !input.body && saysNothing(init);
  return asItIs && input.referrer === 'about:client' && HTTP_URL.test(input.url) ? input : new Request(input, init);
}

/** The caller's own signal where that will do, since a listener on it can keep an abort from that of `request`. */
export function signalOf(request: Request, input: unknown, init: RequestInit | undefined): AbortSignal | undefined {
  const given = init?.signal === undefined && input instanceof Request ? input.signal : init?.signal;
  if (!given) return undefined;
  return given instanceof AbortSignal ? given : request.signal;
}

/** Reads `request`, which was made with `init`. */
export async function readRequest(request: Request, init: RequestInit | undefined): Promise<Asked> {
  if (init?.dispatcher) throw new TypeError('hawser/fetch takes no "dispatcher". Give createFetch a "proxy" or "tls"');
  if (/^http/.test(request.referrer)) throw new TypeError('hawser/fetch takes no "referrer". Set the Referer header');
  const { url, method, cache } = request;
  const headers = [...request.headers];
  const body = request.body ? await bodyOf(request, init?.body) : undefined;
  return { url, method, headers, body, cache };
}

function saysNothing(init: RequestInit | undefined): boolean {
  return init === undefined || (isPlainObject(init) && Reflect.ownKeys(init).length === 0);
}

function isTextOrBytes(body: unknown): body is string | Uint8Array {
  return typeof body === 'string' || (isUint8Array(body) && body.length > 0 && isFixed(body.buffer));
}

function isFixed(buffer: ArrayBufferLike): boolean {
  return isArrayBuffer(buffer) && !(buffer as { resizable?: boolean }).resizable;
}

function headersOf(given: RequestInit['headers'], defaultType: string | undefined): Header[] {
  const headers = given === undefined ? [] : (ordinaryHeaders(given) ?? [...new Headers(given)]);
  if (defaultType && headerIn(headers, 'content-type') === undefined) headers.push(['content-type', defaultType]);
  return headers.sort(([one], [other]) => (one < other ? -1 : one > other ? 1 : 0));
}

/** The fields of a plain object, unless Headers would convert, trim, join or refuse one. */
function ordinaryHeaders(given: object): Header[] | undefined {
  if (!isPlainObject(given) || Object.getOwnPropertySymbols(given).length > 0) return undefined;
  const headers: Header[] = [];
  for (const key of Object.keys(given)) {
    const [name, value] = [key.toLowerCase(), given[key]];
    if (typeof value !== 'string' || !ORDINARY_NAME.test(key) || !ORDINARY_VALUE.test(value)) return undefined;
    if (headers.some(([other]) => other === name)) return undefined;
    headers.push([name, value]);
  }
  return headers;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isObject(value) && Object.getPrototypeOf(value) === Object.prototype;
}

/** Only a body that was made from a stream is sent as one. Any other has a length, and can be sent again. */
async function bodyOf(request: Request, given: RequestInit['body']): Promise<Body> {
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
