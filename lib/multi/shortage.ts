import { RankedQueue, type Ranked } from '../collections/ranked-queue.js';
import type { ConnectionJob } from '../connection/reactor.js';
import type { Engine } from './engine.js';
import { Stage } from './stages.js';
import type { Task } from './task.js';

/** How often to look whether the rest of the program has freed a descriptor, of which nothing else would tell. */
const TICK_MS = 100;
/** How long transfers wait when none of them has anything to free. */
const PATIENCE_MS = 1000;
/** How long they wait for transfers that hold only their connections, and may be streams that never end. */
const LONG_PATIENCE_MS = 30_000;

/** Whether a request that lacks a descriptor can give up its connection and be made again. */
export function canStartOver({ stage, safeToRetry, writer, upload }: Task): boolean {
  return stage === Stage.Performing && safeToRetry && !writer && !upload?.total;
}

interface Wait extends Ranked {
  readonly task: Task;
  readonly resume: (tryAgain: boolean) => void;
}

/**
 * A lack of descriptors, for as long as it lasts. The pool shrinks, and grows back by doubling. A transfer that lacks
 * a connection waits in the pool's queue, and one that lacks a file or a second socket waits here.
 */
export class Shortage {
  private readonly waiters = new Set<Wait>();
  /** The waiters in order, and some that have left. The oldest go first, as they may hold descriptors already. */
  private readonly line = new RankedQueue<Wait>();
  private readonly job: ConnectionJob;
  /** Who has begun to wait, and how many descriptors were freed for the waiters, since the last run. */
  private readonly arrivals: Task[] = [];
  private spare = 0;
  /** What the pool may grow by at the next tick. */
  private step = 0;
  private tickAt: number;

  constructor(
    private readonly engine: Engine,
    private relievedAt: number,
  ) {
    this.job = engine.createJob(() => this.run());
    this.tickAt = engine.platform.now() + TICK_MS;
  }

  /** There was no descriptor for the task's slot, which it still holds. Returns whether to ask for a slot again. */
  giveWay(task: Task): boolean {
    this.job.wakeAt(this.tickAt);
    if (this.isHopeless(task)) return false;
    this.shrinkPool(task);
    return true;
  }

  wait(task: Task, resume: Wait['resume']): void {
    const waiter = { task, priority: task.priority, id: task.id, resume };
    this.waiters.add(waiter);
    this.line.push(waiter);
    this.arrivals.push(task);
    this.job.wake();
  }

  /** A descriptor has been closed, or a waiter has found one. */
  relieve(): void {
    this.relievedAt = this.engine.platform.now();
    if (this.waiters.size <= this.spare) return;
    this.spare++;
    this.job.wake();
  }

  /** Ends the waits of a transfer that is over. */
  dismiss(task: Task): void {
    for (const waiter of this.waiters) if (waiter.task === task) this.resume(waiter, false);
  }

  end(): void {
    this.job.cancel();
    this.engine.shortage = undefined;
    this.engine.pool.grow(Infinity);
  }

  private run(): void {
    const { engine, waiters } = this;
    for (const task of this.arrivals.splice(0)) this.shrinkPool(task);
    if (engine.now >= this.tickAt) {
      this.tickAt = engine.now + TICK_MS;
      if (waiters.size > 0) this.pollForWaiters();
      else if (this.step > 0 && !engine.pool.grow(this.step)) return this.end();
      else this.step = this.step * 2 || 1;
    }
    for (; this.spare > 0 && waiters.size > 0; this.spare--) this.resume(this.next(), true);
    this.spare = 0;
    this.job.wakeAt(this.tickAt);
  }

  private shrinkPool({ request }: Task): void {
    this.step = 0;
    this.engine.pool.shrink(request?.waiter?.bundle!.weight ?? 1);
  }

  private pollForWaiters(): void {
    const quitter = this.engine.now - this.relievedAt < PATIENCE_MS ? undefined : this.chooseQuitter();
    if (quitter) this.resume(quitter, false);
    else this.spare ||= 1;
  }

  /** Waiters may hold the very descriptors that they wait for. One that gives up frees its own for the others. */
  private chooseQuitter(): Wait | undefined {
    const { now, counts } = this.engine;
    const holders = [...this.waiters].filter(({ task }) => task.request?.waiter?.slot);
    const unharmed = holders.find(({ task }) => canStartOver(task));
    if (this.isHopeless()) return unharmed ?? this.next();
    if (holders.length < 2) return undefined;
    return unharmed ?? (counts.openFiles === 0 && now - this.relievedAt >= LONG_PATIENCE_MS ? holders[0] : undefined);
  }

  private next(): Wait {
    for (;;) {
      const waiter = this.line.pop()!;
      if (this.waiters.has(waiter)) return waiter;
    }
  }

  /** Whether nothing has been freed for long, and every transfer that could free something is waiting itself. */
  private isHopeless(asking?: Task): boolean {
    const { now, running, counts } = this.engine;
    if (now - this.relievedAt < PATIENCE_MS) return false;
    const stuck = new Set([asking, ...Array.from(this.waiters, ({ task }) => task)]);
    return [...stuck].filter((task) => task?.counted && !task.queued).length >= running - counts.queued;
  }

  private resume(waiter: Wait, tryAgain: boolean): void {
    this.waiters.delete(waiter);
    waiter.resume(tryAgain);
  }
}
