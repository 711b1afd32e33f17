import type { Target, Transfer } from '../../../include-types/index.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import type { CookieRequest } from '../../share/cookies/cookie.js';
import type { CookieJar } from '../../share/cookies/jar.js';
import type { Stores } from '../../share/stores.js';

/** Apache refuses a longer line, `Cookie: ` included. */
const MAX_COOKIE_BYTES = 8190 - 'Cookie: '.length;
const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

export const storesOf = ({ options }: Transfer): Stores | undefined => options.share as Stores | undefined;
const overTls = ({ origin }: Target): boolean => origin.scheme === 'https' || origin.scheme === 'wss';

function jarOf(transfer: Transfer): CookieJar | undefined {
  const stores = storesOf(transfer);
  return (transfer.options.cookies ?? stores?.usesCookies) ? stores?.cookies : undefined;
}

/** A `Host` header that the user has set decides whose cookies these are. */
function cookieRequest({ target }: Transfer, hostHeader: string | undefined): CookieRequest {
  const named = hostHeader && /^\[([^\]]*)|^[^:]*/.exec(hostHeader.trim().toLowerCase());
  const host = (named && (named[1] ?? named[0])) || target.origin.host;
  return { host, path: target.path, secure: overTls(target) || LOOPBACK.includes(host) };
}

/** The value of the `Cookie` header: as many of the jar's cookies as fit, and then those set by hand. */
export function cookiesFor(
  transfer: Transfer,
  hostHeader: string | undefined,
  custom: string | undefined,
): string | undefined {
  const jar = jarOf(transfer);
  if (!jar) return custom;
  const pairs: string[] = [];
  let size = custom ? custom.length : -'; '.length;
  for (const { name, value } of jar.select(cookieRequest(transfer, hostHeader), transfer.platform.wallClock())) {
    const pair = `${name}=${value}`;
    size += '; '.length + pair.length;
    if (size >= MAX_COOKIE_BYTES) {
      transfer.trace?.('text', `the Cookie header is full: "${name}" and those behind it are not sent\n`);
      break;
    }
    pairs.push(pair);
  }
  if (custom) pairs.push(custom);
  return pairs.length > 0 ? pairs.join('; ') : undefined;
}

/** Stores the cookies of the head in `transfer`. `taken` counts those of its 1xx heads. Gives the new count. */
export function storeCookies(transfer: Transfer, hostHeader: string | undefined, taken: number): number {
  const jar = jarOf(transfer);
  const cookies = jar && transfer.headers.getAll('set-cookie');
  if (!jar || !cookies?.length) return taken;
  return jar.receive(cookies, cookieRequest(transfer, hostHeader), transfer.platform.wallClock(), taken);
}

/** Stores what the head in `transfer` says of HSTS and alternative services, if it is known to come from the origin. */
export function storePolicies(transfer: Transfer): void {
  const { target, platform, headers, options } = transfer;
  // RFC 6797 section 8.1. Anyone on the way could otherwise withdraw a policy that other transfers rely on.
  if (!overTls(target) || options.tls?.verify === false || options.tls?.verifyName !== undefined) return;
  const stores = storesOf(transfer);
  const policy = stores?.hsts && headers.getAll('strict-transport-security')[0];
  if (policy) stores.hsts?.receive(policy, target.origin.host, platform.wallClock());
  // RFC 7838 section 6: Alt-Svc in a 421 must be ignored.
  const services = stores?.altSvc && transfer.status !== 421 && headers.get('alt-svc');
  if (services)
    stores.altSvc?.receive(services, target.origin, transfer.httpVersion === '2' ? 'h2' : 'h1', platform.wallClock());
}

/** The URL with TLS that takes the place of this one, if its host has asked for that. */
export function upgradeByHsts(transfer: Transfer): Target | undefined {
  const { origin, href } = transfer.target;
  if (origin.scheme !== 'http' && origin.scheme !== 'ws') return undefined;
  if (!storesOf(transfer)?.hsts?.covers(origin.host, transfer.platform.wallClock())) return undefined;
  // RFC 6797 section 8.3: port 80 becomes 443, and any other stays.
  const rest = href.slice(origin.scheme.length).replace(/^(:\/\/[^/]*):80\//, '$1/');
  return transfer.resolveUrl(utf8Bytes(`${origin.scheme}s${rest}`));
}
