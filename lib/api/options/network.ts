import type { DnsOptions, NetworkOptions } from '../../../include-types/index.js';
import { amount, boolean, callback, either, group, integer, listOf, oneOf, refuse, string } from './checks.js';
import type { Check, Checks } from './checks.js';
import { remembered } from './remembered.js';

const port = integer(0, 65535);
const resolverName = oneOf('system', 'c-ares');

const portRange: Check<readonly [number, number]> = (value, name) => {
  const [first, last, extra] = listOf(port)(value, name);
  return first <= last && extra === undefined ? [first, last] : refuse(name, 'a port, or [first, last]', value);
};

export const networkChecks: Checks<NetworkOptions> = {
  resolve: remembered(listOf(string)),
  connectTo: remembered(listOf(string)),
  allowAddress: callback,
  ipVersion: oneOf(4, 6),
  dns: remembered(
    group<DnsOptions>({
      resolver: (value, name) => (typeof value === 'function' ? callback : resolverName)(value, name),
      servers: listOf(string),
      dohUrl: string,
      dohVerify: boolean,
      cacheMs: amount,
    }),
  ),
  happyEyeballsMs: amount,
  unixSocket: string,
  localAddress: string,
  localPort: either(port, remembered(portRange)),
  freshConnect: boolean,
  forbidReuse: boolean,
};
