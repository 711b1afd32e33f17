import type { Resolver } from 'node:dns/promises';
import type { Cancel, IpFamily, LookupCallback, LookupRequest } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';
import { hostsFileAddresses } from './hosts-file.js';

/** The c-ares channels that have questions out, by their servers. */
const channels = new Map<string, { resolver: Resolver; users: number }>();

export function lookUp(request: LookupRequest, callback: LookupCallback): Cancel {
  let settled = false;
  let release: Cancel | undefined;
  const settle = (): boolean => {
    if (settled) return false;
    release?.();
    return (settled = true);
  };
  const ask = async (): Promise<readonly string[]> => {
    if (request.resolver === 'system') return askSystem(request);
    const listed = hostsFileAddresses(request.host).filter((ip) => isOfFamily(ip, request.family));
    if (listed.length > 0) return listed;
    const channel = openChannel(request.servers ?? []);
    release = channel.release;
    return askServers(channel.resolver, request);
  };
  ask().then(
    (ips) => settle() && callback(undefined, ips),
    (error: Error) => settle() && callback(error, []),
  );
  return settle;
}

function isOfFamily(ip: string, family: IpFamily): boolean {
  return family === 0 || ipFamily(ip) === family;
}

async function askSystem({ host, family }: LookupRequest): Promise<string[]> {
  const answers = await process.getBuiltinModule('node:dns/promises').lookup(host, { all: true, family });
  return answers.map(({ address }) => address);
}

async function askServers(resolver: Resolver, { host, family }: LookupRequest): Promise<string[]> {
  const answers = await Promise.allSettled([
    family === 6 ? [] : resolver.resolve4(host),
    family === 4 ? [] : resolver.resolve6(host),
  ]);
  const ips = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  const refusal = answers.find((answer) => answer.status === 'rejected');
  if (ips.length === 0 && refusal) throw refusal.reason;
  return ips;
}

/** c-ares can only cancel all of a channel's questions, so that happens when nobody waits for any. */
function openChannel(servers: readonly string[]): { resolver: Resolver; release: Cancel } {
  const key = servers.join();
  let channel = channels.get(key);
  if (!channel) {
    const resolver = new (process.getBuiltinModule('node:dns/promises').Resolver)();
    if (servers.length > 0) resolver.setServers(servers);
    channels.set(key, (channel = { resolver, users: 0 }));
  }
  channel.users++;
  const release = (): void => {
    if (--channel.users > 0) return;
    channels.delete(key);
    channel.resolver.cancel();
  };
  return { resolver: channel.resolver, release };
}
