import { amount } from '../../checks/checks.js';
import type { Multi, TransferOptions } from '../../index.js';
import { checkAdapterOptions, TRANSPORT_OPTIONS } from '../options.js';
import { Agent } from './agent.js';
import { Dispatcher } from './dispatcher.js';
import { currentHandler } from './legacy.js';

export type { Dispatcher };

/** Not `auth` or `cookie`: a dispatcher cannot tell a redirect from a new request, and would send them to any origin. */
const TAKEN = [...TRANSPORT_OPTIONS, ...(['netrc', 'cookies'] as const)];

/** undici's defaults. */
const CONNECT_TIMEOUT_MS = 10_000;
const RESPONSE_TIMEOUT_MS = 300_000;

/** Options for every request of a dispatcher, such as `proxy`, `tls` and `allowAddress`. */
export interface DispatcherOptions extends Pick<TransferOptions, (typeof TAKEN)[number]> {
  /** The Multi whose connections it uses, and leaves open. Default: one of its own. */
  multi?: Multi;
  /** Limit in milliseconds on the wait for the head of a response, or 0 for none. Default: 300,000. */
  headersTimeout?: number;
  /** Limit in milliseconds on the wait for each piece of a response's body, or 0 for none. Default: 300,000. */
  bodyTimeout?: number;
}

/** A dispatcher for `fetch(url, { dispatcher })` and undici's `setGlobalDispatcher`, on hawser's engine. */
export function createDispatcher({
  headersTimeout = RESPONSE_TIMEOUT_MS,
  bodyTimeout = RESPONSE_TIMEOUT_MS,
  ...given
}: DispatcherOptions = {}): Dispatcher {
  const { options } = checkAdapterOptions('createDispatcher', TAKEN, given);
  options.connectTimeoutMs ??= CONNECT_TIMEOUT_MS;
  const agent = new Agent(given.multi, Object.assign(options, { userAgent: '', pathAsIs: true }), {
    headersTimeout: amount(headersTimeout, 'headersTimeout'),
    bodyTimeout: amount(bodyTimeout, 'bodyTimeout'),
  });
  return new Dispatcher(agent, (request, handler) => agent.dispatch(request, currentHandler(handler, 'controller')));
}
