import type { BlockList } from 'node:net';

// The ranges are those of IANA's special-purpose address registries (RFC 6890).
const SPECIAL_IPV4 = [
  '0.0.0.0/8', // this network
  '10.0.0.0/8', // private
  '100.64.0.0/10', // carrier-grade NAT
  '127.0.0.0/8', // loopback
  '169.254.0.0/16', // link-local
  '172.16.0.0/12', // private
  '192.0.0.0/24', // protocol assignments
  '192.0.2.0/24', // documentation
  '192.88.99.0/24', // 6to4 relays
  '192.168.0.0/16', // private
  '198.18.0.0/15', // benchmarking
  '198.51.100.0/24', // documentation
  '203.0.113.0/24', // documentation
  '224.0.0.0/3', // multicast, reserved and broadcast
];
const SPECIAL_IPV6 = [
  // All but 2000::/3, and so loopback, mapped, NAT64, unique local, link-local and multicast.
  '::/3',
  '4000::/2',
  '8000::/1',
  '2001::/23', // protocol assignments, with Teredo
  '2001:db8::/32', // documentation
  '2002::/16', // 6to4, which holds an IPv4 address
  '3fff::/20', // documentation
];

/** A list for each family, because a BlockList matches IPv4 addresses against the mapped range of IPv6 too. */
let special: Record<'ipv4' | 'ipv6', BlockList> | undefined;

/** An `allowAddress` for untrusted URLs. It allows only unicast addresses of the public Internet. */
export function publicAddressesOnly(ip: string): boolean {
  const version = process.getBuiltinModule('node:net').isIP(ip);
  if (version === 0 || ip.includes('%')) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  special ??= { ipv4: blockList(SPECIAL_IPV4, 'ipv4'), ipv6: blockList(SPECIAL_IPV6, 'ipv6') };
  return !special[family].check(ip, family);
}

function blockList(ranges: readonly string[], family: 'ipv4' | 'ipv6'): BlockList {
  const list = new (process.getBuiltinModule('node:net').BlockList)();
  for (const [network, bits] of ranges.map((range) => range.split('/'))) list.addSubnet(network, Number(bits), family);
  return list;
}
