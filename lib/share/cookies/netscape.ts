import { type Cookie, isWellFormed, normalizePath, satisfiesPrefix } from './cookie.js';

/** Marks a cookie in a way that older readers take for a comment. */
const HTTP_ONLY = '#HttpOnly_';
const FLAG = /^(?:true|false)$/i;

/** A line of a Netscape jar: domain, subdomains, path, secure, expiry, name and value, with tabs between. */
export function parseJarLine(line: string): Cookie | undefined {
  const httpOnly = line.startsWith(HTTP_ONLY);
  const fields = fieldsOf(httpOnly ? line.slice(HTTP_ONLY.length) : line);
  // The oldest jars leave out an empty path.
  if (FLAG.test(fields[2] ?? '')) fields.splice(2, 0, '/');
  if (fields.length !== 6 && fields.length !== 7) return undefined;
  const [domain, subdomains, path, secure, expires, name, value = ''] = fields;
  // Python writes no expiry for a session cookie, and browser extensions write fractions of a second.
  if (!FLAG.test(subdomains) || !FLAG.test(secure) || !/^(?:\d+(?:\.\d+)?)?$/.test(expires)) return undefined;
  const cookie = {
    name,
    value,
    domain: domain.startsWith('.') ? domain.slice(1) : domain,
    includesSubdomains: subdomains.toUpperCase() === 'TRUE',
    path: normalizePath(path),
    expires: Math.min(Math.floor(Number(expires)), Number.MAX_SAFE_INTEGER),
    secure: secure.toUpperCase() === 'TRUE',
    httpOnly,
  };
  if (cookie.domain === '' || /[;=]/.test(name)) return undefined;
  return isWellFormed(cookie) && satisfiesPrefix(cookie, 'file') ? cookie : undefined;
}

/** An editor or a paste may have turned the tabs into spaces. */
function fieldsOf(line: string): string[] {
  if (line.includes('\t')) return line.split('\t');
  const words = line.split(/ +/);
  return words.length > 7 ? [...words.slice(0, 6), words.slice(6).join(' ')] : words;
}

export function formatJarLine(cookie: Cookie): string {
  const { name, value, domain, includesSubdomains, path, expires, secure, httpOnly } = cookie;
  const flag = (on: boolean): string => (on ? 'TRUE' : 'FALSE');
  const site = (httpOnly ? HTTP_ONLY : '') + (includesSubdomains ? '.' : '') + domain;
  return [site, flag(includesSubdomains), path, flag(secure), expires, name, value].join('\t');
}
