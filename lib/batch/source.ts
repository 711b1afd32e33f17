/** Reads an iterable or an async iterable on demand, one item at a time. */
export class Source<Item> {
  /** Set once it has ended, thrown or been closed. */
  done = false;
  failure: { readonly reason: unknown } | undefined = undefined;
  /** Whether its items are in memory anyway, so that reading them late saves nothing. */
  readonly inMemory: boolean;
  private awaited = false;
  private readonly iterator: Iterator<Item> | AsyncIterator<Item>;

  /** `onAnswer` is called behind each answer that came later than its `pull`. */
  constructor(
    items: Iterable<Item> | AsyncIterable<Item>,
    private readonly onItem: (item: Item) => void,
    private readonly onAnswer: () => void,
  ) {
    if (typeof items !== 'object' || items === null || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
      throw new TypeError('batch takes an array, an iterable or an async iterable, as in batch([url])');
    }
    this.inMemory = Array.isArray(items);
    this.iterator = Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
  }

  /** Asks for one item. Returns whether it came at once. */
  pull(): boolean {
    if (this.done || this.awaited) return false;
    try {
      const step = this.iterator.next();
      if (!('then' in step)) return this.take(step);
      void this.await(step);
    } catch (reason) {
      this.fail(reason);
    }
    return false;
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

  private async await(step: Promise<IteratorResult<Item>>): Promise<void> {
    this.awaited = true;
    try {
      this.take(await step);
    } catch (reason) {
      this.fail(reason);
    }
    this.awaited = false;
    this.onAnswer();
  }

  private take(step: IteratorResult<Item>): boolean {
    if (step.done) this.done = true;
    else if (!this.done) this.onItem(step.value);
    return !this.done;
  }

  private fail(reason: unknown): void {
    this.done = true;
    this.failure = { reason };
  }
}
