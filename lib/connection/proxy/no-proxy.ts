import { withoutFinalDot } from '../../url/host.js';
import { ipFamily, parseIp } from '../../url/ip.js';
import { BoundedMap } from '../../collections/bounded-map.js';

interface Network {
  readonly address: Uint8Array;
  readonly prefixBits: number;
}

interface Exemptions {
  readonly domains: ReadonlySet<string>;
  readonly networks: readonly Network[];
}

const parsedLists = new BoundedMap<string, Exemptions>(16);

/**
 * Whether a `no_proxy` list names this host, by curl's rules: `*` alone names all, a name covers itself and the names
 * below it, and an address or a CIDR range covers only hosts that are written as addresses.
 */
export function isExempt(host: string, list: string): boolean {
  if (list === '*') return true;
  let exemptions = parsedLists.get(list);
  if (!exemptions) parsedLists.set(list, (exemptions = parseList(list)));

  if (ipFamily(host) === 0) return coversName(exemptions.domains, withoutFinalDot(host.toLowerCase()));
  const address = parseIp(host)!;
  return exemptions.networks.some((network) => coversAddress(network, address));
}

function parseList(list: string): Exemptions {
  const domains = new Set<string>();
  const networks: Network[] = [];
  for (const entry of list.toLowerCase().split(/[\s,]+/)) {
    const network = parseNetwork(entry);
    if (network) networks.push(network);
    else domains.add(entry.replace(/^\.|\.$/g, ''));
  }
  domains.delete('');
  return { domains, networks };
}

function parseNetwork(entry: string): Network | undefined {
  const [, ip, bits] = /^\[?([\da-f:.]+)\]?(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const address = ip === undefined ? undefined : parseIp(ip);
  if (!address) return undefined;
  const prefixBits = bits === undefined ? address.length * 8 : Number(bits);
  return prefixBits <= address.length * 8 ? { address, prefixBits } : undefined;
}

function coversName(domains: ReadonlySet<string>, name: string): boolean {
  let start = 0;
  do {
    if (domains.has(name.slice(start))) return true;
    start = name.indexOf('.', start) + 1;
  } while (start > 0);
  return false;
}

function coversAddress(network: Network, address: Uint8Array): boolean {
  if (address.length !== network.address.length) return false;
  for (let at = 0, bitsLeft = network.prefixBits; bitsLeft > 0; at++, bitsLeft -= 8) {
    if ((address[at] ^ network.address[at]) >> Math.max(0, 8 - bitsLeft) !== 0) return false;
  }
  return true;
}
