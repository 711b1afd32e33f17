import {
  Code,
  type EngineOptions,
  type MultiStats,
  type Poll,
  type Socket,
  type TransferOptions,
  type TransferResponse,
  type UrlObject,
} from '../../include-types/index.js';
import type { TransferError } from '../errors/transfer-error.js';
import type { Engine } from '../multi/engine.js';
import { ManualDriver } from '../multi/manual-driver.js';
import type { Reject } from '../multi/task.js';
import { Ring } from '../collections/ring.js';
import type { Easy } from './easy.js';
import { handleOf, optionsFor } from './handle.js';
import { amount, callback, group } from '../checks/checks.js';
import { engineChecks } from './options/multi.js';
import { createEngine, defaultPlatform } from './wiring.js';

/** How a transfer that was added to a Multi ended. */
export interface Done {
  /** The handle, which has left the Multi. */
  readonly easy: Easy<unknown>;
  /** `Code.Ok`, or the code of `error`. */
  readonly code: Code;
  /** After a failure, the response as far as it got. */
  readonly response: TransferResponse<unknown>;
  /** Why it failed, if it did. */
  readonly error: TransferError | undefined;
}

export interface MultiOptions extends EngineOptions {
  /** Hears of each added transfer that ends, in place of `infoRead`. */
  onDone?: (done: Done) => void;
}

const checkMultiOptions = group<MultiOptions>({ ...engineChecks, onDone: callback });

const reject: Reject = (error, resolve) => resolve(Promise.reject(error));

/** Runs many transfers at once, over one pool of connections. It drives itself unless you choose to. */
export class Multi {
  readonly #engine: Engine;
  readonly #manual: ManualDriver | undefined;
  readonly #onDone: MultiOptions['onDone'];
  readonly #messages = new Ring<Done>();
  #shutdown: Promise<void> | undefined;

  constructor(options: MultiOptions = {}) {
    const checked = checkMultiOptions(options, '');
    const { platform = defaultPlatform(), onSocket, onTimer, autoDrive } = checked;
    if (!onSocket !== !onTimer) throw new TypeError('The options "onSocket" and "onTimer" go together');
    if (onSocket && autoDrive) throw new TypeError('A Multi with "onSocket" cannot have "autoDrive" too');
    if (autoDrive === false && !onSocket) {
      this.#manual = new ManualDriver(platform, (socket, until) => this.#engine.action(socket, until));
    }
    const loop = onSocket && onTimer ? { onSocket, onTimer } : this.#manual;
    this.#engine = createEngine(checked, platform, { loop });
    this.#onDone = checked.onDone;
  }

  /** Runs one transfer. It rejects with a TransferError, and is not reported to `infoRead` or `onDone`. */
  transfer<Content = Buffer>(
    url: string | UrlObject,
    options?: TransferOptions<Content>,
  ): Promise<TransferResponse<Content>> {
    const engine = this.#open();
    const checked = optionsFor(url, options);
    return new Promise((resolve) => engine.add(checked, resolve as (response: unknown) => void, reject));
  }

  /** Queues the handle's transfer. The handle leaves the Multi when that ends, and can then be added again. */
  add(easy: Easy<unknown>): void {
    const engine = this.#open();
    const handle = handleOf(easy);
    const options = handle.optionsToStart();
    const ended = (response: TransferResponse<unknown>, error?: TransferError): void => {
      handle.task = undefined;
      if (engine.closed) return;
      const done = { easy, code: error?.code ?? Code.Ok, response, error };
      if (this.#onDone) this.#onDone(done);
      else this.#messages.append((handle.message = new Ring(done)));
    };
    handle.task = engine.enqueue(options, ended, (error) => ended(error.response!, error));
    engine.flush();
  }

  /** Stops the handle's transfer at once, with no report, and drops a result of it that has not been read. */
  remove(easy: Easy<unknown>): void {
    const handle = handleOf(easy);
    const { task } = handle;
    handle.message?.unlink();
    if (task?.engine !== this.#engine) return;
    handle.task = undefined;
    this.#engine.remove(task);
  }

  /** The next result, in the order in which transfers ended. */
  infoRead(): Done | undefined {
    return this.#messages.shift();
  }

  /**
   * Advances what waits on a socket or, given `SOCKET_TIMEOUT`, on the timer. The events are only a hint.
   * Returns how many transfers still run.
   */
  socketAction(socket: Socket, _events?: Poll): number {
    if (typeof socket !== 'number') throw new TypeError('socketAction takes a socket, or SOCKET_TIMEOUT');
    this.#engine.action(socket);
    return this.#engine.running;
  }

  /** Stores a value that `onSocket` is given with this socket, up to and with its `Poll.Remove`. */
  assign(socket: Socket, value: unknown): void {
    this.#engine.sockets.assign(socket, value);
  }

  /** Does the work that is ready, but starts no more of it after `budgetMs`. Returns how many transfers still run. */
  perform(budgetMs: number = Infinity): number {
    this.#driver('perform').perform(amount(budgetMs, 'budgetMs'));
    return this.#engine.running;
  }

  /** Waits, at most `ms`, until `perform` has work. Resolves with the number of ready sockets. */
  poll(ms: number = Infinity): Promise<number> {
    return this.#driver('poll').poll(this.#engine.closed ? 0 : amount(ms, 'ms'));
  }

  /** Ends the `poll` that is waiting, or else the next one. */
  wakeup(): void {
    this.#driver('wakeup').wakeup();
  }

  /** Milliseconds until there is work that no socket will announce, or -1 if there is none. */
  timeout(): number {
    const { scheduler, platform, closed } = this.#engine;
    return closed || scheduler.due === Infinity ? -1 : Math.max(0, Math.ceil(scheduler.due - platform.now()));
  }

  /** The sockets to watch, and what for. */
  sockets(): { socket: Socket; what: Poll }[] {
    return Array.from(this.#engine.sockets.watched.values(), ({ socket, announced }) => ({
      socket,
      what: announced as Poll,
    }));
  }

  /** Counts of transfers, connections and timers, at this moment. */
  stats(): MultiStats {
    const { running, counts, pool, sockets, scheduler } = this.#engine;
    return {
      running,
      queued: counts.queued,
      connections: pool.slots,
      idleConnections: pool.idleCount,
      connectionsOpened: counts.connections,
      sockets: sockets.watched.size,
      timers: scheduler.timers.size,
      succeeded: counts.succeeded,
      failed: counts.failed,
    };
  }

  /** Lets the transfers finish, shuts each connection down (2 s at most), and closes. It takes no new transfers. */
  shutdown(): Promise<void> {
    this.#shutdown ??= new Promise((resolve) => {
      this.#engine.drain(() => {
        this.close();
        resolve();
      });
    });
    return this.#shutdown;
  }

  /** Stops every transfer and closes every connection, now. Promises reject; no callback fires after it. */
  close(): void {
    this.#engine.close();
    this.#manual?.wakeup();
  }

  #open(): Engine {
    if (this.#engine.closed || this.#shutdown) throw new TypeError('This Multi is closed');
    return this.#engine;
  }

  #driver(method: string): ManualDriver {
    if (!this.#manual) throw new TypeError(`${method}() is for a Multi with "autoDrive: false" and no "onSocket"`);
    return this.#manual;
  }
}

let defaultMulti: Multi | undefined;

/** Runs one transfer, on a Multi that the whole process shares. */
export function transfer<Content = Buffer>(
  url: string | UrlObject,
  options?: TransferOptions<Content>,
): Promise<TransferResponse<Content>> {
  return (defaultMulti ??= new Multi()).transfer(url, options);
}
