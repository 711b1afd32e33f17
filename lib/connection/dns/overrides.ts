import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { familyOf } from '../../url/ip.js';
import { canonicalHost } from '../../url/host.js';

type Overrides = ReadonlyMap<string, readonly string[]>;

/** A leading `-` takes back an earlier entry. A `+`, with which curl lets an entry expire, changes nothing here. */
const ENTRY = /^([+-]?)(\[[^\]]+\]|[^:[\]]+):(\d+)(?::(.*))?$/;

const parsed = new WeakMap<readonly string[], Overrides>();

/** The addresses that the `resolve` option gives for a host and port. */
export function overriddenAddresses(
  entries: readonly string[],
  host: string,
  port: number,
): readonly string[] | undefined {
  const overrides = overridesFrom(entries);
  return overrides.get(`${host.toLowerCase()}:${port}`) ?? overrides.get(`*:${port}`);
}

/** Throws if an entry is malformed. */
export function overridesFrom(entries: readonly string[]): Overrides {
  let overrides = parsed.get(entries);
  if (!overrides) parsed.set(entries, (overrides = parse(entries)));
  return overrides;
}

function parse(entries: readonly string[]): Overrides {
  const overrides = new Map<string, readonly string[]>();
  for (const entry of entries) {
    const [, sign, host = '', port, list = ''] = ENTRY.exec(entry) ?? [];
    const key = `${canonicalHost(host)}:${Number(port)}`;
    const ips = list.split(',').filter(Boolean).map(canonicalHost);
    const usable = ips.length > 0 && ips.every((ip) => familyOf(ip) !== 0) && Number(port) <= 65535;
    if (sign === '-') overrides.delete(key);
    else if (usable) overrides.set(key, ips);
    else throw new TransferError(Code.OptionSyntax, `resolve "${entry}" is not host:port:ip[,ip]`);
  }
  return overrides;
}
