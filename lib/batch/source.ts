import { isPromise } from '../async/promises.js';
import { isObject } from '../checks/checks.js';

export type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

/** Reads an iterable or an async iterable on demand, one item at a time. */
export class ItemSource<Item> {
  /** Set once it has ended, thrown or been closed. */
  done = false;
  taken = 0;
  failure: { readonly reason: unknown } | undefined = undefined;
  /** Whether its items are in memory anyway, so that reading them late saves nothing. */
  readonly inMemory: boolean;
  private pending = false;
  private readonly iterator: Iterator<Item> | AsyncIterator<Item>;

  /** `onSettled` is called after each asynchronous `pull`, whether that gave an item, the end or an error. */
  constructor(
    private readonly items: Items<Item>,
    private readonly onItem: (item: Item) => void,
    private readonly onSettled: () => void,
  ) {
    if (!isObject(items) || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
      throw new TypeError('batch takes an array, an iterable or an async iterable, as in batch([url])');
    }
    this.inMemory = Array.isArray(items);
    this.iterator = Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
  }

  /** Asks for one item. Returns whether it came at once. */
  pull(): boolean {
    if (this.done || this.pending) return false;
    try {
      const step = this.iterator.next();
      if (!isPromise(step)) return this.take(step);
      void this.await(step);
    } catch (reason) {
      this.fail(reason);
    }
    return false;
  }

  /** The items that it has yet to take, as far as they can be known without taking them. */
  rest(): Item[] {
    return Array.isArray(this.items) ? this.items.slice(this.taken) : [];
  }

  /** Lets the source clean up. It may be waiting for an item that never comes, so nobody waits for it. */
  async close(): Promise<void> {
    if (this.done) return;
    this.done = true;
    try {
      await this.iterator.return?.();
    } catch {
      // Whatever stopped the batch is the thing to report.
    }
  }

  private async await(step: PromiseLike<IteratorResult<Item>>): Promise<void> {
    this.pending = true;
    try {
      this.take(await step);
    } catch (reason) {
      this.fail(reason);
    }
    this.pending = false;
    this.onSettled();
  }

  private take(step: IteratorResult<Item>): boolean {
    if (!isObject(step)) throw new TypeError('The iterator of a batch must give { value, done }');
    if (step.done) this.done = true;
    else {
      // Even after `close`: the source has given the item up, so it is pending.
      this.taken++;
      this.onItem(step.value);
    }
    return !this.done;
  }

  private fail(reason: unknown): void {
    this.done = true;
    this.failure = { reason };
  }
}
