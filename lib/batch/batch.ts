// lib/index.ts imports this file, so to import the public API from there would be a circle.
import type {
  BatchItem,
  BatchOptions,
  Platform,
  TransferOptions,
  TransferResponse,
} from '../../include-types/index.js';
import { Multi } from '../api/multi.js';
import { defaultPlatform } from '../api/wiring.js';
import { integer, objectWith, ownGroup } from '../checks/checks.js';
import type { TransferError } from '../errors/transfer-error.js';
import { Frontier } from './frontier.js';
import { BatchJob } from './job.js';
import { isSafeToRepeat, isTransient, retryAfterMs } from './retry.js';
import { crawlChecks, crawlDefaults, delayCheck, overlay } from './settings.js';
import { ItemSource } from './source.js';

/** How one item ended: with a `response`, of any status that the content handler accepts, or with an `error`. */
export type BatchResult<Content = Buffer> = {
  /** The URL that was asked for. */
  readonly url: string;
  /** The very value that the source gave, or that was pushed. */
  readonly item: BatchItem<Content>;
  readonly attempts: number;
} & (
  | { readonly response: TransferResponse<Content>; readonly error: undefined }
  | { readonly response: undefined; readonly error: TransferError }
);

/** It starts with the loop that reads it, and stops all its transfers when that loop is left. */
export interface Batch<Content = Buffer> extends AsyncIterable<BatchResult<Content>> {
  /** Adds an item. It throws once the loop has ended. */
  push(item: BatchItem<Content>): void;
}

type Items<Content> = Iterable<BatchItem<Content>> | AsyncIterable<BatchItem<Content>>;

/** Transfers every item of `source`, politely, and yields the results as they come. */
export function batch<Content = Buffer>(source: Items<Content>, options: BatchOptions<Content> = {}): Batch<Content> {
  checkBatchOptions(options, '');
  return new BatchRun(source, options);
}

const checkBatchOptions = ownGroup<BatchOptions<unknown>>({
  ...crawlChecks,
  concurrency: integer(1),
  retries: integer(0),
  retryDelayMs: delayCheck,
  maxRetryDelayMs: delayCheck,
  lookAhead: integer(1),
  signal: objectWith('an AbortSignal', 'addEventListener', 'removeEventListener', 'throwIfAborted'),
});

const DEFAULTS = {
  concurrency: 100,
  perHost: 6,
  hostDelayMs: 0,
  retries: 0,
  retryDelayMs: 1000,
  maxRetryDelayMs: 60_000,
  lookAhead: 10_000,
};

class BatchRun<Content> implements Batch<Content> {
  readonly #settings: typeof DEFAULTS;
  readonly #defaults: TransferOptions<Content>;
  readonly #signal: AbortSignal | undefined;
  readonly #platform: Platform;
  readonly #multi: Multi;
  readonly #source: ItemSource<BatchItem<Content>>;
  readonly #frontier: Frontier<BatchJob<Content>>;
  readonly #unread: BatchResult<Content>[] = [];
  readonly #results = this.#read();
  #state: 'new' | 'running' | 'closed' = 'new';
  #running = 0;
  #arrivals = 0;
  #wakeReader: (() => void) | undefined;

  constructor(items: Items<Content>, { defaults, signal, multi, ...settings }: BatchOptions<Content>) {
    const advance = (): void => this.#advance();
    this.#settings = overlay(DEFAULTS, settings);
    this.#defaults = crawlDefaults(defaults);
    this.#signal = signal;
    this.#platform = multi?.platform ?? defaultPlatform();
    this.#multi = new Multi(multi);
    this.#source = new ItemSource(items, (item) => this.#admit(item), advance);
    this.#frontier = new Frontier(this.#platform, this.#settings, advance);
  }

  push(item: BatchItem<Content>): void {
    this.#signal?.throwIfAborted();
    if (this.#state === 'closed') throw new TypeError('This batch has ended');
    this.#admit(item);
    // Not at once, so that items which are pushed together start in the order of their priority.
    void Promise.resolve().then(() => this.#advance());
  }

  [Symbol.asyncIterator](): AsyncIterator<BatchResult<Content>> {
    return this.#results;
  }

  async *#read(): AsyncGenerator<BatchResult<Content>> {
    this.#state = 'running';
    this.#signal?.addEventListener('abort', this.#close);
    try {
      for (;;) {
        this.#signal?.throwIfAborted();
        this.#advance();
        if (this.#unread.length > 0) yield this.#unread.shift()!;
        else if (this.#isOver) break;
        else await new Promise<void>((resolve) => (this.#wakeReader = resolve));
      }
      this.#signal?.throwIfAborted();
      if (this.#source.failure) throw this.#source.failure.reason;
    } finally {
      this.#close();
    }
  }

  get #isOver(): boolean {
    return this.#state === 'closed' || (this.#source.done && this.#running + this.#frontier.size === 0);
  }

  #admit(item: BatchItem<Content>): void {
    this.#frontier.add(new BatchJob(item, this.#defaults, this.#arrivals++));
  }

  /** Starts all that may start, and wakes the reader if there is a result, or the batch is over. */
  #advance(): void {
    const { concurrency, lookAhead } = this.#settings;
    const frontier = this.#frontier;
    const source = this.#source;
    while (source.inMemory && frontier.size < lookAhead && source.pull());
    while (this.#state === 'running' && this.#running + this.#unread.length < concurrency) {
      const job = frontier.take();
      if (job) this.#start(job);
      else if (frontier.size >= lookAhead || !source.pull()) break;
    }
    if (this.#wakeReader && (this.#unread.length > 0 || this.#isOver)) {
      this.#wakeReader();
      this.#wakeReader = undefined;
    }
  }

  #start(job: BatchJob<Content>): void {
    this.#running++;
    job.attempt(this.#multi).then(
      (response) => this.#finish(job, response, undefined),
      (error: TransferError) => this.#finish(job, undefined, error),
    );
  }

  #finish(
    job: BatchJob<Content>,
    response: TransferResponse<Content> | undefined,
    error: TransferError | undefined,
  ): void {
    if (this.#state === 'closed') return;
    const { url, item, attempts } = job;
    const { retries, maxRetryDelayMs } = this.#settings;
    const answer = response ?? error?.response;
    const transient = retries > 0 && answer !== undefined && isTransient(answer, error);
    const serverDelayMs = transient ? retryAfterMs(answer, this.#platform.wallClock()) : 0;
    const canWait = serverDelayMs <= maxRetryDelayMs;
    this.#running--;
    this.#frontier.release(job, canWait ? serverDelayMs : 0);
    if (transient && canWait && attempts <= retries && isSafeToRepeat(job.options, answer, error)) {
      job.expectVersion(answer.info.fileVersion);
      this.#frontier.add(job, serverDelayMs || this.#backOffMs(attempts));
    } else this.#unread.push({ url, response, error, item, attempts } as BatchResult<Content>);
    this.#advance();
  }

  #backOffMs(attempts: number): number {
    const { retryDelayMs, maxRetryDelayMs } = this.#settings;
    const jitter = this.#platform.random(2).readUInt16BE() / 0xffff;
    return Math.min(retryDelayMs * 2 ** Math.min(attempts - 1, 31), maxRetryDelayMs) * (1 - jitter / 2);
  }

  readonly #close = (): void => {
    this.#state = 'closed';
    this.#signal?.removeEventListener('abort', this.#close);
    this.#frontier.close();
    this.#multi.close();
    void this.#source.close();
    this.#wakeReader?.();
  };
}
