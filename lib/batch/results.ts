import type { Cancel } from '../../include-types/index.js';
import { defaultPlatform } from '../api/wiring.js';
import { listenForAbort } from '../async/abort.js';
import { ignore } from '../async/promises.js';
import type { Run } from './run.js';
import type { BatchResult } from './types.js';

type Step<Content, Meta> = IteratorResult<BatchResult<Content, Meta>, undefined>;
type Reader<Content, Meta> = (step: Step<Content, Meta> | Promise<never>) => void;

/**
 * Opens a run with the first `next`, hands out its results, and closes it. It is no async generator, which would
 * cost each result several promises in place of one.
 */
export class Results<Content, Meta> implements AsyncIterableIterator<BatchResult<Content, Meta>> {
  /** The calls of `next` that wait. */
  readonly #readers: Reader<Content, Meta>[] = [];
  readonly #run: Run<Content, Meta>;
  readonly #signal: AbortSignal | undefined;
  #ended = false;
  #letProcessEnd: Cancel | undefined;

  constructor(run: Run<Content, Meta>, signal: AbortSignal | undefined) {
    this.#run = run;
    this.#signal = signal;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step<Content, Meta>> {
    return new Promise(this.#addReader);
  }

  async return(): Promise<Step<Content, Meta>> {
    this.#end();
    return { value: undefined, done: true };
  }

  async throw(reason: unknown): Promise<never> {
    this.#end();
    throw reason;
  }

  /** Answers the readers that can be answered. */
  serve(): void {
    const readers = this.#readers;
    const value = readers.length > 0 ? this.#run.nextResult() : undefined;
    if (value) {
      readers.shift()!({ value, done: false });
      // That has made room for a transfer, which a further reader may depend on.
      if (readers.length > 0) this.#run.advance();
    } else if (readers.length > 0 && this.#run.isOver) this.#reportEnd();
    this.#holdProcess();
  }

  readonly #addReader = (reader: Reader<Content, Meta>): void => {
    if (this.#run.state === 'new') this.#open();
    this.#readers.push(reader);
    this.#run.advance();
  };

  readonly #close = (): void => this.#run.close();

  #open(): void {
    this.#run.open();
    if (this.#signal?.aborted) this.#close();
    else if (this.#signal) listenForAbort(this.#signal, this.#close);
  }

  /** Only the first reader hears of a failure. */
  #reportEnd(): void {
    const failure = this.#signal?.aborted ? this.#signal : this.#run.source.failure;
    if (failure && !this.#ended) this.#readers.shift()!(Promise.reject(failure.reason));
    this.#end();
  }

  #end(): void {
    this.#ended = true;
    this.#signal?.removeEventListener('abort', this.#close);
    for (const reader of this.#readers.splice(0)) reader({ value: undefined, done: true });
    this.#close();
  }

  /** A paused batch may have no socket and no timer, and Node would exit while the loop waits. */
  #holdProcess(): void {
    if (this.#run.paused && this.#readers.length > 0) {
      this.#letProcessEnd ??= defaultPlatform().setTimer(Infinity, ignore);
    } else {
      this.#letProcessEnd?.();
      this.#letProcessEnd = undefined;
    }
  }
}
