import {
  type Cancel,
  type CheckedOptions,
  Code,
  Defaults,
  type LookupCallback,
  type LookupRequest,
  type TransferResponse,
} from '../../../include-types/index.js';
import { messageOf, TransferError } from '../../errors/transfer-error.js';
import { fingerprint } from '../fingerprint.js';
import { decodeAddresses, encodeQuery, RecordType } from './doh-message.js';
import { joinFamilies, NoSuchName } from './families.js';

/** Runs an internal transfer, outside the connection caps. It calls `done` later, and not after it is cancelled. */
export type StartTransfer = (
  options: CheckedOptions,
  done: (error: Error | undefined, response: TransferResponse<unknown> | undefined) => void,
) => Cancel;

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
  start: StartTransfer,
  callback: LookupCallback,
): Cancel {
  const types = TYPES[family];
  const callbacks = joinFamilies(types.length, callback, onPartial);
  const cancels = types.map((type, index) =>
    start(queryOptions(options, encodeQuery(host, type)), (error, response) => {
      let ips: string[] = [];
      let failure: Error | undefined;
      try {
        ips = decodeAddresses(messageIn(error, response), type);
        if (ips.length === 0) failure = new NoSuchName('the DoH server has no address for it');
      } catch (thrown) {
        failure = thrown as Error;
      }
      callbacks[index](failure, ips);
    }),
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
    // Others may come to wait for the same answer, so one transfer's limit is no measure. The last to leave cancels it.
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

function messageIn(cause: Error | undefined, response: TransferResponse<unknown> | undefined): Buffer {
  if (cause || !response) {
    throw new TransferError(Code.CouldNotResolveHost, `the DoH request failed: ${messageOf(cause)}`, { cause });
  }
  if (response.status < 200 || response.status > 299) {
    throw new TransferError(Code.CouldNotResolveHost, `the DoH server answered with status ${response.status}`);
  }
  return response.content as Buffer;
}
