import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { canonicalHost, type HostPort } from '../url/host.js';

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
