import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

export interface Place {
  readonly host: string;
  readonly port: number;
}

const RULE = /^(\[[^\]]*\]|[^:[\]]*):(\d*):(\[[^\]]*\]|[^:[\]]*)(?::(\d*))?$/;

/** Where the first matching `host:port:otherHost:otherPort` rule sends a connection, if that is elsewhere. */
export function applyConnectTo(rules: readonly string[], { host, port }: Place): Place | undefined {
  for (const rule of rules) {
    const [, fromHost, fromPort, toHost, toPort] = RULE.exec(rule) ?? [];
    if (fromHost === undefined || Number(toPort) > 65535) {
      throw new TransferError(Code.OptionSyntax, `connectTo "${rule}" is not host:port:otherHost:otherPort`);
    }
    if (fromHost && withoutBrackets(fromHost) !== host.toLowerCase()) continue;
    if (fromPort && Number(fromPort) !== port) continue;
    if (!toHost && !toPort) continue;
    const other = { host: withoutBrackets(toHost) || host, port: toPort ? Number(toPort) : port };
    return other.host === host && other.port === port ? undefined : other;
  }
  return undefined;
}

export function withoutBrackets(host: string): string {
  const [name, zone] = host.replace(/^\[(.*)\]$/, '$1').split(/%(?:25)?/);
  return zone ? `${name.toLowerCase()}%${zone}` : name.toLowerCase();
}

/** As it is written beside a port. */
export function showPlace(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
