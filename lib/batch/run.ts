// lib/index.ts imports this folder, so to import the public API from there would be a circle.
import type { TransferOptions, TransferResponse } from '../../include-types/index.js';
import { Multi } from '../api/multi.js';
import { defaultPlatform } from '../api/wiring.js';
import { Ring } from '../collections/ring.js';
import { attachResponse } from '../errors/secrets.js';
import type { TransferError } from '../errors/transfer-error.js';
import { Frontier } from './frontier.js';
import { HostPolicy } from './host-policy.js';
import type { Host } from './host.js';
import { BatchJob } from './job.js';
import { Hop, Lane, type LaneOwner, type Waiting } from './lane.js';
import { FINAL, RetryPolicy, type Verdict } from './retry-policy.js';
import { crawlDefaults } from './settings.js';
import { ItemSource, type Items } from './source.js';
import type { BatchItem, BatchOptions, BatchResult, BatchStats } from './types.js';

/** Moves the items of a batch from its source, through the frontier and the lanes, to the results that wait. */
export class Run<Content, Meta> implements LaneOwner<Content, Meta> {
  readonly multi: Multi;
  readonly policy: HostPolicy;
  readonly frontier: Frontier<Waiting<Content, Meta>>;
  readonly source: ItemSource<BatchItem<Content, Meta>>;
  state: 'new' | 'open' | 'closed' = 'new';
  paused = false;
  private readonly concurrency: number;
  private readonly lookAhead: number;
  private readonly defaults: TransferOptions<Content>;
  private readonly retryPolicy: RetryPolicy<Content, Meta>;
  /** Transfers start in the context of the call to `batch`, where a tracer finds its span, whatever set them off. */
  private readonly context = new (process.getBuiltinModule('node:async_hooks').AsyncResource)('hawser.batch');
  /** Every job from its arrival until its result is handed out. */
  private readonly jobs = new Ring<BatchJob<Content, Meta>>();
  private readonly unread: BatchJob<Content, Meta>[] = [];
  private readonly idleLanes: Lane<Content, Meta>[] = [];
  private readonly counts = { succeeded: 0, failed: 0, retries: 0 };
  private arrivals = 0;
  private lookAheadFull = false;

  /** `onChange` is called when there may be a result to hand out, or the run may be over. */
  constructor(
    items: Items<BatchItem<Content, Meta>>,
    options: BatchOptions<Content, Meta>,
    private readonly onChange: () => void,
  ) {
    const advance = (): void => this.advance();
    const platform = options.multi?.platform ?? defaultPlatform();
    this.concurrency = options.concurrency ?? 100;
    this.lookAhead = options.lookAhead ?? 10_000;
    this.defaults = crawlDefaults(options.defaults);
    this.policy = new HostPolicy(options);
    this.retryPolicy = new RetryPolicy(options, platform);
    this.multi = new Multi(options.multi);
    this.source = new ItemSource(items, (item) => this.admit(item), advance);
    this.frontier = new Frontier(platform, this.policy, this.lookAhead, advance);
  }

  get isOver(): boolean {
    return this.state === 'closed' || (this.source.done && this.frontier.running + this.frontier.size === 0);
  }

  open(): void {
    this.state = 'open';
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
  }

  /** The jobs stay as they are, for `pending`. */
  close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.frontier.close();
    this.multi.close();
    void this.source.close();
    this.onChange();
  }

  admit(item: BatchItem<Content, Meta>): void {
    const job = this.jobFor(item);
    this.jobs.append(job.node);
    this.frontier.add(job);
  }

  /** Starts all that may start. */
  advance(): void {
    const { frontier, source, lookAhead } = this;
    while (source.inMemory && frontier.size < lookAhead && source.pull());
    this.lookAheadFull = false;
    while (this.state === 'open' && !this.paused && frontier.running + this.unread.length < this.concurrency) {
      if (frontier.startNext(this.start)) continue;
      this.lookAheadFull = frontier.size >= lookAhead;
      if (this.lookAheadFull || !source.pull()) break;
    }
    this.onChange();
  }

  finish(lane: Lane<Content, Meta>, response?: TransferResponse<Content>, error?: TransferError): void {
    if (this.state === 'closed') return;
    const job = lane.job!;
    const answer = response ?? error?.response;
    let result = job.resultOf(response, error);
    let verdict = FINAL;
    try {
      verdict = this.retryPolicy.judge(result, job.options);
    } catch (failure) {
      attachResponse(failure as TransferError, answer);
      result = job.resultOf(undefined, failure as TransferError);
    }
    this.conclude(lane, result, verdict);
  }

  nextResult(): BatchResult<Content, Meta> | undefined {
    return this.state === 'closed' ? undefined : this.unread.shift()?.handOut();
  }

  stats(): BatchStats {
    const { frontier, source, paused } = this;
    const isOpen = this.state === 'open';
    const running = isOpen ? frontier.running : 0;
    const lookAheadFull = this.lookAheadFull && isOpen && !paused && !source.done;
    return {
      taken: source.taken,
      waiting: frontier.size + frontier.running - running,
      running,
      unread: this.unread.length,
      ...this.counts,
      paused,
      lookAheadFull,
      blockedBy: lookAheadFull ? frontier.busiestHost() : undefined,
    };
  }

  pending(): BatchItem<Content, Meta>[] {
    const rest = this.source.rest().map((item) => (typeof item === 'string' ? item : this.jobFor(item).toItem()));
    return [...this.jobs.toArray().map((job) => job.toItem()), ...rest];
  }

  withdraw(host: string): BatchItem<Content, Meta>[] {
    const jobs = this.jobs.toArray().filter((job) => job.waiting && job.host === host);
    for (const job of jobs) this.frontier.withdraw(job);
    this.frontier.compact(host);
    return jobs.map((job) => job.toItem());
  }

  private jobFor(item: BatchItem<Content, Meta>): BatchJob<Content, Meta> {
    return new BatchJob(item, this.defaults, this.policy, this.arrivals++);
  }

  private readonly start = (request: Waiting<Content, Meta>, host: Host<Waiting<Content, Meta>>): void => {
    if (request instanceof Hop) return request.lane.proceed(host);
    const lane = this.idleLanes.pop() ?? new Lane(this);
    this.context.runInAsyncScope(lane.start, lane, request, host);
  };

  private conclude(lane: Lane<Content, Meta>, result: BatchResult<Content, Meta>, verdict: Verdict): void {
    // `retryIf` may have aborted the batch's signal.
    if (this.state === 'closed') return;
    const job = lane.job!;
    lane.end(verdict.restMs);
    this.idleLanes.push(lane);
    if (verdict.retryInMs === undefined) {
      if (result.error) this.counts.failed++;
      else this.counts.succeeded++;
      job.finish(result);
      this.unread.push(job);
    } else {
      this.counts.retries++;
      job.awaitRetry((result.response ?? result.error.response)?.info.fileVersion);
      this.frontier.add(job, verdict.retryInMs);
    }
    this.advance();
  }
}
