import type { EngineOptions } from './multi.js';
import type { UrlObject } from './options/general.js';
import type { TransferOptions } from './options/index.js';

/** A URL, or the options of a transfer with its `url`. */
export type BatchItem<Content = Buffer> = string | UrlObject | (TransferOptions<Content> & { url: string | UrlObject });

/** The limits for each host. A function is asked each time that a request may start, so its answer may change. */
export interface HostOptions {
  /** The most transfers at once to one host. Default: 6. */
  perHost?: number | ((host: string) => number);
  /** The least time between two requests to one host. Default: 0. */
  hostDelayMs?: number | ((host: string) => number);
  /** The host that a URL counts against, such as its registered domain. Default: its host name, on any port. */
  hostKey?: (url: string) => string;
}

/** The options of `batch`. */
export interface BatchOptions<Content = Buffer> {
  /** The most transfers that run, or whose results wait to be read. Default: 100. */
  concurrency?: number;
  /** The most transfers at once to one host name, on any port. Default: 6. */
  perHost?: number;
  /** The least time between two starts on one host name. Default: 0. */
  hostDelayMs?: number;
  /** How often a transfer is repeated after a transient failure, if it is safe to repeat. Default: 0. */
  retries?: number;
  /** The wait before the first retry. It doubles each time, and up to half is taken off at random. Default: 1,000. */
  retryDelayMs?: number;
  /** The longest wait before a retry. A response whose `Retry-After` asks for more is final. Default: 60,000. */
  maxRetryDelayMs?: number;
  /** The source is not read while so many items wait for their host or for a retry. Default: 10,000. */
  lookAhead?: number;
  /** Options for every transfer. An item's own option replaces the one of its name. */
  defaults?: TransferOptions<Content>;
  /** Stops the batch, and makes its loop throw the signal's reason. */
  signal?: AbortSignal;
  /** Options for the batch's own Multi. Waits and jitter come from its `platform` too. */
  multi?: Omit<EngineOptions, 'onSocket' | 'onTimer' | 'autoDrive'>;
}
