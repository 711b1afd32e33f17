import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import type { RedisClient, Worker } from 'bullmq';
import { Inbox } from './inbox.js';
import { SCRIPTS, type Outcome, type Reply, type Script } from './scripts.js';

/** One worker's side of the queues that Redis keeps for the hosts. It runs the scripts, and wakes a host that is due. */
export class HostQueues {
  /** How long the slot of a worker that has died stays taken. */
  readonly leaseMs: number;
  readonly inbox: Inbox;
  private readonly client: Promise<RedisClient>;
  private state: 'open' | 'closing' | 'closed' = 'open';
  private timer: NodeJS.Timeout | undefined = undefined;
  private timerAt = Infinity;

  constructor(readonly worker: Worker) {
    this.leaseMs = Math.ceil(worker.opts.lockDuration!);
    this.client = this.connect();
    this.inbox = new Inbox(this.client, worker.toKey(`hawser:inbox:${worker.id}`), this.leaseMs / 2, this.report);
    // The worker itself reports a connection that cannot be made.
    this.client.then(
      () => this.wakeIn(0),
      () => {},
    );
    // A job that comes with a refunded token would lie, its lock not renewed, until the worker's sleep had ended.
    worker.on('active', () => setImmediate(() => this.endRateLimit()));
    worker.once('closing', () => {
      this.state = 'closing';
      // An answer that is on its way could begin a sleep after `close` has ended the last.
      worker.opts.maximumRateLimitDelay = 1;
      void this.handOver();
    });
    worker.once('closed', () => {
      this.state = 'closed';
      clearTimeout(this.timer);
      this.inbox.close();
    });
  }

  get closed(): boolean {
    return this.state === 'closed';
  }

  async run(script: Script, host: string, slot: string, ...rest: (string | number)[]): Promise<Reply> {
    const client = await this.client;
    const args = [this.worker.toKey(''), this.leaseMs, host, slot, ...rest].map(String);
    const [outcome, dueInMs, pauseMs]: [Outcome, number, number] = await client.runCommand(script, args);
    if (outcome === 'refunded') this.endRateLimit();
    if (dueInMs >= 0) this.wakeIn(dueInMs);
    return { outcome, pauseMs };
  }

  /** If the worker is closing, its timer is about to go, and another worker has to learn when a host is due. */
  async handOver(): Promise<void> {
    if (this.state === 'closing') await this.run('hawserHandOver', '', '').catch(this.report);
  }

  /** For a failure that fails no job, since a lease or a later script makes up for it. */
  readonly report = (error: unknown): void => {
    if (this.state === 'open') this.worker.emit('error', error as Error);
  };

  private async connect(): Promise<RedisClient> {
    const client = await this.worker.getBackend().client;
    for (const { name, lua } of SCRIPTS) client.defineCommand(name, { numberOfKeys: 1, lua });
    return client;
  }

  private wakeIn(ms: number): void {
    const at = performance.now() + ms;
    if (this.closed || at >= this.timerAt) return;
    clearTimeout(this.timer);
    this.timerAt = at;
    this.timer = setTimeout(() => this.wakeDue(), ms).unref();
  }

  private wakeDue(): void {
    this.timerAt = Infinity;
    // The only worker that knows when a host is due may die.
    this.wakeIn(this.worker.opts.stalledInterval!);
    this.run('hawserWakeDue', '', '').catch(this.report);
  }

  /** A worker that met its limiter sleeps to the end of the period, and BullMQ has no public way to wake it. */
  private endRateLimit(): void {
    (this.worker['abortDelayController'] as AbortController | null | undefined)?.abort();
  }
}
