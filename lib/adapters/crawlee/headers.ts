// Between hawser's lists of fields and the objects that Node's `http` has.
import type { RequestHeaders, ResponseHeaders } from '../../index.js';
import type { CrawleeHeaders } from './types.js';

/** Node keeps only the first of each of these. Crawlee cannot parse two Content-Types that are joined. */
const SINGLE = new Set([
  ...['age', 'content-length', 'content-type', 'etag', 'expires'],
  ...['last-modified', 'location', 'retry-after', 'server'],
]);

/** A copy with the names in lower case. Of those that differ only in case, the last wins. */
export function lowerCased(...sets: (CrawleeHeaders | undefined)[]): CrawleeHeaders {
  const fields = sets.flatMap((headers) => Object.entries(headers ?? {}));
  return Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), value]));
}

/** Names are capitalised as browsers do over HTTP/1.1. `undefined` takes a built-in header away, as it does in got. */
export function toSend(headers: CrawleeHeaders): RequestHeaders {
  const capitalised = (name: string): string => name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [capitalised(name), value ?? null]));
}

export function received(headers: ResponseHeaders): CrawleeHeaders {
  const fields = new Map<string, string | string[]>();
  for (const [spelled, value] of headers) {
    const name = spelled.toLowerCase();
    const earlier = fields.get(name);
    if (earlier === undefined) fields.set(name, name === 'set-cookie' ? [value] : value);
    else if (Array.isArray(earlier)) earlier.push(value);
    else if (!SINGLE.has(name)) fields.set(name, `${earlier}, ${value}`);
  }
  return Object.fromEntries(fields);
}
