// The public types of `batch`. They name TransferError, a class, and so cannot stand in include-types.
import type {
  EngineOptions,
  HostOptions,
  TransferOptions,
  TransferResponse,
  UrlObject,
} from '../../include-types/index.js';
import type { TransferError } from '../errors/transfer-error.js';

/** A URL, or the options of a transfer with its `url` and any `meta` of your own. */
export type BatchItem<Content = Buffer, Meta = unknown> = undefined extends Meta
  ? string | UrlObject | (TransferOptions<Content> & { url: string | UrlObject; meta?: Meta })
  : ItemWithMeta<Content, Meta>;

export type ItemWithMeta<Content, Meta> = TransferOptions<Content> & { url: string | UrlObject; meta: Meta };

/** How one item ended: with a `response`, of any status that the content handler accepts, or with an `error`. */
export type BatchResult<Content = Buffer, Meta = unknown> = {
  /** The URL that was asked for. */
  readonly url: string;
  /** The very value that the source gave, or that was pushed. */
  readonly item: BatchItem<Content, Meta>;
  /** The item's `meta`. */
  readonly meta?: Meta;
  readonly attempts: number;
} & (undefined extends Meta ? unknown : { readonly meta: Meta }) &
  (
    | { readonly response: TransferResponse<Content>; readonly error: undefined }
    | { readonly response: undefined; readonly error: TransferError }
  );

/** The options of `batch`. */
export interface BatchOptions<Content = Buffer, Meta = unknown> extends HostOptions {
  /** The most transfers that run, or whose results wait to be read. Default: 100. */
  concurrency?: number;
  /** How often a transfer is repeated after a transient failure, if it is safe to repeat. Default: 0. */
  retries?: number;
  /** Whether an attempt is worth another, within `retries`. `undefined` leaves that to the usual rule. */
  retryIf?(result: BatchResult<Content, Meta>): boolean | undefined;
  /** The wait before the first retry. It doubles each time, and up to half is taken off at random. Default: 1,000. */
  retryDelayMs?: number;
  /**
   * The longest wait before a retry, and the longest rest of a host. A response whose `Retry-After` asks for more is
   * final. Default: 60,000.
   */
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

/** Where a batch stands. */
export interface BatchStats {
  /** How many items it has read from its source. Those that were pushed do not count. */
  readonly taken: number;
  /** Items that wait for their turn, for their host or for a retry. */
  readonly waiting: number;
  /** Transfers under way. One whose redirect waits for its host counts as waiting. */
  readonly running: number;
  /** Results that the loop has yet to be given. */
  readonly unread: number;
  /** Results so far that have a `response`. */
  readonly succeeded: number;
  /** Results so far that have an `error`. */
  readonly failed: number;
  /** Attempts that led to another. */
  readonly retries: number;
  /** Whether `pause` is in force. */
  readonly paused: boolean;
  /** Whether more could run, but the source is not read because `lookAhead` items wait. */
  readonly lookAheadFull: boolean;
  /** While `lookAheadFull`, the host that most of them wait for. */
  readonly blockedBy: string | undefined;
}

/** It starts with the loop that reads it, and stops all its transfers when that loop is left. */
export interface Batch<Content = Buffer, Meta = unknown> extends AsyncIterable<BatchResult<Content, Meta>> {
  /** Adds an item. It throws once the loop has ended. */
  push(item: BatchItem<Content, Meta>): void;
}

/** What `batch` returns: a batch that can be watched, paused and saved. */
export interface BatchHandle<Content = Buffer, Meta = unknown> extends Batch<Content, Meta> {
  /** Counts of its items, at this moment. */
  stats(): BatchStats;
  /** Starts no request until `resume`. Those under way go on, and their results come. */
  pause(): void;
  /** Ends a pause. */
  resume(): void;
  /**
   * The items that it has taken and not yet handed out as results, and the rest of a source that is an array. Their
   * JSON can feed a new batch. It works after the loop has ended too.
   */
  pending(): BatchItem<Content, Meta>[];
  /** Takes out the items that wait to start at a host, and returns them as `pending` would. They get no result. */
  withdraw(host: string): BatchItem<Content, Meta>[];
}
