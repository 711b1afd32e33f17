import { performance } from 'node:perf_hooks';
import { Code, discard, Easy, Multi, type Done } from '../index.js';
import type { Plan } from './plan.js';
import { countFailure, countLatency, countResponse, Tally } from './tally.js';

/** A run, on this thread or on others. */
export interface Load {
  /** The counts so far. */
  readonly progress: Pick<Tally, 'responses' | 'failures'>;
  /** It rejects if the request is one that can never be sent. */
  readonly finished: Promise<Tally>;
  interrupt(): void;
}

/** Sends one request at a time. Its options are checked once, however often it is sent. */
class RequestSlot extends Easy<undefined> {
  dueAt = 0;
  /** Infinity while it is free. */
  sentAt = Infinity;
}

/** Checking all slots at this interval costs less than a timer for each request. */
const TIMEOUT_CHECK_MS = 50;

const USAGE_ERRORS: readonly Code[] = [
  Code.UrlMalformed,
  Code.UnsupportedProtocol,
  Code.BadFunctionArgument,
  Code.SslCaCertBadFile,
];

/** Makes the load of one thread. */
export class LoadGenerator implements Load {
  readonly finished: Promise<Tally>;
  private readonly tally = new Tally();
  readonly progress = this.tally;
  private readonly multi: Multi;
  private readonly slots: readonly RequestSlot[];
  private readonly free: RequestSlot[];
  private readonly startedAt: number;
  private readonly timeoutChecker: NodeJS.Timeout;
  /** Set while an open loop waits for its next request to come due. */
  private dueTimer: NodeJS.Timeout | undefined = undefined;
  private sent = 0;
  private ended = false;
  private settle!: (outcome: Tally | Promise<never>) => void;

  constructor(private readonly plan: Plan) {
    const { connections, streams, requests } = plan;
    const options = { ...plan.transfer, content: discard({ statuses: [] }) };
    this.slots = Array.from({ length: Math.min(connections * streams, requests) }, () => new RequestSlot(options));
    this.free = [...this.slots];
    this.multi = new Multi({
      maxHostConnections: connections,
      maxIdleConnections: connections,
      maxStreams: streams,
      onDone: (done) => this.onDone(done),
    });
    this.finished = new Promise((resolve) => (this.settle = resolve));
    this.startedAt = performance.now();
    this.timeoutChecker = setInterval(() => this.checkTimeouts(), TIMEOUT_CHECK_MS);
    this.advance(this.startedAt);
  }

  interrupt(): void {
    this.end(this.tally);
  }

  /** Sends what is due, as far as slots are free. An open loop keeps no queue: `sent` says which request is next. */
  private advance(now: number): void {
    const { plan, free, startedAt } = this;
    while (free.length > 0) {
      const dueAt = plan.schedule ? startedAt + plan.schedule.firstMs + this.sent * plan.schedule.intervalMs : now;
      if (this.sent === plan.requests || this.isTooLate(dueAt, now)) {
        if (free.length < this.slots.length) return;
        return this.sent === plan.requests || now >= this.endAt ? this.end(this.tally) : this.wakeIn(this.endAt - now);
      }
      if (dueAt > now) return this.wakeIn(dueAt - now);
      const slot = free.pop()!;
      slot.dueAt = dueAt;
      slot.sentAt = now;
      this.sent++;
      this.multi.add(slot);
    }
  }

  private get endAt(): number {
    return this.startedAt + this.plan.durationMs;
  }

  /** A backlog gets one timeout's grace, so that a stall at the very end is measured like any other. */
  private isTooLate(dueAt: number, now: number): boolean {
    return dueAt >= this.endAt || now >= this.endAt + this.plan.timeoutMs;
  }

  private wakeIn(ms: number): void {
    this.dueTimer ??= setTimeout(
      () => {
        this.dueTimer = undefined;
        this.advance(performance.now());
      },
      Math.min(ms, TIMEOUT_CHECK_MS),
    );
  }

  private onDone({ easy, response, error }: Done): void {
    const slot = easy as RequestSlot;
    const now = performance.now();
    if (!error) {
      countLatency(this.tally, now - slot.dueAt);
      countResponse(this.tally, response, slot.sentAt - slot.dueAt);
    } else if (USAGE_ERRORS.includes(error.code) && error.phase !== 'response' && this.tally.responses === 0) {
      return this.end(Promise.reject(error));
    } else countFailure(this.tally, error.code, error.message);
    this.release(slot);
    this.advance(now);
  }

  private release(slot: RequestSlot): void {
    slot.sentAt = Infinity;
    this.free.push(slot);
  }

  private checkTimeouts(): void {
    const { timeoutMs } = this.plan;
    const now = performance.now();
    for (const slot of this.slots) {
      if (now - slot.sentAt < timeoutMs) continue;
      this.multi.remove(slot);
      // Left out of the latencies, the slowest requests would make the server look faster.
      countLatency(this.tally, now - slot.dueAt);
      countFailure(this.tally, Code.OperationTimedOut, `no whole response within --timeout (${timeoutMs} ms)`);
      this.release(slot);
    }
    this.advance(now);
  }

  private end(outcome: Tally | Promise<never>): void {
    if (this.ended) return;
    this.ended = true;
    const { tally, multi } = this;
    const { schedule, requests, durationMs } = this.plan;
    tally.elapsedMs = performance.now() - this.startedAt;
    tally.connections = multi.stats().connectionsOpened;
    tally.unfinished = this.slots.length - this.free.length;
    if (schedule) {
      const due = Math.ceil((Math.min(tally.elapsedMs, durationMs) - schedule.firstMs) / schedule.intervalMs - 1e-6);
      tally.unsent = Math.max(0, Math.min(due, requests) - this.sent);
    }
    clearInterval(this.timeoutChecker);
    clearTimeout(this.dueTimer);
    multi.close();
    this.settle(outcome);
  }
}
