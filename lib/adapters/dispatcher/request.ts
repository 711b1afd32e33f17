// Checks a request as undici does, and puts it in hawser's terms.
import { isObject } from '../../checks/checks.js';
import type { TransferOptions } from '../../index.js';
import { TOKEN } from '../../wire/http/fields.js';
import type { DispatchOptions } from './contract.js';
import { invalid } from './errors.js';
import type { Timeouts } from './exchange.js';
import { checkHeaders, type CheckedHeaders } from './request-headers.js';

export interface CheckedRequest extends Timeouts, CheckedHeaders {
  readonly url: string;
  readonly method: string;
  /** What goes in the request line. */
  readonly path: string;
  /** The value of the Host header. */
  readonly host: string;
  readonly body: unknown;
  /** The protocol to change to. */
  readonly upgrade: string | undefined;
  /** For its transfer, in a new object that the caller may change. */
  readonly options: TransferOptions;
}

const PATH = /^[!-\xff]+$/;
const REFUSED = Object.entries({
  maxRedirections: 'Use the redirect interceptor',
  throwOnError: 'Use the responseError interceptor',
  typeOfService: 'hawser cannot mark packets',
});

type Origin = Readonly<URL>;

/** Most requests go where the last one went, and need no parsing. */
let lastOrigin: Origin | undefined;

export function checkRequest(given: DispatchOptions, base: TransferOptions, defaults: Timeouts): CheckedRequest {
  if (!isObject(given)) invalid('the options of a request must be an object');
  for (const [name, advice] of REFUSED) if (given[name]) invalid(`"${name}" is not supported. ${advice}`);
  const { method, upgrade, body } = given;
  if (typeof method !== 'string' || !TOKEN.test(method)) invalid('"method" must be an HTTP method');
  if (upgrade && (typeof upgrade !== 'string' || !/^[ -~]+$/.test(upgrade))) invalid('"upgrade" must name a protocol');
  let origin = originOf(String(given.origin));
  const path = pathOf(given);
  const { headers, contentLength, host = origin.host } = checkHeaders(given.headers);
  if (flag(given, 'expectContinue')) headers.push(['expect', '100-continue']);

  const options: TransferOptions = Object.assign({}, base);
  if (flag(given, 'reset')) options.forbidReuse = true;
  if (flag(given, 'idempotent')) options.retryUnsafe = true;
  if (origin.protocol === 'https:' && (given.servername || host !== origin.host)) {
    origin = nameServer(origin, String(given.servername || host), options);
  }
  if (!path.startsWith('/')) options.requestTarget = path;
  return {
    url: origin.origin + (path.startsWith('/') ? path : '/'),
    method,
    path,
    host,
    headers,
    contentLength,
    body,
    upgrade: (upgrade as string) || undefined,
    options,
    headersTimeout: timeout(given, 'headersTimeout') ?? defaults.headersTimeout,
    bodyTimeout: timeout(given, 'bodyTimeout') ?? defaults.bodyTimeout,
  };
}

function originOf(given: string): Origin {
  if (given === lastOrigin?.origin) return lastOrigin;
  const origin = URL.parse(given);
  if (origin?.protocol !== 'http:' && origin?.protocol !== 'https:') invalid('"origin" must be an http: or https: URL');
  return (lastOrigin = origin);
}

function pathOf({ path, query, method }: DispatchOptions): string {
  if (typeof path !== 'string' || !PATH.test(path))
    invalid('"path" must be a string with no space or control character');
  if (method !== 'CONNECT' && !/^(\/|https?:\/\/)/.test(path)) invalid('"path" must start with a slash, or be a URL');
  if (!query) return path;
  if (/[?#]/.test(path)) invalid('"query" cannot be added to a path that has "?" or "#"');
  const text = process.getBuiltinModule('node:querystring').stringify(query as Record<string, string>);
  return text ? `${path}?${text}` : path;
}

/** TLS takes its name from the URL. So this gives an origin of that name, and `connectTo` leads back to the host. */
function nameServer(origin: Origin, server: string, options: TransferOptions): Origin {
  const { hostname, port } = origin;
  const name = URL.parse(`https://${server}`)?.hostname ?? invalid('"servername" or the Host header names no host');
  // An address is no server name (RFC 6066, section 3).
  if (name === hostname || /^\[|^[\d.]+$/.test(name)) return origin;
  options.connectTo = [`${name}:${port || 443}:${hostname}:`, ...(options.connectTo ?? [])];
  return new URL(`https://${name}:${port}`);
}

function flag(given: DispatchOptions, name: string): boolean {
  const value = given[name] ?? false;
  return typeof value === 'boolean' ? value : invalid(`"${name}" must be true or false`);
}

function timeout(given: DispatchOptions, name: keyof Timeouts): number | undefined {
  const value = (given[name] ?? undefined) as number | undefined;
  if (value === undefined || (Number.isFinite(value) && value >= 0)) return value;
  return invalid(`"${name}" must be a number, 0 or more`);
}
