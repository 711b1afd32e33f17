import type { Address, Cancel, LookupCallback, LookupRequest } from '../../../include-types/index.js';
import type { SimNetwork } from './network.js';
import type { SimHost } from './options.js';
import { systemError } from './system-error.js';
import { withoutFinalDot } from '../../url/host.js';

const familyOf = (ip: string): 4 | 6 => (ip.includes(':') ? 6 : 4);
const isIp = (host: string): boolean => host.includes(':') || /^[\d.]+$/.test(host);

/** The address that the program has when it talks to `ip`. */
export function localIpFor(ip: string): string {
  if (familyOf(ip) === 6) return ip === '::1' ? ip : 'fd00::1';
  return ip.startsWith('127.') ? '127.0.0.1' : '192.168.0.1';
}

/** The DNS of the simulated network. */
export class SimResolver {
  private readonly known = new Map<string, SimHost>([['localhost', { ips: ['127.0.0.1'] }]]);
  private allocated = 0;
  lookups = 0;

  constructor(private readonly network: SimNetwork) {}

  /** Merges `host` into the record for `name`. Gives the addresses. */
  set(name: string, host: SimHost): readonly string[] {
    const merged = { ...this.known.get(name.toLowerCase()), ...host };
    this.known.set(name.toLowerCase(), merged);
    return (merged.ips ??= [this.allocateIp()]);
  }

  /** The address for `host:port` or `[ip]:port`. A new name gets an address of its own. */
  locate(hostAndPort: string): Address {
    const parts = /^(?:\[(.+)\]|([^:]+)):(\d+)$/.exec(hostAndPort);
    if (!parts) throw new TypeError(`"${hostAndPort}" is not an address in the form host:port`);
    const host = parts[1] ?? parts[2];
    const [ip] = isIp(host) ? [host] : this.set(host, {});
    if (ip === undefined) throw new TypeError(`${host} has been given no address`);
    return { ip, port: Number(parts[3]) };
  }

  lookup({ host, family }: LookupRequest, callback: LookupCallback): Cancel {
    this.lookups++;
    const known = isIp(host) ? { ips: [host] } : this.known.get(withoutFinalDot(host.toLowerCase()));
    const ips = known?.ips?.filter((ip) => family === 0 || familyOf(ip) === family) ?? [];
    return this.network.loop.setTimer(known?.lookupMs ?? this.network.roundTrip(), () =>
      callback(ips.length > 0 ? undefined : systemError('ENOTFOUND', 'getaddrinfo', host), ips),
    );
  }

  private allocateIp(): string {
    const number = ++this.allocated;
    return `10.${(number >> 16) & 255}.${(number >> 8) & 255}.${number & 255}`;
  }
}
