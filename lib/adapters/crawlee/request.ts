// Those of got's options that a request may have, and their checks.
import {
  amount,
  boolean,
  group,
  integer,
  isObject,
  objectWith,
  oneOf,
  satisfying,
  string,
  withoutUndefined,
  type Check,
  type Checks,
} from '../../checks/checks.js';
import type { CrawleeBodies, CrawleeHeaderGenerator, CrawleeHeaders, CrawleeResponse } from './types.js';

export type Timeouts = Partial<Record<'request' | 'socket' | 'lookup' | 'connect' | 'secureConnect', number>>;

export interface CookieJar {
  getCookieString(url: string): Promise<string>;
  setCookie(cookie: string, url: string): Promise<unknown>;
}

export interface HttpsOptions {
  rejectUnauthorized?: boolean;
  certificateAuthority?: string | Buffer | (string | Buffer)[];
  certificate?: string | Buffer;
  key?: string | Buffer;
  passphrase?: string;
  ciphers?: string;
  ecdhCurve?: string;
  minVersion?: string;
  maxVersion?: string;
}

export interface CheckedRequest {
  url: string | URL;
  method?: string;
  headers?: CrawleeHeaders;
  body?: unknown;
  allowGetBody?: boolean;
  signal?: AbortSignal;
  timeout?: Timeouts;
  cookieJar?: CookieJar;
  followRedirect?: boolean | ((response: CrawleeResponse) => boolean);
  maxRedirects?: number;
  methodRewriting?: boolean;
  responseType?: keyof CrawleeBodies;
  encoding?: BufferEncoding;
  decompress?: boolean;
  throwHttpErrors?: boolean;
  proxyUrl?: string | null;
  https?: HttpsOptions;
  http2?: boolean;
  localAddress?: string;
  dnsLookupIpVersion?: 4 | 6;
  useHeaderGenerator?: boolean;
  headerGenerator?: CrawleeHeaderGenerator;
  headerGeneratorOptions?: Record<string, unknown>;
  sessionToken?: object;
  retry?: { limit?: 0 };
  /** These three have no effect. */
  insecureHTTPParser?: boolean;
  isStream?: boolean;
  context?: object;
}

const object = satisfying<never>('an object', isObject);
/** The transfer checks it. */
const unchecked = (value: unknown): never => value as never;

export const headerGeneratorCheck = objectWith<CrawleeHeaderGenerator>('an object with getHeaders', 'getHeaders');

/** got has options that are not here, so an unknown one is not called a misspelling. */
function supported<Options>(checks: Checks<Options>, ...required: (keyof Options & string)[]): Check<Options> {
  const check = group(checks, ...required);
  return (value, name) => {
    if (!isObject(value)) return check(value, name);
    const given = withoutUndefined(value);
    const other = Object.keys(given).find((key) => !Object.hasOwn(checks, key));
    if (other === undefined) return check(given, name);
    throw new TypeError(`hawser/crawlee does not support the request option "${name && `${name}.`}${other}"`);
  };
}

const check = supported<CheckedRequest>(
  {
    url: satisfying('a string or a URL', (value) => typeof value === 'string' || (isObject(value) && 'href' in value)),
    method: string,
    headers: object,
    body: unchecked,
    allowGetBody: boolean,
    signal: objectWith('an AbortSignal', 'addEventListener', 'throwIfAborted'),
    timeout: supported<Timeouts>({
      request: amount,
      socket: amount,
      lookup: amount,
      connect: amount,
      secureConnect: amount,
    }),
    cookieJar: objectWith('a cookie jar', 'getCookieString', 'setCookie'),
    followRedirect: satisfying('true, false or a function', (value) => ['boolean', 'function'].includes(typeof value)),
    maxRedirects: integer(0),
    methodRewriting: boolean,
    responseType: oneOf('text', 'json', 'buffer'),
    encoding: satisfying("one of Node's encodings", (value) => Buffer.isEncoding(value as string)),
    decompress: boolean,
    throwHttpErrors: boolean,
    proxyUrl: (value, name) => (value === null ? null : string(value, name)),
    https: supported<HttpsOptions>({
      rejectUnauthorized: boolean,
      certificateAuthority: unchecked,
      certificate: unchecked,
      key: unchecked,
      passphrase: string,
      ciphers: string,
      ecdhCurve: string,
      minVersion: string,
      maxVersion: string,
    }),
    http2: boolean,
    localAddress: string,
    dnsLookupIpVersion: oneOf(4, 6),
    useHeaderGenerator: boolean,
    headerGenerator: headerGeneratorCheck,
    headerGeneratorOptions: object,
    sessionToken: object,
    retry: supported<{ limit?: 0 }>({ limit: satisfying('0, since the crawler retries', (value) => value === 0) }),
    insecureHTTPParser: boolean,
    isStream: boolean,
    context: object,
  },
  'url',
);

const DEFAULT_TIMEOUT_MS = 60_000;

export function checkRequest(given: Record<string, unknown>): CheckedRequest {
  const request = check(given, '');
  // `FileDownload` lifts the default by naming it with no value.
  const named = isObject(given.timeout) && 'request' in given.timeout;
  if (!named) request.timeout = { ...request.timeout, request: DEFAULT_TIMEOUT_MS };
  return request;
}
