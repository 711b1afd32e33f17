import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { asciiHost } from '../url/host.js';
import { formatIp, parseIp } from '../url/ip.js';

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

/** Nothing that could end a word, a line or an authority in a request to a proxy. */
const HOST = /^[^\0- \x7f/?#@\\%]*(?:%[\w.~-]+\]?)?$/;
const RULE = /^(\[[^\]]*\]|[^:[\]]*):(\d*):(\[[^\]]*\]|[^:[\]]*)(?::(\d*))?$/;

/** Where the first matching `host:port:otherHost:otherPort` rule sends a connection, if that is elsewhere. */
export function applyConnectTo(rules: readonly string[], { host, port }: HostPort): HostPort | undefined {
  for (const [, fromHost, fromPort, toHost, toPort] of rules.map(parseRule)) {
    if (fromHost && canonicalHost(fromHost) !== host) continue;
    if (fromPort && Number(fromPort) !== port) continue;
    if (!toHost && !toPort) continue;
    const other = { host: canonicalHost(toHost) || host, port: toPort ? Number(toPort) : port };
    return other.host === host && other.port === port ? undefined : other;
  }
  return undefined;
}

function parseRule(rule: string): string[] {
  const parts = RULE.exec(rule);
  if (parts && HOST.test(parts[3]) && Number(parts[4] ?? 0) <= 65535) return parts;
  throw new TransferError(Code.OptionSyntax, `connectTo ${JSON.stringify(rule)} is not host:port:otherHost:otherPort`);
}

/** A host as an origin has it: in ASCII and lower case, and an IPv6 address in its shortest form, with no brackets. */
export function canonicalHost(host: string): string {
  const [written, zone] = host.replace(/^\[(.*)\]$/, '$1').split(/%(?:25)?/);
  const ip = parseIp(written);
  const name = ip ? formatIp(ip) : asciiHost(written).toLowerCase();
  return zone ? `${name}%${zone}` : name;
}

/** As it is written beside a port. */
export function formatHostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
