import type { Platform } from '../../include-types/index.js';
import { RankedQueue, type Ranked } from '../collections/ranked-queue.js';
import { SplayTree, type SplayNode } from './splay-tree.js';

/** So that a turn ends, and the loop gets to look at its sockets, however much there is to do. */
const RUNS_PER_TURN = 4096;
const ARRIVALS_PER_TURN = 512;

const IDLE = 0;
const LATER = 1;
const DIRTY = 2;

/** Something that the scheduler runs: a transfer, or work of a connection's own. Its fields are the scheduler's. */
export abstract class Job implements SplayNode {
  time = Infinity;
  left: this | undefined = undefined;
  right: this | undefined = undefined;
  /** Which list it waits in. */
  listed = IDLE;

  constructor(readonly id: number) {}

  abstract run(): void;
}

/** Decides what runs when. It knows nothing of sockets, or of what its jobs do. */
export class Scheduler {
  /** The clock as it was when the running job began. */
  now: number;
  readonly timers = new SplayTree<Job>();
  /** Cancelled transfers. They go ahead of every other job, so that none does more work on their behalf. */
  private readonly urgent: Job[] = [];
  /** No deadline comes before this. It is exact only after `collectDue`, which saves a splay on each change. */
  private earliest = Infinity;
  /** To run in this turn. */
  private readonly dirty: Job[] = [];
  /** To run in the next turn of the timer. */
  private later: Job[] = [];
  /** Transfers that have yet to start. */
  private arrivals = new RankedQueue<Job & Ranked>();
  private inTurn = false;
  private running: Job | undefined = undefined;

  /** `onThrow` is given what a job throws, so that the others still run. */
  constructor(
    private readonly platform: Platform,
    private readonly onThrow: (error: unknown) => void,
  ) {
    this.now = platform.now();
  }

  /** When there will next be work that no socket announces: -Infinity for now, Infinity for never. */
  get due(): number {
    if (this.later.length > 0 || this.arrivals.length > 0) return -Infinity;
    return this.timers.size > 0 ? this.earliest : Infinity;
  }

  get hasUrgent(): boolean {
    return this.urgent.length > 0;
  }

  /** Has a job run by the next `runUrgent`, which needs no turn. */
  runFirst(job: Job): void {
    this.urgent.push(job);
  }

  admit(job: Job & Ranked): void {
    this.arrivals.push(job);
  }

  /** A job that wakes itself waits for the next turn, and so lets the loop go round. */
  wake(job: Job): void {
    if (job.listed === DIRTY) return;
    if (this.inTurn && job !== this.running) this.list(job, DIRTY);
    else if (job.listed === IDLE) this.list(job, LATER);
  }

  /** A job has one deadline, its earliest. When that has fired it books the next. */
  wakeAt(job: Job, time: number): void {
    if (!(time < job.time)) return;
    this.cancelTimer(job);
    job.time = time;
    if (time < this.earliest || this.timers.size === 0) this.earliest = time;
    this.timers.insert(job);
  }

  cancelTimer(job: Job): void {
    if (job.time === Infinity) return;
    this.timers.remove(job);
    job.time = Infinity;
  }

  /** Takes back any wake-up. */
  forget(job: Job): void {
    this.cancelTimer(job);
    job.listed = IDLE;
  }

  /** From here to the end of `runTurn`, a job that is woken runs in this turn. */
  beginTurn(): void {
    this.inTurn = true;
  }

  /** Makes dirty all that waits for the timer. */
  collectDue(): void {
    const { later, timers, arrivals } = this;
    if (later.length > 0) {
      this.later = [];
      for (const job of later) if (job.listed === LATER) this.list(job, DIRTY);
    }
    if (timers.size > 0) {
      const now = this.platform.now();
      for (let job; (job = timers.earliest()) && (this.earliest = job.time) <= now;) {
        this.cancelTimer(job);
        this.wake(job);
      }
    }
    for (let count = Math.min(arrivals.length, ARRIVALS_PER_TURN); count > 0; count--) this.wake(arrivals.pop()!);
  }

  /** Runs the dirty jobs, and those that they wake, until the clock reads `until`. At least one runs. */
  runTurn(until: number): void {
    const { dirty } = this;
    for (let at = 0; at < dirty.length; at++) {
      const job = dirty[at];
      if (job.listed !== DIRTY) continue;
      if (at > 0 && (at >= RUNS_PER_TURN || this.now >= until)) this.list(job, LATER);
      else this.run(job);
      if (this.urgent.length > 0) this.runUrgent();
    }
    while (dirty.length > 0) dirty.pop();
    this.inTurn = false;
  }

  runUrgent(): void {
    for (let job; (job = this.urgent.pop());) this.run(job);
  }

  /** No transfer is left, so any that wait to start were cancelled. Runs what other jobs remain, once. */
  runRemaining(): void {
    if (this.arrivals.length > 0) this.arrivals = new RankedQueue<Job & Ranked>();
    if (this.later.length === 0) return;
    this.beginTurn();
    this.collectDue();
    this.runTurn(Infinity);
  }

  /** Drops the wake-ups that were taken back, so that no timer is set for them. */
  sweep(): void {
    if (this.later.length > 0) this.later = this.later.filter((job) => job.listed === LATER);
  }

  private run(job: Job): void {
    job.listed = IDLE;
    this.now = this.platform.now();
    this.running = job;
    try {
      job.run();
    } catch (error) {
      this.onThrow(error);
    }
    this.running = undefined;
  }

  private list(job: Job, where: typeof LATER | typeof DIRTY): void {
    job.listed = where;
    (where === DIRTY ? this.dirty : this.later).push(job);
  }
}
