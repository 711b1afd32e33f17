// What to send: first for a request, and then after each redirect, by the rules of Crawlee's default client.
import { isPromise } from '../../async/promises.js';
import { isFormData } from '../../checks/body-kinds.js';
import { isObject } from '../../checks/checks.js';
import type { Body, TransferOptions } from '../../index.js';
import { decodeLocation, EXPECTS_BODY, ORIGIN_HEADERS } from '../hops.js';
import { requestError } from './errors.js';
import { lowerCased, toSend } from './headers.js';
import type { CheckedRequest } from './request.js';
import type { CrawleeHeaders, CrawleeResponse } from './types.js';

export interface Hop {
  readonly url: URL;
  readonly method: string;
  readonly headers: CrawleeHeaders;
  readonly body: unknown;
  /** Where each redirect so far has led. */
  readonly redirectUrls: URL[];
}

const REDIRECTS = [300, 301, 302, 303, 304, 307, 308];
const MOST_REDIRECTS = 10;
const BODY_HEADERS = ['content-length', 'content-type', 'transfer-encoding'];

export function firstHop({ url, method = 'GET', headers, body, allowGetBody }: CheckedRequest): Hop {
  method = method.toUpperCase();
  if (body !== undefined && (method === 'HEAD' || (method === 'GET' && !allowGetBody))) {
    throw new TypeError(`A ${method} request cannot have a "body"${method === 'GET' ? ' without "allowGetBody"' : ''}`);
  }
  return { url: httpUrl(url), method, headers: lowerCased(headers), body, redirectUrls: [] };
}

export function isFollowed(response: CrawleeResponse, { followRedirect = true }: CheckedRequest): boolean {
  if (!REDIRECTS.includes(response.statusCode) || !response.headers.location) return false;
  const answer: unknown = typeof followRedirect === 'function' ? followRedirect(response) : followRedirect;
  if (isPromise(answer)) throw new TypeError('"followRedirect" must answer at once, with no promise');
  return Boolean(answer);
}

export function nextHop(hop: Hop, response: CrawleeResponse, request: CheckedRequest): Hop {
  const { maxRedirects = MOST_REDIRECTS, methodRewriting } = request;
  const { statusCode } = response;
  if (hop.redirectUrls.length >= maxRedirects) {
    throw requestError('ERR_TOO_MANY_REDIRECTS', `more than ${maxRedirects} redirects (maxRedirects)`, { response });
  }
  const url = httpUrl(decodeLocation(response.headers.location as string), hop.url);
  const headers = { ...hop.headers };
  let { method, body } = hop;
  if (method !== 'HEAD' && (statusCode === 303 || (methodRewriting && statusCode < 307))) {
    [method, body] = ['GET', undefined];
    for (const name of BODY_HEADERS) delete headers[name];
  }
  if (isObject(body) && (Symbol.asyncIterator in body || 'next' in body)) {
    const message = `the server redirected with ${statusCode}, and a stream cannot be sent twice`;
    throw requestError('ERR_BODY_NOT_REPEATABLE', message, { response });
  }
  if (url.origin !== hop.url.origin && !isUpgrade(hop.url, url)) {
    for (const name of ORIGIN_HEADERS) delete headers[name];
  } else if (!url.username && !url.password) {
    Object.assign(url, { username: hop.url.username, password: hop.url.password });
  }
  // A proxy on the way may have taken it from an HTTP request, but cannot from an HTTPS one.
  if (url.origin !== hop.url.origin) delete headers['proxy-authorization'];
  headers.referer = refererOf(hop.url, url);
  return { url, method, headers, body, redirectUrls: [...hop.redirectUrls, url] };
}

/** The options that describe the hop's request. */
export function requestOptionsOf({ method, headers, body }: Hop): TransferOptions {
  if (body === undefined && !EXPECTS_BODY.includes(method)) {
    return { method, headers: toSend(headers), noBody: method === 'HEAD' };
  }
  // A body gets no type that the caller did not give it, unless it is a form, and does not wait for 100 Continue.
  const form = isObject(body) && isFormData(body);
  const added = form ? ['expect'] : ['expect', 'content-type'];
  const left = Object.fromEntries(added.filter((name) => !(name in headers)).map((name) => [name, undefined]));
  return { method, headers: toSend({ ...headers, ...left }), body: (body ?? '') as Body };
}

export function httpUrl(text: string | URL, base?: URL): URL {
  const what = base ? 'the Location of a redirect' : 'the "url" of a request';
  if (!URL.canParse(String(text), base?.href)) throw requestError('ERR_INVALID_URL', `${what} is no URL`);
  const url = new URL(text, base);
  if (url.protocol === 'http:' || url.protocol === 'https:') return url;
  throw requestError('ERR_UNSUPPORTED_PROTOCOL', `${what} has the scheme ${url.protocol}, and not HTTP or HTTPS`);
}

function isUpgrade(from: URL, to: URL): boolean {
  return to.protocol === 'https:' && to.host === from.host;
}

/** By the policy `strict-origin-when-cross-origin`. */
function refererOf(from: URL, to: URL): string | undefined {
  if (from.origin === to.origin) return from.origin + from.pathname + from.search;
  return from.protocol === 'https:' && to.protocol === 'http:' ? undefined : from.origin;
}
