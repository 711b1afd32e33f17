import { messageOf } from '../../errors/transfer-error.js';
import type { AdapterSettings } from '../options.js';
import { dropRedirectBody } from './body-stream.js';
import type { BrowserHeaders } from './browser-headers.js';
import { keepCookies, withCookies } from './cookies.js';
import { requestError } from './errors.js';
import { exchange } from './exchange.js';
import { lowerCased } from './headers.js';
import { firstHop, httpUrl, isFollowed, nextHop, type Hop } from './hop.js';
import { moveProxyLogin, transferOptionsOf } from './options.js';
import { checkRequest, type CheckedRequest, type CookieJar } from './request.js';
import type {
  CrawleeBodies,
  CrawleeHttpClient,
  CrawleeRedirectHandler,
  CrawleeRequest,
  CrawleeResponse,
  CrawleeStreamResponse,
} from './types.js';

export class HttpClient implements CrawleeHttpClient {
  constructor(
    private readonly settings: AdapterSettings,
    private readonly browserHeaders: BrowserHeaders,
  ) {}

  async sendRequest<Type extends keyof CrawleeBodies = 'text'>(
    given: CrawleeRequest<Type>,
  ): Promise<CrawleeResponse & { body: CrawleeBodies[Type]; rawBody: Buffer }> {
    const request = checkRequest(given);
    request.responseType ??= 'text';
    const head = await this.follow(request, { jar: request.cookieJar });
    const rawBody = Buffer.concat(await head.stream.toArray());
    const response = Object.assign(head, { rawBody, body: bodyOf(head, rawBody, request) as CrawleeBodies[Type] });
    if (request.throwHttpErrors && !response.ok) throw statusError(response);
    return response;
  }

  /** It leaves `cookieJar` alone, since a crawler puts the cookies into the headers, and into those of `onRedirect`. */
  async stream(given: CrawleeRequest, onRedirect?: CrawleeRedirectHandler): Promise<CrawleeStreamResponse> {
    const request = checkRequest(given);
    const response = await this.follow(request, { onRedirect });
    if (!request.throwHttpErrors || response.ok) return response;
    response.stream.destroy();
    throw statusError(response);
  }

  /** Gives the first response that is not a redirect to follow. */
  private async follow(
    request: CheckedRequest,
    { jar, onRedirect }: { jar?: CookieJar; onRedirect?: CrawleeRedirectHandler },
  ): Promise<CrawleeStreamResponse> {
    const settings = { multi: this.settings.multi, options: transferOptionsOf(request, this.settings.options) };
    let hop = firstHop(request);
    hop = { ...hop, headers: lowerCased(this.browserHeaders.for(request, hop.url), hop.headers) };
    moveProxyLogin(hop.headers, settings.options);
    for (;;) {
      const response = await exchange(settings, jar ? await withCookies(hop, jar) : hop, request);
      try {
        if (jar) await keepCookies(response, jar);
        if (!isFollowed(response, request)) return response;
      } catch (error) {
        response.stream.destroy();
        throw error;
      }
      await dropRedirectBody(response.stream);
      hop = nextHop(hop, response, request);
      if (onRedirect) hop = await revised(hop, response, onRedirect);
    }
  }
}

async function revised(hop: Hop, response: CrawleeResponse, onRedirect: CrawleeRedirectHandler): Promise<Hop> {
  const next = { url: hop.url, headers: hop.headers };
  await onRedirect(response, next);
  return { ...hop, url: httpUrl(next.url), headers: lowerCased(next.headers) };
}

function bodyOf(response: CrawleeResponse, bytes: Buffer, request: CheckedRequest): unknown {
  const { responseType, encoding, decompress } = request;
  const compressed = decompress === false && (response.headers['content-encoding'] ?? 'identity') !== 'identity';
  if (responseType === 'buffer' || compressed) return bytes;
  const text = bytes.toString(encoding);
  if (responseType === 'text' || text === '') return text;
  try {
    return JSON.parse(text);
  } catch (cause) {
    // An error page is seldom JSON, and its status says more than a syntax error would.
    if (!response.ok) return text;
    const details = { cause, response: Object.assign(response, { body: text }) };
    throw requestError('ERR_BODY_PARSE_FAILURE', `the body is not JSON: ${messageOf(cause)}`, details);
  }
}

function statusError(response: CrawleeResponse): Error {
  const message = `the server answered with the status ${response.statusCode} (throwHttpErrors)`;
  return requestError('ERR_NON_2XX_3XX_RESPONSE', message, { response });
}
