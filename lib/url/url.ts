import { Code, type UrlObject } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { refuseUnknown } from '../checks/checks.js';
import { asciiHost, parseHost, parseZone, unicodeHost } from './host.js';
import { malformed } from './malformed.js';
import {
  checkCharacters,
  encodeParts,
  formatUrl,
  joinUrl,
  LOGIN_PARTS,
  parsePort,
  parseScheme,
  parseUrl,
  RESOURCE_PARTS,
  UrlParts,
} from './parts.js';
import { percentDecode, percentDecodeText, percentEncode } from './percent.js';
import { DEFAULT_PORTS } from './schemes.js';

export type UrlPart =
  'url' | 'scheme' | 'user' | 'password' | 'loginOptions' | 'host' | 'zone' | 'port' | 'path' | 'query' | 'fragment';

/** Switches for parsing a URL or setting a part. All are off by default. */
export interface UrlOptions {
  /** The scheme of a URL that has none. */
  defaultScheme?: string;
  /** Give a URL that has no scheme the one that its host name suggests, or else `http`. */
  guessScheme?: boolean;
  /** Accept a scheme that hawser has no handler for. */
  allowUnknownScheme?: boolean;
  /** Accept an empty authority, as in `custom:///path`. */
  allowNoHost?: boolean;
  /** Accept spaces outside the host. */
  allowSpace?: boolean;
  /** Leave `.` and `..` in the path. */
  pathAsIs?: boolean;
  /** Percent-encode the value: of a part, all that has a meaning there; of a whole URL, spaces and non-ASCII. */
  encode?: boolean;
}

/** Switches for reading a URL or a part. By default each comes as it was given. */
export interface UrlFormat {
  /** Undo the percent-encoding of a part; in the query, `+` becomes a space too. */
  decode?: boolean;
  /** Percent-encode spaces and all that is not ASCII, in the host too. In the query, a space becomes `+`. */
  encode?: boolean;
  /** The scheme to give while the URL has none. */
  defaultScheme?: string;
  /** `'show'` gives the scheme's port where the URL has none; `'hide'` leaves it out where the URL has it. */
  defaultPort?: 'show' | 'hide';
  /** Give an international host name in Punycode, or in its own script. */
  idn?: 'ascii' | 'unicode';
}

const PARTS = ['url', ...Object.keys(new UrlParts())];
const OPTIONS = 'defaultScheme guessScheme allowUnknownScheme allowNoHost allowSpace pathAsIs encode'.split(' ');
const FORMATS = ['decode', 'encode', 'defaultScheme', 'defaultPort', 'idn'];

/** What would end each part early if it stood there unescaped. */
const DELIMITERS = {
  user: /[:;@/?#]/g,
  password: /[@/?#]/g,
  loginOptions: /[:@/?#]/g,
  path: /[?#]/g,
  query: /#/g,
  fragment: /(?!)/g,
};
const NOT_IN_PATH = /[^\w.~!$&'()*+,;=:@/-]+/g;

/**
 * A URL whose parts can be read and changed one by one, as with libcurl's `CURLU`. Transfers use the same parser.
 * Text that is no URL throws a `TransferError` with `Code.UrlMalformed`, and leaves the `Url` as it was.
 */
export class Url {
  private parts = new UrlParts();

  /** Without `url` it is empty, to be filled with `set`. */
  constructor(url?: string | UrlObject, options?: UrlOptions) {
    if (url !== undefined) this.set('url', typeof url === 'object' ? url?.href : url, options);
  }

  /** Escapes all but letters, digits and `-._~`. Text is encoded as UTF-8. */
  static encode(input: string | Uint8Array): string {
    return percentEncode(input);
  }

  /** Undoes the escapes, which may stand for any bytes. */
  static decode(text: string): Buffer {
    return Buffer.from(percentDecode(text), 'latin1');
  }

  /** The whole URL. Throws while it lacks a scheme or a host. */
  get href(): string {
    return formatUrl(this.parts);
  }

  /** A part without its punctuation, or `undefined` if the URL has none. An IPv6 host keeps its brackets. */
  get(part: 'url' | 'path', format?: UrlFormat): string;
  get(part: UrlPart, format?: UrlFormat): string | undefined;
  get(part: UrlPart, format: UrlFormat = {}): string | undefined {
    checkNames('URL part', [part], PARTS);
    checkNames('option', Object.keys(format), FORMATS);
    const parts = { ...this.parts };
    if (format.defaultScheme !== undefined) parts.scheme ??= parseScheme(format.defaultScheme);
    const defaultPort = DEFAULT_PORTS.get(parts.scheme ?? '');
    if (format.defaultPort === 'show') parts.port ??= defaultPort;
    if (format.defaultPort === 'hide' && parts.port === defaultPort) parts.port = undefined;
    if (format.idn) parts.host &&= format.idn === 'ascii' ? asciiHost(parts.host) : unicodeHost(parts.host);
    if (format.decode && part !== 'url' && part !== 'port' && parts[part]) {
      parts[part] = percentDecodeText(part === 'query' ? parts[part].replaceAll('+', ' ') : parts[part]);
    }
    if (format.encode) encodeParts(parts, [...LOGIN_PARTS, 'host', ...RESOURCE_PARTS]);
    return part === 'url' ? formatUrl(parts) : parts[part]?.toString();
  }

  /** Replaces a part. A relative `'url'` is resolved against the URL so far. */
  set(part: UrlPart, value: string | number, options: UrlOptions = {}): this {
    checkNames('URL part', [part], PARTS);
    checkNames('option', Object.keys(options), OPTIONS);
    if (typeof value !== 'string' && typeof value !== 'number') throw new TypeError(`The ${part} must be a string`);
    const text = String(value);
    const { parts } = this;
    if (part === 'url') this.parts = this.parse(text, options);
    else if (part === 'scheme') parts.scheme = knownScheme(parseScheme(text), options);
    else if (part === 'host' && text === '' && options.allowNoHost) parts.host = '';
    else if (part === 'host') Object.assign(parts, parseHost(text));
    else if (part === 'zone') parts.zone = parseZone(text);
    else if (part === 'port') parts.port = parsePort(text);
    else if (part === 'path') parts.path = encodeOrCheck(part, text.startsWith('/') ? text : `/${text}`, options);
    else parts[part] = encodeOrCheck(part, text, options);
    return this;
  }

  /** Removes a part, or with `'url'` all of them. */
  clear(part: UrlPart): this {
    checkNames('URL part', [part], PARTS);
    if (part === 'url') this.parts = new UrlParts();
    else if (part === 'path') this.parts.path = '/';
    else this.parts[part] = undefined;
    return this;
  }

  /** Adds `name=value` to the query, behind an `&`. With `encode`, the first `=` alone is left as it is. */
  appendQuery(pair: string, options: UrlOptions = {}): this {
    const added = new Url().set('query', pair, options).parts.query!;
    const before = this.parts.query ?? '';
    const separator = before === '' || before.endsWith('&') ? '' : '&';
    this.parts.query = before + separator + (options.encode ? added.replace('%3D', '=') : added);
    return this;
  }

  /** The URL that `reference` stands for on the page at this one. */
  resolve(reference: string, options?: UrlOptions): Url {
    return this.clone().set('url', reference, options);
  }

  clone(): Url {
    const copy = new Url();
    Object.assign(copy.parts, this.parts);
    return copy;
  }

  toString(): string {
    return this.href;
  }

  toJSON(): string {
    return this.href;
  }

  private parse(text: string, options: UrlOptions): UrlParts {
    const { scheme, host } = this.parts;
    const isBase = scheme === 'file' || (scheme !== undefined && host !== undefined);
    const parts = parseUrl(isBase ? joinUrl(this.parts, text) : text, {
      ...options,
      allowNoHost: options.allowNoHost || (host === '' && !/^[^/?#]*:|^\/\//.test(text)),
      allowSpace: options.allowSpace || options.encode,
    });
    if (parts.scheme !== scheme) knownScheme(parts.scheme!, options);
    if (options.encode) encodeParts(parts, RESOURCE_PARTS);
    return parts;
  }
}

function encodeOrCheck(part: keyof typeof DELIMITERS, text: string, options: UrlOptions): string {
  if (options.encode) {
    const encoded = percentEncode(text, part === 'path' ? NOT_IN_PATH : undefined);
    return part === 'query' ? encoded.replaceAll('%20', '+') : encoded;
  }
  checkCharacters(text, options.allowSpace);
  const delimiter = text.match(DELIMITERS[part])?.[0];
  return delimiter ? malformed(`its ${part} cannot hold "${delimiter}" unless that is encoded`) : text;
}

function knownScheme(scheme: string, options: UrlOptions): string {
  if (options.allowUnknownScheme || DEFAULT_PORTS.has(scheme)) return scheme;
  throw new TransferError(Code.UnsupportedProtocol, `the scheme "${scheme}" is not known (see allowUnknownScheme)`);
}

function checkNames(kind: string, names: readonly string[], known: readonly string[]): void {
  for (const name of names) if (!known.includes(name)) refuseUnknown(kind, String(name), known);
}
