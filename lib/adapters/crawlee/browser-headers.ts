import { isPromise } from '../../async/promises.js';
import { isObject } from '../../checks/checks.js';
import type { CheckedRequest } from './request.js';
import type { CrawleeHeaderGenerator, CrawleeHeaders } from './types.js';

/** The generated headers of a client. A session keeps those that it first got, and so stays one browser. */
export class BrowserHeaders {
  private readonly bySession = new WeakMap<object, Partial<Record<'1' | '2', CrawleeHeaders>>>();

  constructor(private readonly generator: CrawleeHeaderGenerator | undefined) {}

  for(request: CheckedRequest, url: URL): CrawleeHeaders {
    const { headerGenerator = this.generator, useHeaderGenerator, headerGeneratorOptions, sessionToken } = request;
    if (useHeaderGenerator === false) return {};
    if (!headerGenerator) {
      const asking = headerGeneratorOptions ? 'headerGeneratorOptions' : useHeaderGenerator && 'useHeaderGenerator';
      if (asking) throw new TypeError(`The request option "${asking}" needs a "headerGenerator" in createHttpClient`);
      return {};
    }
    const httpVersion = url.protocol === 'https:' && request.http2 !== false ? '2' : '1';
    const known = (sessionToken && this.bySession.get(sessionToken)) ?? {};
    if (sessionToken) this.bySession.set(sessionToken, known);
    const headers = (known[httpVersion] ??= headerGenerator.getHeaders({ httpVersion, ...headerGeneratorOptions }));
    if (!isObject(headers) || isPromise(headers))
      throw new TypeError('"headerGenerator" must give an object of headers');
    if (request.decompress !== false) return headers;
    return Object.fromEntries(Object.entries(headers).filter(([name]) => name.toLowerCase() !== 'accept-encoding'));
  }
}
