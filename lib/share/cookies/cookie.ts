/** Its text is in latin1 bytes, as header values are. */
export interface Cookie {
  name: string;
  value: string;
  /** Without a leading dot, in the case that it came in. Empty for one from a header dump that names none. */
  domain: string;
  includesSubdomains: boolean;
  /** Ends with a slash only if it is `/`. */
  path: string;
  /** Seconds since 1970, or 0 for a session cookie. */
  expires: number;
  secure: boolean;
  httpOnly: boolean;
}

/** The request that cookies are chosen for, or were set in answer to. */
export interface CookieRequest {
  /** In lower case. */
  readonly host: string;
  readonly path: string;
  /** Whether nobody on the network can read or change it. */
  readonly secure: boolean;
}

const MAX_COOKIE_BYTES = 4096;
const MAX_DOMAIN_LENGTH = 255;
/** A tab is among them, since it would break the line in a jar. */
const CONTROL = /[\0-\x1f\x7f]/;

/** The rules that hold wherever a cookie comes from: its size and its characters. */
export function isWellFormed({ name, value, domain, path }: Cookie): boolean {
  if (name === '' || name.length + value.length > MAX_COOKIE_BYTES || domain.length > MAX_DOMAIN_LENGTH) return false;
  return !CONTROL.test(name + value + domain + path);
}

/**
 * Whether it is what the prefix of its name promises (RFC 6265bis). From a server a prefix counts in any case, since
 * many servers read names so. The user's own file may hold any cookie that curl would write there.
 */
export function satisfiesPrefix({ name, path, secure, includesSubdomains }: Cookie, from: 'server' | 'file'): boolean {
  const prefix = (from === 'server' ? /^__(host|secure)-/i : /^__(Host|Secure)-/).exec(name)?.[1].toLowerCase();
  if (prefix === 'host') return secure && path === '/' && !includesSubdomains;
  return secure || prefix === undefined;
}

export function hasExpired({ expires }: Cookie, now: number): boolean {
  return expires !== 0 && expires * 1000 <= now;
}

/** Some servers put a path in quotes. */
export function normalizePath(text: string): string {
  const path = text.startsWith('"') ? text.slice(1, text.endsWith('"') ? -1 : undefined) : text;
  if (!path.startsWith('/')) return '/';
  let end = path.length;
  while (end > 1 && path[end - 1] === '/') end--;
  return path.slice(0, end);
}

/** RFC 6265 section 5.1.4. */
export function pathMatches(cookiePath: string, path: string): boolean {
  if (cookiePath === '/') return true;
  return path.startsWith(cookiePath) && (path.length === cookiePath.length || path[cookiePath.length] === '/');
}

/** Every cookie path that `path` matches. */
export function* pathsAbove(path: string): Generator<string> {
  for (let end = path.length; end > 1; end = path.lastIndexOf('/', end - 1)) yield path.slice(0, end);
  yield '/';
}
