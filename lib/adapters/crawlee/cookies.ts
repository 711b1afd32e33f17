// The session's cookies, for `sendRequest`. For the pages that it loads itself, a crawler sets the Cookie header.
import type { Hop } from './hop.js';
import type { CookieJar } from './request.js';
import type { CrawleeResponse } from './types.js';

const nameOf = (cookie: string): string => cookie.split('=', 1)[0];

/** A cookie in the request's own header wins over the jar's of that name. */
export async function withCookies(hop: Hop, jar: CookieJar): Promise<Hop> {
  const stored = await jar.getCookieString(hop.url.href);
  if (typeof stored !== 'string') throw new TypeError('"cookieJar.getCookieString" must give a promise of a string');
  if (stored === '') return hop;
  const own = [hop.headers.cookie || []].flat().flatMap((line) => line.split(/; */));
  const names = own.map(nameOf);
  const others = stored.split(/; */).filter((cookie) => !names.includes(nameOf(cookie)));
  return { ...hop, headers: { ...hop.headers, cookie: [...own, ...others].join('; ') } };
}

export async function keepCookies({ url, headers }: CrawleeResponse, jar: CookieJar): Promise<void> {
  for (const cookie of headers['set-cookie'] ?? []) {
    try {
      await jar.setCookie(cookie, url);
    } catch {
      // The jar refuses a cookie that is malformed or for another site. As in a browser, the response is still good.
    }
  }
}
