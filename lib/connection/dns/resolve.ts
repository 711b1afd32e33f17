import {
  Code,
  Defaults,
  type Cancel,
  type Dialogue,
  type IpFamily,
  type LookupCallback,
  type ResolverFunction,
} from '../../../include-types/index.js';
import { messageOf, systemCode, TransferError } from '../../errors/transfer-error.js';
import { cacheFor } from '../caches.js';
import { fingerprint } from '../fingerprint.js';
import type { Caller } from '../reactor.js';
import type { Answer } from './cache.js';
import { dohKey, lookUpOverHttps } from './doh.js';
import { familyOf, overriddenAddresses } from './overrides.js';

const LOOPBACK = ['127.0.0.1', '::1'];

/** The addresses of a host, of which there is at least one. `failure` is the code to fail with. */
export function* resolve(
  caller: Caller,
  host: string,
  port: number,
  family: IpFamily = caller.options.ipVersion ?? 0,
  failure: Code = Code.CouldNotResolveHost,
): Dialogue<readonly string[]> {
  // RFC 7686: such a name must never reach DNS.
  if (/\.onion\.?$/i.test(host)) throw new TransferError(failure, `${host} is an onion name, which is not looked up`);
  const known = knownAddresses(caller, host, port);
  const { error, ips } = known ? { error: undefined, ips: known } : yield* lookUp(caller, host, family);
  const usable = family === 0 ? ips : ips.filter((ip) => familyOf(ip) === family);
  if (usable.length > 0) return usable;
  const reason = error ? (systemCode(error) ?? messageOf(error)) : `it has no ${family ? `IPv${family} ` : ''}address`;
  throw new TransferError(failure, `could not resolve ${host}: ${reason}`, { cause: error });
}

function knownAddresses({ options }: Caller, host: string, port: number): readonly string[] | undefined {
  const overridden = options.resolve && overriddenAddresses(options.resolve, host, port);
  if (overridden) return overridden;
  if (familyOf(host) !== 0) return [host];
  // RFC 6761, section 6.3.
  return /(^|\.)localhost\.?$/i.test(host) ? LOOPBACK : undefined;
}

function* lookUp(caller: Caller, host: string, family: IpFamily): Dialogue<Answer> {
  const { dns, share } = caller.options;
  const cache = cacheFor('dns', share, caller.reactor.caches);
  const key = `${host.toLowerCase()} ${family} ${fingerprint(dns)} ${dns?.dohUrl ? dohKey(caller.options) : ''}`;
  try {
    return yield* cache.find(caller, key, dns?.cacheMs ?? Defaults.dnsCacheMs, (done) =>
      ask(caller, host, family, done),
    );
  } catch (error) {
    return { error: error as Error, ips: [] };
  }
}

function ask({ options, reactor }: Caller, host: string, family: IpFamily, done: LookupCallback): Cancel {
  const { dohUrl, servers, resolver = servers ? 'c-ares' : 'system' } = options.dns ?? {};
  if (dohUrl) return lookUpOverHttps(host, family, options, reactor.startInternal.bind(reactor), done);
  if (typeof resolver === 'function') return askFunction(resolver, host, family, done);
  return reactor.platform.lookup({ host, family, resolver: servers ? 'c-ares' : resolver, servers }, done);
}

function askFunction(resolver: ResolverFunction, host: string, family: IpFamily, done: LookupCallback): Cancel {
  let cancelled = false;
  const checked = async (): Promise<readonly string[]> => {
    const ips = await resolver(host, family);
    if (Array.isArray(ips) && ips.every((ip) => typeof ip === 'string' && familyOf(ip) !== 0)) return [...ips];
    throw new TypeError('the resolver must give an array of IP addresses');
  };
  checked().then(
    (ips) => cancelled || done(undefined, ips),
    (error: Error) => cancelled || done(error, []),
  );
  return () => void (cancelled = true);
}
