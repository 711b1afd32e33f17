import {
  type Cancel,
  type CheckedOptions,
  Defaults,
  type LookupCallback,
  type LookupRequest,
  type TransferResponse,
} from '../../../include-types/index.js';
import { fingerprint } from '../fingerprint.js';
import type { Reactor } from '../reactor.js';
import { decodeAddresses, dohFailure, encodeQuery, RecordType } from './doh-message.js';
import { joinFamilies, NoSuchName } from './families.js';

const MEDIA_TYPE = 'application/dns-message';
const MAX_MESSAGE_BYTES = 65_535;
const TYPES = { 0: [RecordType.AAAA, RecordType.A], 4: [RecordType.A], 6: [RecordType.AAAA] } as const;

/**
 * Looks `host` up at `options.dns.dohUrl` (RFC 8484), with one request for each family. A name that DNS cannot carry
 * throws at once.
 */
export function lookUpOverHttps(
  { host, family, onPartial }: Omit<LookupRequest, 'resolver'>,
  options: CheckedOptions,
  reactor: Reactor,
  callback: LookupCallback,
): Cancel {
  const types = TYPES[family];
  const callbacks = joinFamilies(types.length, callback, onPartial);
  const cancels = types.map((type, index) =>
    reactor.startInternal(
      queryOptions(options, encodeQuery(host, type)),
      (response) => readAnswer(response, type, callbacks[index]),
      (cause) => callbacks[index](dohFailure(`the DoH request failed: ${cause.message}`, { cause }), []),
    ),
  );
  return () => cancels.forEach((cancel) => cancel());
}

/** Equal for transfers that would reach and trust the DoH server alike. Only they may share an answer or a failure. */
export function dohKey({ tls, resolve, allowAddress, localAddress = '' }: CheckedOptions): string {
  return `${[tls, resolve, allowAddress].map(fingerprint).join()} ${localAddress}`;
}

/** The request keeps the user's view of the network and of whom to trust, and none of their secrets or callbacks. */
function queryOptions(options: CheckedOptions, query: Buffer): CheckedOptions {
  const { dohUrl, dohVerify, ...dns } = options.dns ?? {};
  const { ca, extraCa, systemCa, crl, minVersion, maxVersion, curves } = options.tls ?? {};
  const { resolve, allowAddress, localAddress, tcpKeepAliveMs, logger } = options;
  return {
    url: dohUrl,
    defaultScheme: 'https',
    allowedSchemes: ['https'],
    proxy: '',
    headers: [
      ['Accept', MEDIA_TYPE],
      ['Content-Type', MEDIA_TYPE],
    ],
    body: query,
    retryUnsafe: true,
    maxBodyBytes: MAX_MESSAGE_BYTES,
    // Others may come to wait for the same answer, so no one transfer's timeout applies. The last to leave cancels it.
    timeoutMs: Defaults.connectTimeoutMs,
    tls: { ca, extraCa, systemCa, crl, minVersion, maxVersion, curves, verify: dohVerify },
    dns,
    resolve,
    allowAddress,
    localAddress,
    tcpKeepAliveMs,
    logger,
  };
}

function readAnswer({ status, content }: TransferResponse<unknown>, type: RecordType, callback: LookupCallback): void {
  let ips: string[];
  try {
    if (status < 200 || status > 299) throw dohFailure(`the DoH server answered with status ${status}`);
    ips = decodeAddresses(content as Buffer, type);
  } catch (error) {
    return callback(error as Error, []);
  }
  callback(ips.length > 0 ? undefined : new NoSuchName('the DoH server has no address for it'), ips);
}
