import type { Multi, TransferOptions } from '../../index.js';
import { checkAdapterOptions, TRANSPORT_OPTIONS } from '../options.js';
import type { FetchCall } from './body-stream.js';
import { exchange } from './exchange.js';
import { firstHop, nextHop, plainHop, type Hop } from './hop.js';
import { checkIntegrity } from './integrity.js';
import { fetchLocal, isLocal } from './local.js';

/** The options that change neither the request nor fetch's rules. */
const TAKEN = [...TRANSPORT_OPTIONS, ...(['auth', 'netrc', 'cookie', 'cookies', 'userAgent', 'decompress'] as const)];

/** Options for every transfer of a `fetch`, such as `proxy`, `tls`, `share` and `allowAddress`. */
export interface FetchOptions extends Pick<TransferOptions, (typeof TAKEN)[number]> {
  /** The Multi whose connections it uses. Default: the one behind `transfer`. */
  multi?: Multi;
}

export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

const PLAIN_CALL: FetchCall = { signal: undefined, redirect: 'follow' };

/** A `fetch` with options of its own. */
export function createFetch(given: FetchOptions = {}): Fetch {
  const { multi, options } = checkAdapterOptions('createFetch', TAKEN, given);
  options.decompress ??= true;

  async function fetchRequest(input: string | URL | Request, init: RequestInit | undefined): Promise<Response> {
    const request = new Request(input, init);
    const signal = init?.signal || input instanceof Request ? request.signal : undefined;
    signal?.throwIfAborted();
    if (isLocal(request.url)) return fetchLocal(request, input, options);
    // A Request hears of an abort only for as long as it lives, so each exchange holds on to this.
    const call = { signal, redirect: request.redirect, request, input };
    const response = await follow(multi, await firstHop(request, init, options), call);
    if (request.integrity) await checkIntegrity(response, request.integrity);
    return response;
  }

  return function fetch(input, init) {
    const hop = init === undefined ? plainHop(input, options) : undefined;
    return hop ? follow(multi, hop, PLAIN_CALL) : fetchRequest(input, init);
  };
}

/** Sends `hop`, and those that its redirects lead to. */
async function follow(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Response> {
  const { redirect } = call;
  for (;;) {
    const { response, locations } = await exchange(multi, hop, call);
    if (!locations || redirect === 'manual' || (redirect === 'follow' && locations.length === 0)) return response;
    await response.body?.cancel().catch(() => {});
    hop = nextHop(hop, response.status, locations, redirect);
  }
}

/** The standard `fetch`, on hawser's engine. */
export const fetch: Fetch = createFetch();
