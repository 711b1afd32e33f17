// From the flags to the plan of a run.
import { Failure } from '../cli/failure.js';
import type { TransferOptions } from '../index.js';
import type { Settings } from './flags.js';

/** What a run is to do. It is plain data, so that it can be posted to a worker thread. */
export interface Plan {
  /** The request for the first of `urls`. */
  readonly transfer: TransferOptions<undefined> & { readonly url: string };
  readonly urls: readonly string[];
  readonly http2: boolean;
  readonly connections: number;
  readonly streams: number;
  /** Either of `requests` and `durationMs` is Infinity where only the other limits the run. Both follow the warm-up. */
  readonly requests: number;
  readonly durationMs: number;
  readonly warmupMs: number;
  readonly timeoutMs: number;
  /** In an open loop, the time from one request of the whole run to the next. */
  readonly intervalMs: number | undefined;
  readonly expectedStatuses: ReadonlySet<number> | undefined;
  readonly workers: number;
  /** Of the requests of the whole run, this thread sends number `worker`, and then every `workers`th. */
  readonly worker: number;
}

const DEFAULT_DURATION_MS = 10_000;
const MAX_IN_FLIGHT = 1_000_000;

export function planOf(settings: Settings, urls: readonly string[]): Plan {
  const { connections, streams, workers, http2, requests = Infinity, rate, expectedStatuses } = settings;
  if (streams > 1 && !http2) throw new Failure('--streams needs --http2');
  if (streams > 1 && !settings.reuseConnections) throw new Failure('--streams and --no-keepalive do not go together');
  if (workers > connections) throw new Failure('--workers cannot be more than --connections');
  if (connections * streams > MAX_IN_FLIGHT)
    throw new Failure(`--connections times --streams is over ${MAX_IN_FLIGHT}`);
  return {
    transfer: { ...requestOf(settings), ...addressOf(urls[0], settings) },
    urls,
    http2,
    connections,
    streams,
    requests,
    durationMs: settings.durationMs ?? (requests === Infinity ? DEFAULT_DURATION_MS : Infinity),
    warmupMs: settings.warmupMs,
    timeoutMs: settings.timeoutMs,
    intervalMs: rate === undefined ? undefined : 1000 / rate,
    expectedStatuses: expectedStatuses && new Set(expectedStatuses),
    workers: Math.min(workers, requests),
    worker: 0,
  };
}

/** The part of a plan for one of its threads. */
export function partOf(plan: Plan, worker: number): Plan {
  const share = (total: number): number => Math.ceil((total - worker) / plan.workers);
  return { ...plan, connections: share(plan.connections), requests: share(plan.requests), worker };
}

/** How many requests are to be in flight at once, at most. */
export function concurrencyOf({ connections, streams, requests }: Plan): number {
  return Math.min(connections * streams, requests);
}

/** The options that depend on the URL. */
export function addressOf(url: string, { http2 }: Pick<Plan, 'http2'>): Plan['transfer'] {
  return { url, httpVersion: !http2 ? '1.1' : /^https:/i.test(url) ? '2' : '2-prior-knowledge' };
}

function requestOf({ options, headers, bodyText, bodyBytes, reuseConnections }: Settings): TransferOptions<undefined> {
  if (bodyText !== undefined && bodyBytes) throw new Failure('--body and --body-file do not go together');
  // Told so, the server closes first, and the local port is not left in TIME_WAIT.
  const saysClose = !reuseConnections && !headers.some((line) => /^connection[:;]/i.test(line));
  const lines = saysClose ? [...headers, 'Connection: close'] : headers;
  return {
    defaultScheme: 'http',
    // It is the server that is to be measured, whatever proxy the environment names.
    proxy: '',
    autoRetry: false,
    method: options.method,
    noBody: options.method === 'HEAD',
    headers: lines.length > 0 ? lines : undefined,
    body: bodyBytes ?? bodyText,
    freshConnect: !reuseConnections,
    forbidReuse: !reuseConnections,
    resolve: options.resolve,
    tls: options.tls,
  };
}
