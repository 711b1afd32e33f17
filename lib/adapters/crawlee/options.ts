// A request's options in hawser's terms, joined with those of the client.
import { Defaults, type HeaderList } from '../../../include-types/index.js';
import { withoutUndefined } from '../../checks/checks.js';
import type { TlsOptions, TransferOptions } from '../../index.js';
import { fieldName } from '../../wire/http/fields.js';
import type { CheckedRequest, HttpsOptions, Timeouts } from './request.js';
import type { CrawleeHeaders } from './types.js';

const PROXY_LOGIN = 'proxy-authorization';

/** What all the hops of a request have in common. */
export function transferOptionsOf(request: CheckedRequest, client: TransferOptions): TransferOptions {
  const own: TransferOptions = {
    decompress: request.decompress ?? true,
    httpVersion: request.http2 === false ? '1.1' : undefined,
    localAddress: request.localAddress,
    ipVersion: request.dnsLookupIpVersion,
    // Crawlee holds in memory any body for which it names a type, even one that it asks for as a stream.
    maxBodyBytes: client.maxBodyBytes ?? (request.responseType && Defaults.maxBodyBytesInMemory),
    ...trustOf(request.https ?? {}, client),
    ...timeoutsOf(request.timeout!, client),
    ...proxyOf(request, client),
  };
  return { ...client, ...withoutUndefined(own) };
}

/** An HTTP proxy needs the request's Proxy-Authorization on every hop, and in a tunnel it would go to the server. */
export function moveProxyLogin(headers: CrawleeHeaders, options: TransferOptions): void {
  const login = headers[PROXY_LOGIN];
  const { proxy } = options;
  if (!login || !proxy || (typeof proxy === 'string' && /^socks/i.test(proxy))) return;
  delete headers[PROXY_LOGIN];
  const others = ((options.proxyHeaders ?? []) as HeaderList).filter(([name]) => fieldName(name) !== PROXY_LOGIN);
  options.proxyHeaders = [...others, ['Proxy-Authorization', String(login)]];
}

/** The environment has no say, or a `no_proxy` would send a session's requests from the crawler's own address. */
function proxyOf({ proxyUrl }: CheckedRequest, client: TransferOptions): TransferOptions {
  const noProxy = client.noProxy ?? '';
  if (!proxyUrl) return { proxy: client.proxy ?? '', noProxy };
  // A rotating gateway picks an address for each connection, so one that is kept would carry a block to the next session.
  const forbidReuse = client.forbidReuse ?? true;
  return { proxy: proxyUrl, noProxy, forbidReuse, freshConnect: client.freshConnect ?? forbidReuse };
}

function timeoutsOf(timeouts: Timeouts, client: TransferOptions): TransferOptions {
  const { request, socket, lookup = 0, connect = 0, secureConnect = 0 } = timeouts;
  return {
    timeoutMs: shorter(request, client.timeoutMs),
    stallTimeoutMs: shorter(socket, client.stallTimeoutMs),
    connectTimeoutMs: shorter(lookup + connect + secureConnect, client.connectTimeoutMs),
  };
}

/** 0 stands for no limit. */
function shorter(one: number | undefined, other: number | undefined): number | undefined {
  return one && other ? Math.min(one, other) : one || other;
}

function tlsOf(https: HttpsOptions): TlsOptions {
  // To hawser a string may be a path. To got it is always the PEM text.
  const bytes = (pem: unknown): unknown => (typeof pem === 'string' ? Buffer.from(pem) : pem);
  const version = (name?: string): unknown => name?.replace('TLSv', '').replace(/^1$/, '1.0');
  return withoutUndefined({
    ca: https.certificateAuthority && [https.certificateAuthority].flat().map(bytes),
    cert: bytes(https.certificate),
    key: bytes(https.key),
    passphrase: https.passphrase,
    ciphers: https.ciphers,
    curves: https.ecdhCurve,
    minVersion: version(https.minVersion),
    maxVersion: version(https.maxVersion),
  });
}

/** A certificate is checked if anyone asks. `rejectUnauthorized: false` forbids nothing, as it is Crawlee's default. */
function trustOf(https: HttpsOptions, client: TransferOptions): TransferOptions {
  const tls = { ...client.tls, ...tlsOf(https) };
  const server = asksToVerify(tls) ?? false;
  const proxy = asksToVerify(client.proxyTls) ?? asksToVerify(client.tls) ?? false;
  return {
    tls: { ...tls, verify: https.rejectUnauthorized || server },
    proxyTls: { ...client.proxyTls, verify: https.rejectUnauthorized || proxy },
  };
}

/** Options that would have no effect without the check ask for it. `undefined` if nothing is said either way. */
function asksToVerify({ verify, ca, extraCa, systemCa, crl, verifyName }: TlsOptions = {}): boolean | undefined {
  return verify ?? (ca || extraCa || systemCa || crl || verifyName ? true : undefined);
}
