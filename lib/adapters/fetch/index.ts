import { checkOptions } from '../../api/options/index.js';
import { refuse } from '../../checks/checks.js';
import { Multi, transfer, type TransferOptions } from '../../index.js';
import { exchange } from './exchange.js';
import { checkIntegrity } from './integrity.js';
import { firstHop, nextHop } from './hop.js';

/** The options that change neither the request nor fetch's rules. */
const TAKEN = [
  ...(['proxy', 'noProxy', 'preProxy', 'proxyAuth', 'proxyHeaders', 'proxyTls', 'proxyTunnel'] as const),
  ...(['allowAddress', 'allowedSchemes', 'resolve', 'connectTo', 'dns', 'ipVersion', 'happyEyeballsMs'] as const),
  ...(['unixSocket', 'localAddress', 'localPort', 'freshConnect', 'forbidReuse', 'tls', 'httpVersion'] as const),
  ...(['tcpKeepAliveMs', 'tcpNoDelay'] as const),
  ...(['auth', 'netrc', 'cookie', 'cookies', 'share', 'userAgent', 'decompress', 'retryUnsafe', 'priority'] as const),
  ...(['timeoutMs', 'connectTimeoutMs', 'queueTimeoutMs', 'stallTimeoutMs', 'lowSpeed'] as const),
  ...(['maxBodyBytes', 'maxHeaderBytes', 'maxReceiveRate', 'maxSendRate', 'onDebug', 'logger'] as const),
];

/** Options for every transfer of a `fetch`, such as `proxy`, `tls`, `share` and `allowAddress`. */
export interface FetchOptions extends Pick<TransferOptions, (typeof TAKEN)[number]> {
  /** The Multi whose connections it uses. Default: the one behind `transfer`. */
  multi?: Multi;
}

export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

const REDIRECTS = [301, 302, 303, 307, 308];

/** A `fetch` with options of its own. */
export function createFetch({ multi, ...given }: FetchOptions = {}): Fetch {
  const copy: FetchOptions = checkOptions(given);
  const refused = Object.keys(given).find((name) => !(TAKEN as string[]).includes(name));
  if (refused) throw new TypeError(`createFetch does not take the option "${refused}". It takes: ${TAKEN.join(', ')}`);
  if (multi !== undefined && !(multi instanceof Multi)) refuse('multi', 'a Multi', multi);
  if (given.cookies && !given.share) throw new TypeError('The option "cookies" needs a "share" to keep them in');
  const options = { ...copy, decompress: given.decompress ?? true };

  return async function fetch(input, init) {
    const request = new Request(input, init);
    // A Request hears of an abort only for as long as it lives, so each exchange holds on to this.
    const call = { signal: init?.signal || input instanceof Request ? request.signal : undefined, request, input };
    call.signal?.throwIfAborted();
    for (let hop = await firstHop(request, init, options); ;) {
      const response = await exchange(multi ?? { transfer }, hop, call);
      const redirects = request.redirect !== 'manual' && REDIRECTS.includes(response.status);
      if (!redirects || (request.redirect === 'follow' && !response.headers.has('location'))) {
        if (request.integrity) await checkIntegrity(response, request.integrity);
        return response;
      }
      await response.body?.cancel().catch(() => {});
      hop = nextHop(hop, response, request.redirect);
    }
  };
}

/** The standard `fetch`, on hawser's engine. */
export const fetch: Fetch = createFetch();
