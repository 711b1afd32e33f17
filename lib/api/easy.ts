import { Code, type TransferOptions, type TransferResponse } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import type { Engine } from '../multi/engine.js';
import { Handle } from './handle.js';
import { checkOptions } from './options/index.js';
import { createEngine, defaultPlatform } from './wiring.js';

/** So many handles keep their connections between two calls of `perform`. Any more were most likely never closed. */
const IDLE_LIMIT = 128;
const idleEngines = new Set<Engine>();

/** A set of options that can be run again and again: by itself, or in a Multi. */
export class Easy<Content = Buffer> {
  readonly #handle = new Handle(this);
  /** The engine behind `perform`, which holds the handle's own connections. */
  #engine: Engine | undefined;

  constructor(options: TransferOptions<Content> = {}) {
    this.#handle.options = checkOptions(options);
  }

  /** Whether its transfer has not started, or waits for a connection: one of those that `stats().queued` counts. */
  get queued(): boolean {
    return this.#handle.task?.queued ?? false;
  }

  /** Changes the options that are named, from the next transfer on. `undefined` puts one back to its default. */
  set<Other = Content>(options: TransferOptions<Other>): Easy<Other> {
    this.#handle.options = Object.assign({}, this.#handle.options, checkOptions(options));
    return this as Easy<unknown> as Easy<Other>;
  }

  /** Puts every option back to its default. Connections and cookies stay. */
  reset(): void {
    this.#handle.options = {};
  }

  /** A new handle with the same options, and no connections or cookies of its own. */
  clone(): Easy<Content> {
    const copy = new Easy<Content>();
    copy.#handle.options = this.#handle.options;
    return copy;
  }

  /** Runs the transfer by itself. It rejects with a TransferError. */
  perform(): Promise<TransferResponse<Content>> {
    const handle = this.#handle;
    const options = handle.optionsToStart();
    if (!this.#engine || this.#engine.closed) this.#engine = createEngine({}, defaultPlatform());
    const engine = this.#engine;
    idleEngines.delete(engine);
    return new Promise((resolve, reject) => {
      const ending =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          handle.task = undefined;
          keepIdle(engine);
          settle(value);
        };
      handle.task = engine.add(options, ending(resolve as (response: unknown) => void), ending(reject));
    });
  }

  /** Stops the body of the running transfer, in both directions, until `resume`. `timeoutMs` goes on counting. */
  pause(): void {
    this.#handle.task?.pause();
  }

  /** Lets a paused transfer go on. It also has a read callback that gave `undefined` asked again. */
  resume(): void {
    this.#handle.task?.resume();
  }

  /** Aborts any transfer, and closes the handle's own connections. The handle cannot be used after. */
  close(): void {
    this.#handle.closed = true;
    this.#handle.task?.fail(new TransferError(Code.AbortedByCallback, 'the Easy was closed'));
    if (this.#engine) idleEngines.delete(this.#engine);
    this.#engine?.close();
  }
}

function keepIdle(engine: Engine): void {
  if (engine.closed || idleEngines.add(engine).size <= IDLE_LIMIT) return;
  const [oldest] = idleEngines;
  idleEngines.delete(oldest);
  oldest.close();
}
