import type { DnsOptions, NetworkOptions } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';
import {
  amount,
  boolean,
  callback,
  either,
  group,
  integer,
  listOf,
  oneOf,
  refuse,
  satisfying,
  string,
} from '../../checks/checks.js';
import type { Check, Checks } from '../../checks/checks.js';
import { remembered } from './remembered.js';

export const port = integer(0, 65535);
const resolverName = oneOf('system', 'c-ares');
const socketPath = satisfying<string>('a path', (value) => typeof value === 'string' && value !== '');

const dnsServer = satisfying<string>('an IP address, with or without a port', (value) => {
  if (typeof value !== 'string') return false;
  const [, six, four, number = 53] = /^(?:\[(.*)\]|([\d.]+))(?::(\d+))?$/.exec(value) ?? [];
  return ipFamily(six ?? four ?? value) !== 0 && Number(number) > 0 && Number(number) <= 65535;
});

export const portRange: Check<readonly [number, number]> = (value, name) => {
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
      servers: listOf(dnsServer),
      dohUrl: string,
      dohVerify: boolean,
      cacheMs: amount,
    }),
  ),
  happyEyeballsMs: amount,
  unixSocket: socketPath,
  localAddress: string,
  localPort: either(port, remembered(portRange)),
  tcpKeepAliveMs: integer(0, Number.MAX_SAFE_INTEGER),
  tcpNoDelay: boolean,
  freshConnect: boolean,
  forbidReuse: boolean,
};
