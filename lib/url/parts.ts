import { splitOnce } from '../wire/split.js';
import { parseHost } from './host.js';
import { malformed } from './malformed.js';
import { percentEncode } from './percent.js';
import { guessScheme, hasLoginOptions } from './schemes.js';

const MAX_URL_LENGTH = 8_000_000;
const SCHEME = /^([a-z][a-z\d+.-]{0,39}):/i;
const UNPRINTABLE = /[^!-~]+/g;

export const LOGIN_PARTS = ['user', 'password', 'loginOptions'] as const;
export const RESOURCE_PARTS = ['path', 'query', 'fragment'] as const;

/** A URL taken apart. Each part is still percent-encoded, and lacks its delimiter. */
export class UrlParts {
  scheme: string | undefined = undefined;
  user: string | undefined = undefined;
  password: string | undefined = undefined;
  loginOptions: string | undefined = undefined;
  host: string | undefined = undefined;
  zone: string | undefined = undefined;
  port: number | undefined = undefined;
  path = '/';
  query: string | undefined = undefined;
  fragment: string | undefined = undefined;
}

interface ParseOptions {
  readonly defaultScheme?: string;
  readonly guessScheme?: boolean;
  readonly allowNoHost?: boolean;
  readonly allowSpace?: boolean;
  readonly pathAsIs?: boolean;
}

/** The one URL parser: RFC 3986 with libcurl's leniencies. Throws `Code.UrlMalformed`. */
export function parseUrl(text: string, options: ParseOptions): UrlParts {
  checkCharacters(text, options.allowSpace);
  const parts = new UrlParts();
  const [beforeFragment, fragment] = splitOnce(text, '#');
  const [beforeQuery, query] = splitOnce(beforeFragment, '?');
  parts.fragment = fragment;
  parts.query = query;

  // Without the slash, `localhost:8080` would be a scheme and a path.
  const named = SCHEME.exec(beforeQuery)?.[1];
  const scheme = named && (beforeQuery[named.length + 1] === '/' || /^file$/i.test(named)) ? named : undefined;
  if (!(scheme ?? options.defaultScheme ?? options.guessScheme)) malformed('it has no scheme');
  const chosen = scheme ?? options.defaultScheme;
  parts.scheme = chosen === undefined ? undefined : parseScheme(chosen);

  const rest = scheme ? beforeQuery.slice(scheme.length + 1) : beforeQuery;
  const path = parts.scheme === 'file' ? localPath(rest) : parseAuthority(rest, parts, scheme !== undefined, options);
  parts.path = options.pathAsIs ? path : removeDotSegments(path);
  return parts;
}

export function checkCharacters(text: string, allowSpace: boolean | undefined): void {
  if (text.length > MAX_URL_LENGTH) malformed(`it is longer than ${MAX_URL_LENGTH} characters`);
  if (/[\0-\x1f\x7f]/.test(text)) malformed('it holds a control character');
  if (!allowSpace && text.includes(' ')) malformed('it holds a space, which is written %20');
}

export function parseScheme(text: string): string {
  return SCHEME.exec(`${text}:`)?.[1] === text ? text.toLowerCase() : malformed(`${JSON.stringify(text)} is no scheme`);
}

export function parsePort(text: string): number {
  return /^\d+$/.test(text) && Number(text) <= 0xffff ? Number(text) : malformed('the port is no number up to 65535');
}

function localPath(text: string): string {
  const path = text.replace(/^\/\/(?:localhost|127\.0\.0\.1)?(?=\/)/i, '');
  if (path === text && text.startsWith('//')) malformed('a file URL takes no host but localhost, and needs a path');
  return path.startsWith('/') ? path : malformed('the path of a file URL must start with a slash');
}

/** Fills in the parts of the authority, and gives the path that follows it. */
function parseAuthority(text: string, parts: UrlParts, schemeGiven: boolean, options: ParseOptions): string {
  const slashes = schemeGiven ? /^\/*/.exec(text)![0].length : 0;
  if (options.allowNoHost && slashes >= 2 && (slashes > 2 || text === '//')) {
    parts.host = '';
    return text.slice(2) || '/';
  }
  if (slashes > 3) malformed('more than three slashes follow the scheme');
  const [authority, path = ''] = splitOnce(text.slice(slashes), '/');
  const [first, second] = splitOnce(authority, '@');
  const address = second ?? first;
  const [host, port] = splitOnce(address, ':', address.startsWith('[') ? address.indexOf(']') : 0);
  Object.assign(parts, parseHost(host));
  // A colon with nothing behind it is harmless, unless what came before it may have been meant as a scheme.
  if (port !== undefined && (port !== '' || !schemeGiven)) parts.port = parsePort(port);
  parts.scheme ??= guessScheme(host);
  if (second !== undefined) parseLogin(first, parts);
  return `/${path}`;
}

/** The options may stand before the password or behind it. */
function parseLogin(login: string, parts: UrlParts): void {
  [parts.user, parts.password] = splitOnce(login, ':');
  if (!hasLoginOptions(parts.scheme)) return;
  if (parts.user.includes(';')) [parts.user, parts.loginOptions] = splitOnce(parts.user, ';');
  else if (parts.password) [parts.password, parts.loginOptions] = splitOnce(parts.password, ';');
  parts.password &&= escapePassword(parts.password, parts.scheme);
}

/** The options are written behind the password, so a `;` in it would start them early. */
function escapePassword(password: string, scheme: string | undefined): string {
  return hasLoginOptions(scheme) ? password.replaceAll(';', '%3B') : password;
}

/** RFC 3986 section 5.2.4. An escaped dot counts, since it does to the server. */
function removeDotSegments(path: string): string {
  if (!/\/(?:\.|%2e)/i.test(path)) return path;
  const kept: string[] = [];
  let dots = 0;
  for (const segment of path.slice(1).split('/')) {
    dots = /^(?:\.|%2e){1,2}$/i.test(segment) ? segment.replace(/%2e/gi, '.').length : 0;
    if (dots === 0) kept.push(segment);
    else if (dots === 2) kept.pop();
  }
  if (dots > 0) kept.push('');
  return `/${kept.join('/')}`;
}

/** Escapes, in the parts that are named, what cannot go on the wire. In the query, a space becomes `+`. */
export function encodeParts(parts: UrlParts, names: readonly Exclude<keyof UrlParts, 'port'>[]): void {
  for (const name of names) {
    const text = parts[name];
    if (text) parts[name] = percentEncode(name === 'query' ? text.replaceAll(' ', '+') : text, UNPRINTABLE);
  }
}

const prefixed = (mark: string, part: string | number | undefined): string => (part === undefined ? '' : mark + part);

export function formatUrl(parts: UrlParts): string {
  return formatRoot(parts) + parts.path + prefixed('?', parts.query) + prefixed('#', parts.fragment);
}

/** All that comes before the path. */
function formatRoot(parts: UrlParts): string {
  const { scheme, user, password } = parts;
  if (scheme === undefined) malformed('it has no scheme');
  if (scheme === 'file') return 'file://';
  const options = hasLoginOptions(scheme) ? parts.loginOptions : undefined;
  const login = (user ?? '') + prefixed(':', password && escapePassword(password, scheme)) + prefixed(';', options);
  return `${scheme}://${login === '' && user === undefined ? '' : `${login}@`}${formatAddress(parts)}`;
}

/** The host, its zone and the port. */
export function formatAddress({ host, zone, port }: UrlParts): string {
  if (host === undefined) malformed('it has no host');
  return (zone && host.endsWith(']') ? `${host.slice(0, -1)}%25${zone}]` : host) + prefixed(':', port);
}

/** RFC 3986 section 5.2: the text of the URL that `reference` stands for. Parsing it removes the dot segments. */
export function joinUrl(base: UrlParts, reference: string): string {
  if (SCHEME.test(reference)) return reference;
  if (reference.startsWith('//')) return `${base.scheme}:${reference}`;
  const root = formatRoot(base);
  if (reference.startsWith('/')) return root + reference;
  if (reference.startsWith('?')) return root + base.path + reference;
  if (reference === '' || reference.startsWith('#')) return root + base.path + prefixed('?', base.query) + reference;
  return root + base.path.slice(0, base.path.lastIndexOf('/') + 1) + reference;
}
