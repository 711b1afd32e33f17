import type { Plan } from './plan.js';
import { Tally } from './tally.js';

/**
 * The warm-up, or the measured part of a run: which request is next, and when. An open loop keeps no queue, since
 * `taken` says both. Times are those of `performance.now()`.
 */
export class Period {
  readonly tally = new Tally();
  readonly endAt: number;
  /** From then on, a request that has not been sent never is. */
  readonly closesAt: number;
  private taken = 0;
  private withdrawn = 0;

  private constructor(
    private readonly plan: Plan,
    readonly startAt: number,
    private readonly limits: { requests: number; durationMs: number; graceMs: number },
  ) {
    this.endAt = startAt + limits.durationMs;
    this.closesAt = this.endAt + limits.graceMs;
  }

  static warmup(plan: Plan, startAt: number): Period {
    return new Period(plan, startAt, { requests: Infinity, durationMs: plan.warmupMs, graceMs: 0 });
  }

  /** An open loop's backlog gets one timeout's grace, so that a stall at the very end is measured like any other. */
  static measured(plan: Plan, startAt: number): Period {
    const { requests, durationMs, intervalMs, timeoutMs } = plan;
    return new Period(plan, startAt, { requests, durationMs, graceMs: intervalMs === undefined ? 0 : timeoutMs });
  }

  get sent(): number {
    return this.taken - this.withdrawn;
  }

  get allTaken(): boolean {
    return this.taken === this.limits.requests;
  }

  /** When the next request is due, or `undefined` if there is no other. */
  nextDueAt(now: number): number | undefined {
    if (this.allTaken || now >= this.closesAt) return undefined;
    const { intervalMs } = this.plan;
    if (intervalMs === undefined) return now;
    return this.next < this.dueWithin(Infinity, intervalMs) ? this.startAt + this.next * intervalMs : undefined;
  }

  /** Takes the next request, and gives its number among those of all threads. */
  take(): number {
    const { next } = this;
    this.taken++;
    return next;
  }

  /** A request that was taken has not been sent, and never will be. */
  withdraw(): void {
    this.withdrawn++;
  }

  /** How many requests of an open loop have come due by `now`, and were not sent. */
  unsent(now: number): number {
    const { intervalMs, worker, workers } = this.plan;
    if (intervalMs === undefined) return 0;
    const due = Math.ceil((this.dueWithin(now - this.startAt, intervalMs) - worker) / workers);
    return Math.max(0, Math.min(due, this.limits.requests) - this.sent);
  }

  private get next(): number {
    return this.plan.worker + this.taken * this.plan.workers;
  }

  /** Counts for all threads. The margin keeps a rounding error from adding a request at the very end. */
  private dueWithin(ms: number, intervalMs: number): number {
    return Math.ceil(Math.min(ms, this.limits.durationMs) / intervalMs - 1e-6);
  }
}
