import { clearTimeout, setTimeout } from 'node:timers';
import type { RedisClient, Worker } from 'bullmq';
import { Inbox } from './inbox.js';
import { SCRIPTS, type Outcome, type Script } from './scripts.js';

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
    worker.once('closing', () => {
      this.state = 'closing';
      clearTimeout(this.timer);
      void this.handOver();
    });
    worker.once('closed', () => {
      this.state = 'closed';
      this.inbox.close();
    });
  }

  get closed(): boolean {
    return this.state === 'closed';
  }

  async run(script: Script, host: string, slot: string, ...rest: (string | number)[]): Promise<Outcome> {
    const [outcome, dueInMs] = await this.send(script, [host, slot, ...rest]);
    if (outcome === 'refunded') this.endRateLimit();
    if (dueInMs < 0) return outcome;
    if (this.state === 'open') this.wakeIn(dueInMs);
    else await this.handOver();
    return outcome;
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

  private async send(script: Script, args: (string | number)[]): Promise<[Outcome, dueInMs: number]> {
    const client = await this.client;
    return client.runCommand(script, [this.worker.toKey(''), this.leaseMs, ...args].map(String));
  }

  private wakeIn(ms: number): void {
    const at = performance.now() + ms;
    if (this.state !== 'open' || at >= this.timerAt) return;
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

  /** A closing worker keeps no timer, so another has to. */
  private async handOver(): Promise<void> {
    await this.send('hawserHandOver', ['', '']).catch(this.report);
  }

  /** A worker that met its limiter sleeps to the end of the period, and BullMQ has no public way to wake it. */
  private endRateLimit(): void {
    (this.worker['abortDelayController'] as AbortController | null | undefined)?.abort();
  }
}
