import { performance } from 'node:perf_hooks';
import { Code, discard, Easy, Multi, type Done, type TransferError, type TransferResponse } from '../index.js';
import { ConcurrencyGauge, type Shortfall } from './concurrency.js';
import { Period } from './period.js';
import { addressOf, concurrencyOf, type Plan } from './plan.js';
import { countFailure, countLatency, countResponse, type Tally } from './tally.js';
import { Recorder, type Sample } from './timeline/recorder.js';

/** A run, on this thread or on others. */
export interface Load {
  /** The counts so far. */
  readonly progress: Pick<Tally, 'responses' | 'failures'>;
  /** It rejects if the request is one that can never be sent. */
  readonly finished: Promise<Outcome>;
  interrupt(): void;
}

export interface Outcome {
  readonly tally: Tally;
  /** One for each thread. */
  readonly shortfalls: readonly Shortfall[];
}

/** A server that ends so many new connections before their first request is refusing it. */
const MAX_EMPTY_CONNECTIONS = 5;

/** Sends one request at a time. Its options are checked once, however often it is sent. */
class RequestSlot extends Easy<undefined> {
  /** What its request belongs to, or `undefined` while it is free. */
  period: Period | undefined = undefined;
  dueAt = 0;
  addedAt = 0;
  /** When its timeout began to count, or Infinity while it is seen to wait for a connection. */
  timedFrom = 0;
  /** How many new connections have ended without taking its request, or any other. */
  emptyConnections = 0;
  private opensConnection = false;

  /** Whether its next request is to open a connection, even if it could share one. */
  setOpensConnection(freshConnect: boolean): void {
    if (freshConnect !== this.opensConnection) this.set({ freshConnect });
    this.opensConnection = freshConnect;
  }

  /** To be asked once each time that a connection has had no room for its request. */
  mayGoAgain({ info }: TransferResponse<unknown>): boolean {
    return info.connectionReused || ++this.emptyConnections < MAX_EMPTY_CONNECTIONS;
  }
}

/** Checking all slots at this interval costs less than a timer for each request. */
const TIMEOUT_CHECK_MS = 50;

const USAGE_ERRORS: readonly Code[] = [
  Code.UrlMalformed,
  Code.BadFunctionArgument,
  Code.OptionSyntax,
  Code.SslCaCertBadFile,
  Code.SslCertProblem,
];

/** Makes the load of one thread. No request that the server may have taken is sent twice, so that both count alike. */
export class LoadGenerator implements Load {
  readonly finished: Promise<Outcome>;
  readonly progress: Tally;
  private readonly multi: Multi;
  private readonly gauge: ConcurrencyGauge;
  private readonly recorder: Recorder;
  private readonly slots: readonly RequestSlot[];
  private readonly free: RequestSlot[];
  private readonly warmup: Period;
  private readonly measured: Period;
  private period: Period;
  private readonly timeoutChecker: NodeJS.Timeout;
  /** Set while an open loop waits for its next request to come due. */
  private dueTimer: NodeJS.Timeout | undefined = undefined;
  /** Until the first request has ended. */
  private starting = true;
  private ended = false;
  private settle!: (outcome: Outcome | Promise<never>) => void;

  /** Threads that start together name the instant, by their own `performance.now()`. */
  constructor(
    private readonly plan: Plan,
    onSample: (sample: Sample) => void,
    startAt?: number,
  ) {
    const options = { ...plan.transfer, content: discard({ statuses: [] }) };
    this.slots = Array.from({ length: concurrencyOf(plan) }, () => new RequestSlot(options));
    this.free = [...this.slots];
    this.multi = new Multi({
      maxHostConnections: plan.connections,
      maxIdleConnections: plan.connections * plan.urls.length,
      maxStreams: plan.streams,
      onDone: (done) => this.onDone(done),
    });
    this.gauge = new ConcurrencyGauge(plan, this.multi);
    this.finished = new Promise((resolve) => (this.settle = resolve));
    this.period = this.warmup = Period.warmup(plan, startAt ?? performance.now());
    this.measured = Period.measured(plan, this.warmup.endAt);
    this.progress = this.measured.tally;
    this.recorder = new Recorder(this.measured.tally, onSample);
    this.timeoutChecker = setInterval(() => this.checkSlots(), TIMEOUT_CHECK_MS);
    this.advance(performance.now());
  }

  interrupt(): void {
    this.end();
  }

  /** Sends what is due, as far as slots are free. */
  private advance(now: number): void {
    const { free, measured } = this;
    while (free.length > 0) {
      const dueAt = this.period.nextDueAt(now);
      if (dueAt === undefined) {
        if (this.period === measured) return this.endIfIdle(now);
        this.period = measured;
      } else if (dueAt > now) return this.wakeIn(dueAt - now);
      else this.send(free.pop()!, dueAt, now);
    }
  }

  private send(slot: RequestSlot, dueAt: number, now: number): void {
    const { plan, period } = this;
    const number = period.take();
    if (plan.urls.length > 1) slot.set(addressOf(plan.urls[number % plan.urls.length], plan));
    if (plan.http2 && !plan.transfer.freshConnect) slot.setOpensConnection(this.needsConnection());
    slot.period = period;
    slot.dueAt = dueAt;
    slot.emptyConnections = 0;
    this.add(slot, now);
  }

  /**
   * Whether the request being sent is the first for one of the run's connections. Left to the pool, it would wait for
   * another's handshake in the hope of sharing that connection, and its latency would have two.
   */
  private needsConnection(): boolean {
    const { slots, free, plan } = this;
    return this.starting && slots.length - free.length <= Math.ceil(slots.length / plan.streams);
  }

  private add(slot: RequestSlot, now: number): void {
    slot.addedAt = slot.timedFrom = now;
    this.multi.add(slot);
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
    this.recorder.advance(now - this.measured.startAt);
    if (!error) this.onResponse(slot, response, now);
    else if (error.connectionFull && slot.mayGoAgain(response)) return this.add(slot, now);
    else if (this.isMisuse(error)) return this.stop(Promise.reject(error));
    else countFailure(slot.period!.tally, error.code, error.message);
    this.release(slot);
    this.advance(now);
  }

  private onResponse(slot: RequestSlot, response: TransferResponse<unknown>, now: number): void {
    const { intervalMs, expectedStatuses } = this.plan;
    const { tally } = slot.period!;
    // In a closed loop, a wait for a connection is of this program's making, and no user's request would have had it.
    const from = intervalMs === undefined ? slot.addedAt + response.info.timings.queue : slot.dueAt;
    this.countLatency(slot.period!, now - from);
    countResponse(tally, response, slot.addedAt - from);
    if (expectedStatuses?.has(response.status) === false) {
      countFailure(tally, Code.HttpReturnedError, `status ${response.status} is not in --expect-status`);
    }
    this.gauge.sample();
  }

  private countLatency(period: Period, ms: number): void {
    countLatency(period.tally, ms);
    if (period === this.measured) this.recorder.countLatency(ms);
  }

  private isMisuse({ code, phase }: TransferError): boolean {
    const answered = this.warmup.tally.responses + this.measured.tally.responses > 0;
    return USAGE_ERRORS.includes(code) && phase !== 'response' && !answered;
  }

  private release(slot: RequestSlot): void {
    this.starting = false;
    slot.period = undefined;
    this.free.push(slot);
  }

  /** The server knows nothing of a request that waits for a connection, so that one cannot time out. */
  private checkSlots(): void {
    const now = performance.now();
    this.recorder.advance(now - this.measured.startAt);
    for (const slot of this.slots) {
      if (!slot.period) continue;
      slot.timedFrom = slot.queued ? Infinity : Math.min(slot.timedFrom, now);
      if (slot.queued && now >= slot.period.closesAt) slot.period.withdraw();
      else if (now - slot.timedFrom >= this.plan.timeoutMs) this.countTimeout(slot, now);
      else continue;
      this.multi.remove(slot);
      this.release(slot);
    }
    this.advance(now);
  }

  private countTimeout({ period, dueAt, timedFrom }: RequestSlot, now: number): void {
    const { intervalMs, timeoutMs } = this.plan;
    // Left out of the latencies, the slowest requests would make the server look faster.
    this.countLatency(period!, now - (intervalMs === undefined ? timedFrom : dueAt));
    countFailure(period!.tally, Code.OperationTimedOut, `no whole response within --timeout (${timeoutMs} ms)`);
  }

  private endIfIdle(now: number): void {
    const { allTaken, endAt } = this.measured;
    if (this.free.length < this.slots.length) return;
    if (allTaken || now >= endAt) this.end();
    else this.wakeIn(endAt - now);
  }

  private end(): void {
    if (this.ended) return;
    const { measured, warmup } = this;
    const { tally } = measured;
    const now = performance.now();
    for (const { period, queued } of this.slots) {
      if (queued) period!.withdraw();
      else if (period === measured) tally.unfinished++;
    }
    tally.elapsedMs = Math.max(0, now - measured.startAt);
    tally.connections = this.multi.stats().connectionsOpened;
    tally.unsent = measured.unsent(now);
    tally.warmupRequests = warmup.sent;
    this.recorder.end(tally.elapsedMs);
    this.stop({ tally, shortfalls: [this.gauge.shortfall] });
  }

  private stop(outcome: Outcome | Promise<never>): void {
    this.ended = true;
    clearInterval(this.timeoutChecker);
    clearTimeout(this.dueTimer);
    this.multi.close();
    this.settle(outcome);
  }
}
