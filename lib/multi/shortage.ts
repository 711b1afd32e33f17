import { RankedQueue, type Ranked } from '../collections/ranked-queue.js';
import type { ConnectionJob } from '../connection/reactor.js';
import type { EngineHost, Shortage, TransferHost, WaitOutcome } from './host.js';

/** How often to retry, since nothing tells the engine when the rest of the program frees a descriptor. */
const TICK_MS = 100;
/** How long transfers wait when none of them has anything to free. */
const PATIENCE_MS = 1000;
/** How long they wait for transfers that hold only their connections, and may be streams that never end. */
const LONG_PATIENCE_MS = 30_000;

interface Wait extends Ranked {
  readonly transfer: TransferHost;
  readonly resume: (outcome: WaitOutcome) => void;
}

/**
 * A lack of descriptors, for as long as it lasts. The pool shrinks, and grows back by doubling. A transfer that lacks
 * a connection waits in the pool's queue, and one that lacks a file or a side socket waits here.
 */
export class DescriptorShortage implements Shortage {
  private readonly waits = new Set<Wait>();
  /** The waits in order, and some that have ended. The oldest go first, as they may hold descriptors already. */
  private readonly queue = new RankedQueue<Wait>();
  private readonly job: ConnectionJob;
  /** Who has begun to wait, and how many descriptors were freed for the waiters, since the last run. */
  private readonly arrivals: TransferHost[] = [];
  private spare = 0;
  /** What the pool may grow by at the next tick. */
  private step = 0;
  private tickAt: number;

  constructor(
    private readonly engine: EngineHost,
    private relievedAt: number,
    private readonly onEnd: () => void,
  ) {
    this.job = engine.createJob(() => this.run());
    this.tickAt = engine.platform.now() + TICK_MS;
  }

  shrinkPoolFor(transfer: TransferHost): boolean {
    this.job.wakeAt(this.tickAt);
    if (this.isDeadlocked(transfer)) return false;
    this.shrinkPool(transfer);
    return true;
  }

  wait(transfer: TransferHost, resume: Wait['resume']): void {
    const wait = { transfer, priority: transfer.task.priority, id: transfer.id, resume };
    this.waits.add(wait);
    this.queue.push(wait);
    this.arrivals.push(transfer);
    this.job.wake();
  }

  relieve(): void {
    this.relievedAt = this.engine.platform.now();
    if (this.waits.size <= this.spare) return;
    this.spare++;
    this.job.wake();
  }

  cancelWaits(transfer: TransferHost): void {
    for (const wait of this.waits) if (wait.transfer === transfer) this.resume(wait, 'give-up');
  }

  end(): void {
    this.job.cancel();
    this.onEnd();
    this.engine.pool.grow(Infinity);
  }

  private run(): void {
    const { engine, waits } = this;
    for (const transfer of this.arrivals.splice(0)) this.shrinkPool(transfer);
    if (engine.now >= this.tickAt) {
      this.tickAt = engine.now + TICK_MS;
      if (waits.size > 0) this.pollForWaiters();
      else if (this.step > 0 && !engine.pool.grow(this.step)) return this.end();
      else this.step = this.step * 2 || 1;
    }
    for (; this.spare > 0 && waits.size > 0; this.spare--) this.resume(this.next(), 'retry');
    this.spare = 0;
    this.job.wakeAt(this.tickAt);
  }

  private shrinkPool({ waiter }: TransferHost): void {
    this.step = 0;
    this.engine.pool.shrink(waiter?.bundle.weight ?? 1);
  }

  private pollForWaiters(): void {
    const victim = this.engine.now - this.relievedAt < PATIENCE_MS ? undefined : this.chooseVictim();
    if (victim) this.resume(victim, 'give-up');
    else this.spare ||= 1;
  }

  /** Waiters may hold the very descriptors that they wait for. One that gives up frees its own for the others. */
  private chooseVictim(): Wait | undefined {
    const { now, counts } = this.engine;
    const holders = [...this.waits].filter(({ transfer }) => transfer.waiter?.slot);
    const restartable = holders.find(({ transfer }) => transfer.canStartOver);
    if (this.isDeadlocked()) return restartable ?? this.next();
    if (holders.length < 2) return undefined;
    return (
      restartable ?? (counts.openFiles === 0 && now - this.relievedAt >= LONG_PATIENCE_MS ? holders[0] : undefined)
    );
  }

  private next(): Wait {
    for (;;) {
      const wait = this.queue.pop()!;
      if (this.waits.has(wait)) return wait;
    }
  }

  /** Whether nothing has been freed for long, and every transfer that could free something is waiting itself. */
  private isDeadlocked(asking?: TransferHost): boolean {
    const { now, counts } = this.engine;
    if (now - this.relievedAt < PATIENCE_MS) return false;
    const stuck = new Set([asking, ...Array.from(this.waits, ({ transfer }) => transfer)]);
    return (
      [...stuck].filter((transfer) => transfer?.task.counted && !transfer.task.queued).length >=
      counts.running - counts.queued
    );
  }

  private resume(wait: Wait, outcome: WaitOutcome): void {
    this.waits.delete(wait);
    wait.resume(outcome);
  }
}
