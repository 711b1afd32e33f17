import { ipFamily } from '../../url/ip.js';
import { withoutBlanks } from '../../wire/http/headers.js';
import { splitOnce } from '../../wire/split.js';
import { type Cookie, type CookieRequest, isWellFormed, normalizePath, satisfiesPrefix } from './cookie.js';
import { parseCookieDate } from './date.js';
import { isBelowPublicSuffix } from './public-suffix.js';

const MAX_FIELD_LENGTH = 5000;
const MAX_LIFE_SECONDS = 400 * 24 * 3600;
/** The earliest expiry, since 0 stands for a session cookie. */
const LONG_AGO = 1;

/**
 * The cookie in a `Set-Cookie` value (RFC 6265 sections 5.2 and 5.3), unless the server may not set it.
 * Without a `request` the value is from the user's own file, and may name any domain.
 */
export function parseSetCookie(field: string, request: CookieRequest | undefined, now: number): Cookie | undefined {
  if (field.length > MAX_FIELD_LENGTH || /[\0-\x08\n-\x1f\x7f]/.test(field)) return undefined;
  const [first, ...rest] = field.split(';');
  if (!first.includes('=')) return undefined;
  const [name, value] = pairOf(first);
  const cookie: Cookie = {
    name,
    value,
    domain: request?.host ?? '',
    includesSubdomains: false,
    path: request ? normalizePath(request.path.slice(0, request.path.lastIndexOf('/'))) : '/',
    expires: 0,
    secure: false,
    httpOnly: false,
  };
  let domain: string | undefined;
  let maxAge: number | undefined;
  let expires: number | undefined;
  for (const attribute of rest) {
    const [written, text] = pairOf(attribute);
    const key = written.toLowerCase();
    if (key === 'path') cookie.path = normalizePath(text);
    else if (key === 'domain' && text !== '') domain = text.startsWith('.') ? text.slice(1) : text;
    else if (key === 'secure') cookie.secure = true;
    else if (key === 'httponly') cookie.httpOnly = true;
    else if (key === 'max-age' && /^"?-?\d+"?$/.test(text)) maxAge = Number(text.replaceAll('"', ''));
    else if (key === 'expires') expires = parseCookieDate(text) ?? expires;
  }
  cookie.expires = expiryOf(maxAge === undefined ? expires : maxAge > 0 ? now + maxAge * 1000 : 0, now);

  if (request && cookie.secure && !request.secure) return undefined;
  if (domain !== undefined) {
    if (request && !maySetFor(domain.toLowerCase(), request.host)) return undefined;
    cookie.domain = domain;
    cookie.includesSubdomains = ipFamily(domain) === 0;
  }
  if (!isWellFormed(cookie) || !satisfiesPrefix(cookie, request ? 'server' : 'file')) return undefined;
  // Without the attribute, the path is as long as the URL makes it.
  return cookie.path.length > MAX_FIELD_LENGTH ? undefined : cookie;
}

function pairOf(text: string): [name: string, value: string] {
  const [name, value = ''] = splitOnce(text, '=');
  return [withoutBlanks(name), withoutBlanks(value)];
}

/** A life that is cut short ends on a whole minute, as in curl's jars. */
function expiryOf(time: number | undefined, now: number): number {
  if (time === undefined) return 0;
  const latest = now / 1000 + MAX_LIFE_SECONDS;
  return time / 1000 > latest ? Math.round(latest / 60) * 60 : Math.max(Math.floor(time / 1000), LONG_AGO);
}

function maySetFor(domain: string, host: string): boolean {
  return domain === host || (host.endsWith(`.${domain}`) && ipFamily(host) === 0 && isBelowPublicSuffix(domain, host));
}
