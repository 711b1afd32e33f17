import type * as BullMq from 'bullmq';
import type { Job, Worker, WorkerOptions } from 'bullmq';
import { hostChecks, HostPolicy } from '../../batch/host-policy.js';
import { isIdempotent, isSafeToRepeat, isTransient } from '../../batch/retry.js';
import { crawlChecks, crawlDefaults, delayCheck, overlay } from '../../batch/settings.js';
import { callback, isObject, ownGroup, satisfying } from '../../checks/checks.js';
import { withRequire } from '../../packages/load.js';
import { loadPeer } from '../../packages/peers.js';
import { messageOf } from '../../errors/transfer-error.js';
import { Easy, Multi, TransferError } from '../../index.js';
import type { BatchOptions, FileVersion, HostOptions, TransferOptions, TransferResponse } from '../../index.js';
import { retryAfterMs } from '../../wire/http/retry-after.js';
import { BoundedMap } from '../../collections/bounded-map.js';
import { openJob, storedResponse, type StoredRequest, type StoredResponse } from './format.js';
import { HostQueues } from './hosts.js';
import requireBullMq from './require-bullmq.cjs';
import { HostSlot } from './slot.js';

let loaded: typeof BullMq | undefined;
const bullMq = (): typeof BullMq => (loaded ??= loadPeer<typeof BullMq>('bullmq', 'createWorker', requireBullMq));

/** The options of `createWorker`. The limits for each host hold over all workers of the queue. */
export interface TransferWorkerOptions<Content = Buffer, Result = StoredResponse> extends HostOptions {
  /** BullMQ's options for the worker, with its `connection`. Here `concurrency` is 100 by default. */
  worker: WorkerOptions;
  /** The longest that a `Retry-After` pauses its host. Default: 3,600,000. */
  maxPauseMs?: number;
  /** Options for every transfer. A job's own field replaces the one of its name. */
  defaults?: TransferOptions<Content>;
  /** Options for the worker's Multi. */
  multi?: BatchOptions['multi'];
  /** Gives what is stored as the job's result. Default: the whole response, with a body of up to 16 MiB. */
  onResponse?: (response: TransferResponse<Content>, job: Job<StoredRequest>) => Result | Promise<Result>;
}

const checkWorkerOptions = ownGroup<TransferWorkerOptions<unknown, unknown>>({
  ...crawlChecks,
  ...hostChecks,
  worker: satisfying('an object', isObject),
  maxPauseMs: delayCheck,
  onResponse: callback,
});

const MOST_STORED_BYTES = 16 * 1024 * 1024;

/** What an attempt of a job left of a download that can be resumed. */
interface PartialDownload {
  readonly attempt: number;
  readonly version: FileVersion | undefined;
}

const REMEMBERED_PARTS = 10_000;
/** For a part that another worker may have left. No part matches an empty file, so the download starts again. */
const FOREIGN_VERSION: FileVersion = { size: 0 };

/** A BullMQ worker that runs the jobs of `transferJob` through one Multi, which closes with it. */
export function createWorker<Content = Buffer, Result = StoredResponse>(
  queueName: string,
  options: TransferWorkerOptions<Content, Result>,
): Worker<StoredRequest, Result> {
  checkWorkerOptions(options, '');
  if (!options.worker) throw new TypeError('The option "worker" must be given, with its "connection"');
  if (options.worker.maxStartedAttempts) {
    throw new TypeError('"maxStartedAttempts" would count each wait for a busy host as an attempt');
  }
  if (options.defaults?.signal) throw new TypeError('A worker takes no "signal". Use its cancelJob or close');
  if (!options.onResponse && (options.defaults?.content || options.defaults?.onData)) {
    throw new TypeError('With "content" or "onData", the option "onResponse" must say what to store');
  }
  // BullMQ loads its Redis client as the worker is made.
  return withRequire(() => new Processor(queueName, options).worker);
}

class Processor<Content, Result> {
  readonly worker: Worker<StoredRequest, Result>;
  private readonly multi: Multi;
  private readonly defaults: TransferOptions<Content>;
  /** By job: its last attempt on this worker, and what is known of the part that the content handler was left with. */
  private readonly parts = new BoundedMap<string | undefined, PartialDownload>(REMEMBERED_PARTS);
  private readonly policy: HostPolicy;
  private readonly hosts: HostQueues;

  constructor(
    queueName: string,
    private readonly options: TransferWorkerOptions<Content, Result>,
  ) {
    const { Worker } = bullMq();
    this.defaults = crawlDefaults(options.defaults);
    if (!options.onResponse) this.defaults.maxBodyBytes ??= MOST_STORED_BYTES;
    this.policy = new HostPolicy(options);
    this.multi = new Multi(options.multi);
    this.worker = new Worker<StoredRequest, Result>(
      queueName,
      (job, _token, signal) => this.process(job, signal).finally(() => this.hosts.handOver()),
      // `checkStalls` takes the place of BullMQ's limit, which takes no account of a job's attempts.
      { concurrency: 100, maxStalledCount: Number.MAX_SAFE_INTEGER, ...options.worker },
    );
    this.hosts = new HostQueues(this.worker);
    this.worker.on('failed', (job) => job?.finishedOn && job.stalledCounter > 0 && this.forgetStalls(job));
    this.worker.once('closed', () => this.multi.close());
  }

  private async process(job: Job<StoredRequest>, signal?: AbortSignal): Promise<Result> {
    const options = this.optionsOf(job, signal);
    const repeatable = options.retryUnsafe || isIdempotent(options);
    if (job.stalledCounter > 0 && !repeatable) {
      throw unrecoverable(new Error('its worker was lost, and the request may have been sent (see retryUnsafe)'));
    }
    this.checkStalls(job);
    const slot = new HostSlot(this.hosts, this.policy, job);
    const started = await slot.acquire().catch((error: unknown) => {
      throw error instanceof TransferError ? unrecoverable(error) : error;
    });
    // The job is parked, or is left to BullMQ's check for stalled jobs.
    if (!started || this.hosts.closed) throw new (bullMq().DelayedError)();
    const response = await this.transfer(job, options, slot);
    try {
      return await (this.options.onResponse ?? (storedResponse as () => Result))(response, job);
    } catch (error) {
      throw repeatable ? error : unrecoverable(error);
    }
  }

  private optionsOf(job: Job<StoredRequest>, signal: AbortSignal | undefined): TransferOptions<Content> {
    try {
      const options = overlay(this.defaults, { ...openJob(job.data), signal, resumeVersion: this.versionFor(job) });
      // Misuse must show before a slot is taken.
      new Easy(options).close();
      return options;
    } catch (error) {
      throw unrecoverable(error);
    }
  }

  private versionFor(job: Job): FileVersion | undefined {
    if (!this.defaults.content?.prepare || attemptOf(job) === 1) return undefined;
    const part = this.parts.get(job.id);
    return part?.attempt === attemptOf(job) - 1 ? part.version : FOREIGN_VERSION;
  }

  /** A lost worker costs a job an attempt, though the first never fails it. */
  private checkStalls({ stalledCounter, attemptsMade, opts }: Job): void {
    if (this.options.worker.maxStalledCount !== undefined) return;
    if (stalledCounter > 1 && attemptsMade + stalledCounter >= (opts.attempts ?? 1)) {
      throw unrecoverable(new Error(`its worker was lost ${stalledCounter} times, and it has no attempts left`));
    }
  }

  /** BullMQ's `retry` keeps the count of stalls, by which the job would fail again at once. */
  private forgetStalls(job: Job): void {
    this.parts.delete(job.id);
    this.worker
      .getBackend()
      .client.then((client) => client.hdel(this.worker.toKey(job.id!), 'stc'))
      .catch(this.hosts.report);
  }

  /** Gives a response that is final. Otherwise it throws, and the kind of error tells BullMQ whether to retry. */
  private async transfer(
    job: Job,
    options: TransferOptions<Content>,
    slot: HostSlot,
  ): Promise<TransferResponse<Content>> {
    const { maxPauseMs = 3_600_000 } = this.options;
    const [response, error] = await this.multi.transfer(options.url!, slot.pace(options)).then(
      (whole) => [whole, undefined] as const,
      (failure: TransferError) => [failure.response as TransferResponse<Content>, failure] as const,
    );
    if (slot.putOffMs > 0) {
      await slot.release(0);
      await job.moveToDelayed(Date.now() + slot.putOffMs, job.token);
      throw new (bullMq().DelayedError)();
    }
    const transient = isTransient(response, error);
    const version = response.info.fileVersion ?? options.resumeVersion;
    if (options.content?.prepare) this.parts.set(job.id, { attempt: attemptOf(job), version });
    await slot.release(transient ? Math.min(retryAfterMs(response, Date.now()), maxPauseMs) : 0);
    const retriable = transient && isSafeToRepeat(options, response, error);
    if (error) throw retriable ? error : unrecoverable(error);
    if (retriable && job.attemptsMade + 1 < (job.opts.attempts ?? 1)) {
      throw new Error(`the server answered with the status ${response.status}`);
    }
    return response;
  }
}

function attemptOf({ attemptsMade, stalledCounter }: Job): number {
  return attemptsMade + stalledCounter + 1;
}

function unrecoverable(cause: unknown): Error {
  return Object.assign(new (bullMq().UnrecoverableError)(messageOf(cause)), { cause });
}
