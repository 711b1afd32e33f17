import {
  Code,
  SOCKET_TIMEOUT,
  type Cancel,
  type CheckedOptions,
  type EngineOptions,
  type Platform,
  type Socket,
} from '../../include-types/index.js';
import { Caches } from '../connection/caches.js';
import { Pool } from '../connection/pool/pool.js';
import type { ConnectionJob, Watch } from '../connection/reactor.js';
import { TransferError } from '../errors/transfer-error.js';
import { Ring } from '../collections/ring.js';
import { LoopTimer } from './loop-timer.js';
import { ScheduledJob } from './connection-job.js';
import { publishStart } from './diagnostics.js';
import type { Counts, EngineHost, Wiring } from './host.js';
import { Scheduler } from './scheduler.js';
import { DescriptorShortage } from './shortage.js';
import { SocketTable, WatchedSocket, type SocketCallback } from './socket-table.js';
import { INTERNAL, Task, type Reject, type Resolve } from './task.js';

/** The two callbacks through which the engine talks to whichever loop drives it. */
export interface Loop {
  readonly onSocket: SocketCallback;
  readonly onTimer: (ms: number) => void;
}

/**
 * Runs transfers in turns. Any call may come from inside a callback, so a call only notes what is wanted;
 * the outermost one does it, and then tells the loop what has changed.
 */
export class Engine implements EngineHost {
  readonly scheduler: Scheduler;
  readonly sockets: SocketTable;
  readonly pool: Pool;
  readonly caches = new Caches();
  readonly counts: Counts = { running: 0, queued: 0, succeeded: 0, failed: 0, connections: 0, openFiles: 0 };
  turn = 0;
  closed = false;
  shortage: DescriptorShortage | undefined = undefined;

  private readonly timer: LoopTimer;
  private readonly tasks = new Ring<Task>();
  private lastId = 0;
  private busy = false;
  /** Set by `close`, after the loop's last callback. */
  private muted = false;
  private onDrained: (() => void) | undefined = undefined;
  private readonly nestedActions: Socket[] = [];
  /** What the loop's own callbacks threw, to be thrown again once the engine is in good order. */
  private readonly thrown: unknown[] = [];

  constructor(
    readonly options: EngineOptions,
    readonly platform: Platform,
    loop: Loop,
    readonly wiring: Wiring,
  ) {
    this.scheduler = new Scheduler(platform, (error) => this.rethrowLater(error));
    this.sockets = new SocketTable(
      platform,
      (socket, what, assigned) => this.tell(loop.onSocket, socket, what, assigned),
      () => this.descriptorFreed(),
    );
    this.timer = new LoopTimer(platform, (ms) => this.tell(loop.onTimer, ms));
    this.pool = new Pool(this, options);
  }

  get now(): number {
    return this.scheduler.now;
  }

  get running(): number {
    return this.counts.running;
  }

  add(options: CheckedOptions, resolve: Resolve, reject: Reject): Task {
    const task = this.enqueue(options, resolve, reject);
    this.flush();
    return task;
  }

  /** As `add`, but the loop hears of it only at the next `flush`. */
  enqueue(options: CheckedOptions, resolve: Resolve, reject: Reject, priority = options.priority ?? 0): Task {
    const diagnostics = priority === INTERNAL ? undefined : publishStart(options, this.wiring.protocols);
    const task = new Task(this, ++this.lastId, diagnostics?.options ?? options, priority, diagnostics, resolve, reject);
    task.enqueue(this.tasks);
    // A subscriber may have closed it.
    if (diagnostics && this.closed) task.cancel(multiClosed());
    return task;
  }

  /** Ends a transfer without reporting it. */
  remove(task: Task): void {
    task.disown();
    task.cancel(new TransferError(Code.AbortedByCallback, 'the transfer was removed'));
    this.flush();
  }

  /** Does a turn for a socket, or for the timer. It starts no job once the clock reads `until`. */
  action(socket: Socket, until = Infinity): void {
    if (this.closed) return;
    if (this.busy) return void this.nestedActions.push(socket);
    this.busy = true;
    try {
      this.takeTurn(socket, until);
    } catch (error) {
      this.rethrowLater(error);
    }
    this.busy = false;
    this.flush();
  }

  /** Calls back once the transfers have finished and the connections have been shut down. */
  drain(onDrained: () => void): void {
    this.onDrained = onDrained;
    this.flush();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    const error = multiClosed();
    for (const task of this.tasks.toArray()) task.cancel(error);
    this.sockets.removeAll();
    this.timer.set(Infinity);
    this.muted = true;
    this.flush();
  }

  rethrowLater(error: unknown): void {
    this.thrown.push(error);
  }

  watch(socket: Socket, onReady: () => void): Watch {
    return new WatchedSocket(this.sockets, socket, onReady);
  }

  createJob(run: () => void): ConnectionJob {
    return new ScheduledJob(this, ++this.lastId, run);
  }

  nextConnectionId(): number {
    return this.counts.connections++;
  }

  beginShortage(since = this.platform.now()): DescriptorShortage {
    return (this.shortage ??= new DescriptorShortage(this, since, () => (this.shortage = undefined)));
  }

  descriptorFreed(): void {
    this.shortage?.relieve();
  }

  startInternal(options: CheckedOptions, resolve: Resolve, reject: Reject): Cancel {
    const task = this.enqueue(options, resolve, reject, INTERNAL);
    return () => this.remove(task);
  }

  flush(): void {
    if (this.busy) return;
    this.busy = true;
    try {
      do {
        this.scheduler.runUrgent();
        while (this.nestedActions.length > 0) this.takeTurn(this.nestedActions.shift()!, Infinity);
        this.announce();
      } while (this.scheduler.hasUrgent || this.nestedActions.length > 0 || this.isStale());
    } finally {
      this.busy = false;
    }
    if (this.thrown.length > 0) throw this.thrown.splice(0)[0];
  }

  private takeTurn(socket: Socket, until: number): void {
    if (this.closed) return;
    this.turn++;
    this.scheduler.beginTurn();
    if (socket === SOCKET_TIMEOUT) {
      this.timer.fired();
      this.scheduler.collectDue();
    } else this.sockets.ready(socket);
    this.scheduler.runTurn(until);
  }

  private announce(): void {
    const { pool, sockets, scheduler } = this;
    if (!this.tasks.linked) {
      this.shortage?.end();
      scheduler.runRemaining();
      pool.trimIdle();
      if (this.closed) pool.closeIdle('at-once');
      if (this.onDrained) this.shutDownIdle(this.onDrained);
      scheduler.sweep();
    }
    // Idle connections are watched only while something else keeps the loop going.
    if (this.tasks.linked || pool.closing.size > 0) sockets.announceChanges();
    else sockets.removeAll();
    this.timer.set(scheduler.due);
  }

  private shutDownIdle(onDrained: () => void): void {
    this.pool.closeIdle('graceful');
    if (this.pool.closing.size > 0) return;
    this.onDrained = undefined;
    onDrained();
  }

  /** Whether the loop's callbacks have themselves changed what it should be told. */
  private isStale(): boolean {
    if (this.closed) return this.pool.slots > 0 && !this.tasks.linked;
    return this.sockets.hasChanges || this.timer.differsFrom(this.scheduler.due);
  }

  private tell<Values extends unknown[]>(callback: (...values: Values) => void, ...values: Values): void {
    try {
      if (!this.muted) callback(...values);
    } catch (error) {
      this.rethrowLater(error);
    }
  }
}

function multiClosed(): TransferError {
  return new TransferError(Code.AbortedByCallback, 'the Multi was closed');
}
