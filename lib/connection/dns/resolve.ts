import {
  Code,
  Defaults,
  type Cancel,
  type Dialogue,
  type IpFamily,
  type LookupCallback,
} from '../../../include-types/index.js';
import { whenSettled } from '../../async/promises.js';
import { messageOf, systemCode, TransferError } from '../../errors/transfer-error.js';
import { cacheFor } from '../caches.js';
import { fingerprint, identityOf } from '../fingerprint.js';
import type { ConnectContext } from '../reactor.js';
import type { Answer, StartLookup } from './cache.js';
import { dohKey, lookUpOverHttps } from './doh.js';
import { familyOf } from '../../url/ip.js';
import { overriddenAddresses } from './overrides.js';

const LOOPBACK = ['127.0.0.1', '::1'];
/** RFC 6761, section 6.3. */
const LOCALHOST = /(^|\.)localhost\.?$/i;
/** How long one family's addresses wait for the other's (RFC 8305, section 3). */
const RESOLUTION_DELAY_MS = 50;

/** The addresses of a host, for one transfer. More may come while the first are being tried. It must be closed. */
export class Resolution {
  private readonly answer: Answer;

  /** `failure` is the code to fail with. */
  constructor(
    private readonly transfer: ConnectContext,
    private readonly host: string,
    port: number,
    private readonly family: IpFamily = transfer.options.ipVersion ?? 0,
    private readonly failure: Code = Code.CouldNotResolveHost,
  ) {
    // RFC 7686: such a name must never reach DNS.
    if (/\.onion\.?$/i.test(host)) throw new TransferError(failure, `${host} is an onion name, which is not looked up`);
    const overridden = transfer.options.resolve && overriddenAddresses(transfer.options.resolve, host, port);
    if (overridden) this.answer = known(overridden);
    else if (familyOf(host) !== 0) {
      this.answer = known([host]);
      this.family = 0;
    } else this.answer = LOCALHOST.test(host) ? known(LOOPBACK) : lookUp(transfer, host, family);
  }

  /** Those that have come. */
  get ips(): readonly string[] {
    const { family, answer } = this;
    return family === 0 ? answer.ips : answer.ips.filter((ip) => familyOf(ip) === family);
  }

  get pending(): boolean {
    return this.answer.pending;
  }

  /** Waits for all the addresses or, if one family is late, for some that are `enough`. There is at least one. */
  *wait(enough: (ip: string) => boolean = () => true): Dialogue {
    const { transfer, answer, family, host } = this;
    while (answer.pending && !(answer.ips.some(enough) && transfer.reached(answer.time + RESOLUTION_DELAY_MS))) yield;
    if (this.ips.length > 0) return;
    const { error } = answer;
    const reason = error
      ? (systemCode(error) ?? messageOf(error))
      : `it has no ${family ? `IPv${family} ` : ''}address`;
    throw new TransferError(this.failure, `could not resolve ${host}: ${reason}`, { cause: error });
  }

  /** `reachable` says whether one of the addresses has proved good, so that half an answer is worth keeping. */
  close(reachable: boolean): void {
    this.answer.release?.(this.transfer, reachable);
  }
}

/** The addresses of a host, for a caller that can try only one of them. It waits for IPv4, if there is any. */
export function* resolve(
  transfer: ConnectContext,
  host: string,
  port: number,
  family?: IpFamily,
): Dialogue<readonly string[]> {
  const resolution = new Resolution(transfer, host, port, family);
  const isIpv4 = (ip: string): boolean => familyOf(ip) === 4;
  let reachable = false;
  try {
    yield* resolution.wait(isIpv4);
    reachable = resolution.ips.some(isIpv4);
    return resolution.ips;
  } finally {
    resolution.close(reachable);
  }
}

function known(ips: readonly string[], error?: Error): Answer {
  return { ips, error, pending: false, time: 0 };
}

function lookUp(transfer: ConnectContext, host: string, family: IpFamily): Answer {
  const { options, reactor } = transfer;
  const { dns, share } = options;
  const cache = cacheFor('dns', share, reactor.caches);
  const maxAgeMs = dns?.cacheMs ?? Defaults.dnsCacheMs;
  const key = `${host.toLowerCase()} ${family} ${fingerprint(dns)} ${dns?.dohUrl ? dohKey(options) : ''}`;
  // A look-up moves only while its platform's loop does. A DoH query is a transfer of one Multi, and ends with that.
  const scope = identityOf(dns?.dohUrl ? reactor : reactor.platform);
  try {
    return cache.find(transfer, key, scope, maxAgeMs, chooseResolver(transfer, host, family));
  } catch (error) {
    return known([], error as Error);
  }
}

function chooseResolver({ options, reactor }: ConnectContext, host: string, family: IpFamily): StartLookup {
  const { dohUrl, servers, resolver = servers ? 'c-ares' : 'system' } = options.dns ?? {};
  return (done, onPartial) => {
    if (dohUrl) return lookUpOverHttps({ host, family, onPartial }, options, reactor, done);
    if (typeof resolver === 'function') return callResolver(() => resolver(host, family), done);
    return reactor.platform.lookup({ host, family, resolver: servers ? 'c-ares' : resolver, servers, onPartial }, done);
  };
}

function callResolver(resolver: () => unknown, done: LookupCallback): Cancel {
  let cancelled = false;
  const fail = (error: unknown): unknown => cancelled || done(error as Error, []);
  const succeed = (ips: unknown): unknown => {
    if (!Array.isArray(ips) || !ips.every((ip) => typeof ip === 'string' && familyOf(ip) !== 0)) {
      return fail(new TypeError('the resolver must give an array of IP addresses'));
    }
    return cancelled || done(undefined, [...ips]);
  };
  try {
    whenSettled(resolver(), succeed, fail);
  } catch (error) {
    fail(error);
  }
  return () => void (cancelled = true);
}
