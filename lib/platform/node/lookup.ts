import type { Resolver } from 'node:dns/promises';
import type { Cancel, LookupCallback, LookupRequest } from '../../../include-types/index.js';
import { joinFamilies } from '../../connection/dns/families.js';
import { lacksDescriptors, systemCode } from '../../errors/transfer-error.js';
import { ipFamily } from '../../url/ip.js';
import { nodeFiles } from './files.js';
import { hostsFileAddresses } from './hosts-file.js';

/** The failures of one DNS server. Node has c-ares take them as final, though another server might answer. */
const SERVER_FAILURES = ['ESERVFAIL', 'EREFUSED', 'ENOTIMP', 'EFORMERR', 'EBADRESP'];

/** The c-ares channels that have queries under way, by their servers. */
const channels = new Map<string, { resolver: Resolver; users: number }>();

export function lookUp(request: LookupRequest, callback: LookupCallback): Cancel {
  const lookup = new Lookup(request, callback);
  return () => lookup.end();
}

class Lookup {
  private ended = false;
  private readonly releases: Cancel[] = [];

  constructor(
    private readonly request: LookupRequest,
    callback: LookupCallback,
  ) {
    const queries = this.start();
    const finish: LookupCallback = (error, ips) => {
      this.end();
      callback(error, ips);
    };
    joinFamilies(queries.length, finish, request.onPartial).forEach((done, at) =>
      queries[at].then(
        (ips) => this.ended || done(undefined, ips),
        (error: Error) => this.ended || done(error, []),
      ),
    );
  }

  end(): void {
    this.ended = true;
    for (const release of this.releases.splice(0)) release();
  }

  private start(): Promise<readonly string[]>[] {
    const { host, family, resolver } = this.request;
    if (resolver === 'system') return [askSystem(this.request)];
    try {
      const listed = hostsFileAddresses(host).filter((ip) => family === 0 || ipFamily(ip) === family);
      if (listed.length > 0) return [Promise.resolve(listed)];
    } catch (error) {
      return [Promise.reject(error)];
    }
    return (family === 0 ? [4, 6] : [family]).map((each) => this.askServers(each === 4 ? 'resolve4' : 'resolve6'));
  }

  /** c-ares itself goes on from a server that is silent or down. After any other failure, the next one comes first. */
  private async askServers(query: 'resolve4' | 'resolve6'): Promise<string[]> {
    let servers = this.request.servers ?? [];
    for (let asked = 1; ; asked++) {
      const { resolver, release } = openChannel(servers);
      this.releases.push(release);
      try {
        return await resolver[query](this.request.host);
      } catch (error) {
        if (systemCode(error) === 'ECONNREFUSED') throw descriptorShortage() ?? error;
        if (this.ended || !SERVER_FAILURES.includes(systemCode(error) ?? '')) throw error;
        if (servers.length === 0) servers = resolver.getServers();
        if (asked >= servers.length) throw error;
        servers = [...servers.slice(1), servers[0]];
      }
    }
  }
}

async function askSystem({ host, family }: LookupRequest): Promise<string[]> {
  try {
    const answers = await process.getBuiltinModule('node:dns/promises').lookup(host, { all: true, family });
    return answers.map(({ address }) => address);
  } catch (error) {
    throw descriptorShortage() ?? error;
  }
}

/** Without a descriptor, `getaddrinfo` may say that there is no such name, and c-ares that the server is down. */
function descriptorShortage(): Error | undefined {
  try {
    const release = nodeFiles.reserve!();
    return void release();
  } catch (error) {
    return lacksDescriptors(error) ? (error as Error) : undefined;
  }
}

/** c-ares can only cancel all of a channel's queries, so that happens when nobody waits for any. */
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
