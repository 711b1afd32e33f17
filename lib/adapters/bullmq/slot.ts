import { clearTimeout, setTimeout } from 'node:timers';
import type { Job } from 'bullmq';
import type { HostPolicy } from '../../batch/host-policy.js';
import { isIdempotent } from '../../batch/retry.js';
import { overlay } from '../../batch/settings.js';
import type { TransferOptions } from '../../index.js';
import type { StoredRequest } from './format.js';
import type { HostQueues } from './hosts.js';
import type { Reply, Script } from './scripts.js';

/** The slot of one attempt of a job. It moves from host to host with the redirects. */
export class HostSlot {
  /** If the transfer was ended rather than wait through a long pause, the time after which the job is to start again. */
  putOffMs = 0;
  private readonly name: string;
  /** The host of the job's own URL. */
  private origin = '';
  private host = '';
  private delayMs = 0;
  /** `unsent` until the request that the slot was taken for has gone out. */
  private state: 'waiting' | 'unsent' | 'sent' | 'released' = 'waiting';
  private renewal: NodeJS.Timeout | undefined = undefined;
  private requests = 0;
  private canStartAgain = false;

  constructor(
    private readonly hosts: HostQueues,
    private readonly policy: HostPolicy,
    private readonly job: Job<StoredRequest>,
  ) {
    this.name = `${hosts.worker.id} ${job.token} ${job.id}`;
  }

  /** Whether the job may run. If not, it has been parked, or its lock has expired. */
  async acquire(): Promise<boolean> {
    const { id, data, opts } = this.job;
    try {
      this.host = this.origin = this.policy.hostOf(data.url);
      return (await this.ask(id!, opts.lifo ? 'lifo' : 'fifo')).outcome === 'started';
    } catch (error) {
      await this.tell('hawserPass', '', id);
      throw error;
    }
  }

  /** The options, with the callbacks that hold each request to the limits of its host. */
  pace<Content>(options: TransferOptions<Content>): TransferOptions<Content> {
    const { beforeRequest, onRequest } = options;
    this.canStartAgain = isIdempotent(options);
    return overlay(options, {
      beforeRequest: async (url) => {
        await beforeRequest?.(url);
        await this.moveTo(this.requests++ === 0 ? this.origin : this.policy.hostOf(url));
      },
      onRequest: (url) => {
        this.state = 'sent';
        if (this.delayMs > 0) void this.tell('hawserMarkSent', this.host, this.delayMs);
        return onRequest?.(url);
      },
    });
  }

  /** Frees the slot. No worker starts on its host for `pauseMs`. */
  async release(pauseMs: number): Promise<void> {
    this.state = 'released';
    clearTimeout(this.renewal);
    this.hosts.inbox.wake(this.name);
    await this.tell('hawserRelease', this.host, Math.ceil(pauseMs));
  }

  /** Waits for room for a request. It gives up its slot first, or hosts that redirect to each other would deadlock. */
  private async moveTo(host: string): Promise<void> {
    if (this.state === 'released' || (this.state === 'unsent' && host === this.host)) return;
    this.state = 'waiting';
    clearTimeout(this.renewal);
    if (host !== this.host) void this.tell('hawserRelease', this.host);
    this.host = host;
    let holdsBack = false;
    try {
      await this.hosts.inbox.waitWhile(this.name, async () => {
        if (this.state === 'released') return false;
        const { outcome, pauseMs } = await this.ask('', 'fifo');
        if (outcome === 'lost') throw new Error('the lock of the job has expired');
        if (outcome !== 'parked') return false;
        // Only a Retry-After counts. The host's own delay would put the job off each time that it came this far.
        if (this.canStartAgain && pauseMs > this.delayMs + this.hosts.leaseMs) this.putOffMs = pauseMs;
        holdsBack = host !== this.origin;
        if (holdsBack) void this.tell('hawserHoldBack', this.origin, this.putOffMs || this.hosts.leaseMs);
        if (this.putOffMs > 0) throw new Error(`${host} has asked for a pause`);
        return true;
      });
    } finally {
      if (holdsBack && this.putOffMs === 0) void this.tell('hawserEndHoldBack', this.origin);
    }
  }

  private async ask(jobId: string, order: 'fifo' | 'lifo'): Promise<Reply> {
    const { host, policy } = this;
    const perHost = Math.min(policy.perHost(host), 2 ** 31);
    this.delayMs = Math.ceil(policy.delayMs(host));
    const reply = await this.hosts.run('hawserAcquire', host, this.name, perHost, this.delayMs, jobId, order);
    if (reply.outcome === 'started' && this.state === 'waiting') {
      this.state = 'unsent';
      this.renewLater();
    }
    return reply;
  }

  private renewLater(): void {
    this.renewal = setTimeout(() => {
      if (this.hosts.closed) return;
      void this.tell('hawserExtend', this.host, this.delayMs);
      this.renewLater();
    }, this.hosts.leaseMs / 3).unref();
  }

  private async tell(script: Script, host: string, argument: number | string = 0): Promise<void> {
    await this.hosts.run(script, host, this.name, argument).catch(this.hosts.report);
  }
}
