import { callback, integer, objectWith, ownGroup, string } from '../checks/checks.js';
import { hostChecks } from './host-policy.js';
import { Results } from './results.js';
import { Run } from './run.js';
import { crawlChecks, delayCheck } from './settings.js';
import type { Items } from './source.js';
import type { BatchHandle, BatchItem, BatchOptions, BatchResult, BatchStats, ItemWithMeta } from './types.js';

/** Transfers every item of `source`, politely, and yields the results as they come. */
export function batch<Content = Buffer, Meta = unknown>(
  source: Items<ItemWithMeta<Content, Meta>>,
  options?: BatchOptions<Content, Meta>,
): BatchHandle<Content, Meta>;
export function batch<Content = Buffer, Meta = unknown>(
  source: Items<BatchItem<Content, Meta | undefined>>,
  options?: BatchOptions<Content, Meta | undefined>,
): BatchHandle<Content, Meta | undefined>;
export function batch<Content>(
  source: Items<BatchItem<Content>>,
  options: BatchOptions<Content> = {},
): BatchHandle<Content> {
  checkBatchOptions(options, '');
  if (options.retryIf && options.retries === undefined) throw new TypeError('The option "retryIf" needs "retries"');
  return new RunHandle(source, options);
}

const checkBatchOptions = ownGroup<BatchOptions<unknown>>({
  ...crawlChecks,
  ...hostChecks,
  concurrency: integer(1),
  retries: integer(0),
  retryIf: callback,
  retryDelayMs: delayCheck,
  maxRetryDelayMs: delayCheck,
  lookAhead: integer(1),
  signal: objectWith('an AbortSignal', 'addEventListener', 'removeEventListener', 'throwIfAborted'),
});

/** The user's side of a run. */
class RunHandle<Content, Meta> implements BatchHandle<Content, Meta> {
  readonly #run: Run<Content, Meta>;
  readonly #signal: AbortSignal | undefined;
  readonly #results: Results<Content, Meta>;
  #advanceBooked = false;

  constructor(items: Items<BatchItem<Content, Meta>>, options: BatchOptions<Content, Meta>) {
    this.#signal = options.signal;
    this.#run = new Run(items, options, () => this.#results.serve());
    this.#results = new Results(this.#run, options.signal);
  }

  push(item: BatchItem<Content, Meta>): void {
    this.#signal?.throwIfAborted();
    if (this.#run.state === 'closed') throw new TypeError('This batch has ended');
    this.#run.admit(item);
    this.#advanceSoon();
  }

  stats(): BatchStats {
    return this.#run.stats();
  }

  pause(): void {
    this.#run.pause();
    this.#advanceSoon();
  }

  resume(): void {
    this.#run.resume();
    this.#advanceSoon();
  }

  pending(): BatchItem<Content, Meta>[] {
    return this.#run.pending();
  }

  withdraw(host: string): BatchItem<Content, Meta>[] {
    this.#advanceSoon();
    return this.#run.withdraw(string(host, 'host'));
  }

  [Symbol.asyncIterator](): AsyncIterator<BatchResult<Content, Meta>> {
    return this.#results;
  }

  /**
   * Not at once, so that items which are pushed together start in the order of their priority, and a call from inside
   * the source does not read the source.
   */
  #advanceSoon(): void {
    if (this.#advanceBooked) return;
    this.#advanceBooked = true;
    void Promise.resolve().then(() => {
      this.#advanceBooked = false;
      this.#run.advance();
    });
  }
}
