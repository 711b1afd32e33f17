import type { Multi, TransferOptions } from '../../index.js';
import { checkAdapterOptions, TRANSPORT_OPTIONS } from '../options.js';
import { readOrdinary, readRequest, requestOf, signalOf } from './arguments.js';
import type { FetchCall } from './body-stream.js';
import { exchange } from './exchange.js';
import { firstHop, nextHop, type Hop } from './hop.js';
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

/** A `fetch` with options of its own. */
export function createFetch(given: FetchOptions = {}): Fetch {
  const { multi, options } = checkAdapterOptions('createFetch', TAKEN, given);
  options.decompress ??= true;

  async function fetchRequest(input: string | URL | Request, init: RequestInit | undefined): Promise<Response> {
    const request = requestOf(input, init);
    const signal = signalOf(request, input, init);
    signal?.throwIfAborted();
    if (isLocal(request.url)) return fetchLocal(request, input, options);
    // A Request hears of an abort only for as long as it lives, so each exchange holds on to this.
    const call = { signal, redirect: request.redirect, request, input };
    const response = await follow(multi, firstHop(await readRequest(request, init), options), call);
    if (request.integrity) await checkIntegrity(response, request.integrity);
    return response;
  }

  return async function fetch(input, init) {
    const ordinary = readOrdinary(input, init);
    if (!ordinary) return fetchRequest(input, init);
    const { signal, redirect } = ordinary;
    signal?.throwIfAborted();
    return await follow(multi, firstHop(ordinary, options), { signal, redirect });
  };
}

/** Sends `hop`, and those that its redirects lead to. */
async function follow(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Response> {
  for (;;) {
    const answer = await exchange(multi, hop, call);
    if (!('locations' in answer)) return answer;
    hop = nextHop(hop, answer, call.redirect);
  }
}

/** The standard `fetch`, on hawser's engine. */
export const fetch: Fetch = createFetch();
