import { formatIp, numericHost, parseIp } from './ip.js';
import { malformed } from './malformed.js';
import { percentDecode } from './percent.js';

const NOT_IN_NAME = /[\0- \x7f/:#?!@{}[\]\\$'"^`*<>=;,+&()%|]/;
const NOT_ASCII = /[^\0-\x7f]/;
const MAX_LABEL_LENGTH = 63;
const MAX_NAME_LENGTH = 255;
/** Mapping an international name can shorten it, so its length is judged again in Punycode. */
const MAX_UNMAPPED_LENGTH = 4 * MAX_NAME_LENGTH;

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

interface ParsedHost {
  /** A name in the case and script in which it was given, a dotted IPv4 address, or an IPv6 address in brackets. */
  host: string;
  zone: string | undefined;
}

export function parseHost(text: string): ParsedHost {
  if (text.startsWith('[')) return parseBracketed(text);
  const name = text.includes('%') ? Buffer.from(percentDecode(text), 'latin1').toString() : text;
  checkName(name);
  return { host: numericHost(name) ?? name, zone: undefined };
}

function checkName(name: string): void {
  if (name === '') malformed('it has no host');
  if (name.length > MAX_NAME_LENGTH && (name.length > MAX_UNMAPPED_LENGTH || !NOT_ASCII.test(name))) {
    malformed(`the host name is too long: the most is ${MAX_NAME_LENGTH} bytes`);
  }
  if (name === '.' || name.endsWith('..')) malformed('the host name ends with an empty label');
  const bad = NOT_IN_NAME.exec(name);
  if (bad) malformed(`a host name cannot hold ${JSON.stringify(bad[0])}`);
}

function parseBracketed(text: string): ParsedHost {
  // RFC 6874 writes the zone behind `%25`, and people write it behind `%`.
  const [, address, zone] = /^\[([^%\]]*:[^%\]]*)(?:%(?:25)?([^\]]+))?\]$/.exec(text.length < 200 ? text : '') ?? [];
  const bytes = (address && parseIp(address)) || malformed('what stands in brackets is no IPv6 address');
  return { host: `[${formatIp(bytes)}]`, zone: zone && parseZone(zone) };
}

export function parseZone(text: string): string {
  return /^[\w.~-]+$/.test(text) ? text : malformed('the zone of the IPv6 address is no name or number');
}

/** The host with its international labels in Punycode, by UTS 46. */
export function asciiHost(host: string): string {
  if (!NOT_ASCII.test(host)) return host;
  const ascii = process.getBuiltinModule('node:url').domainToASCII(host);
  if (ascii === '') malformed(`${JSON.stringify(host)} is no valid international host name`);
  if (ascii.split('.').some((label) => label.length > MAX_LABEL_LENGTH))
    malformed('the international host name is too long');
  // The mapping can turn a look-alike into the very punctuation that was refused before it.
  checkName(ascii);
  return ascii;
}

export function unicodeHost(host: string): string {
  if (!/(?:^|\.)xn--/i.test(host)) return host;
  return process.getBuiltinModule('node:url').domainToUnicode(host) || malformed(`"${host}" is no valid Punycode`);
}

/** `example.com.` and `example.com` are one host. */
export function withoutFinalDot(host: string): string {
  return host.endsWith('.') ? host.slice(0, -1) : host;
}

/** A host as an origin has it: in ASCII and lower case, and an IPv6 address in its shortest form, with no brackets. */
export function canonicalHost(host: string): string {
  const [written, zone] = host.replace(/^\[(.*)\]$/, '$1').split(/%(?:25)?/);
  const ip = parseIp(written);
  const name = ip ? formatIp(ip) : asciiHost(written).toLowerCase();
  return zone ? `${name}%${zone}` : name;
}

/** `host:port`, with an IPv6 address in brackets. */
export function formatHostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
