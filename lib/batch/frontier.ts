import type { Cancel, Platform } from '../../include-types/index.js';
import { RankedQueue, type Ranked } from '../collections/ranked-queue.js';

export interface HostLimits {
  readonly perHost: number;
  readonly hostDelayMs: number;
}

/** It is in the table only while it has a transfer, a parked job or a pause. */
interface HostState<Job extends Ranked> {
  readonly name: string;
  running: number;
  /** How many pauses are under way: the delay after a start, and any that the server asked for. */
  pauses: number;
  /** The jobs whose turn came while the host could not take them. */
  parked: RankedQueue<Job> | undefined;
}

/** The jobs that wait. It gives out the first by rank whose host can take it, so no host holds up another. */
export class Frontier<Job extends Ranked & { readonly host: string }> {
  size = 0;
  private readonly queue = new RankedQueue<Job>();
  private readonly hosts = new Map<string, HostState<Job>>();
  private readonly timers = new Set<Cancel>();

  /** `onTimer` is called when a delay or a pause has ended, so that `take` may have a job again. */
  constructor(
    private readonly platform: Platform,
    private readonly limits: HostLimits,
    private readonly onTimer: () => void,
  ) {}

  add(job: Job, delayMs: number = 0): void {
    this.size++;
    if (delayMs > 0) this.after(delayMs, () => this.queue.push(job));
    else this.queue.push(job);
  }

  /** The next job that may start. It counts against its host until `release`. */
  take(): Job | undefined {
    for (let job; (job = this.queue.pop());) {
      const host = this.hostNamed(job.host);
      if (this.canStart(host)) {
        this.size--;
        host.running++;
        this.pause(host, this.limits.hostDelayMs);
        this.unpark(host);
        return job;
      }
      (host.parked ??= new RankedQueue<Job>()).push(job);
    }
    return undefined;
  }

  /** Frees the job's slot at its host, which then starts nothing for `pauseMs`. */
  release(job: Job, pauseMs: number): void {
    const host = this.hostNamed(job.host);
    host.running--;
    this.pause(host, pauseMs);
    this.unpark(host);
  }

  close(): void {
    for (const cancel of this.timers) cancel();
    this.timers.clear();
  }

  private hostNamed(name: string): HostState<Job> {
    let host = this.hosts.get(name);
    if (!host) this.hosts.set(name, (host = { name, running: 0, pauses: 0, parked: undefined }));
    return host;
  }

  private canStart(host: HostState<Job>): boolean {
    return host.pauses === 0 && host.running < this.limits.perHost;
  }

  /** Requeues one parked job if the host can take it; the start of that job unparks the next. Forgets an idle host. */
  private unpark(host: HostState<Job>): void {
    if (!this.canStart(host)) return;
    const next = host.parked?.pop();
    if (next) this.queue.push(next);
    else if (host.running === 0) this.hosts.delete(host.name);
  }

  private pause(host: HostState<Job>, ms: number): void {
    if (ms === 0) return;
    host.pauses++;
    this.after(ms, () => {
      host.pauses--;
      this.unpark(host);
    });
  }

  private after(ms: number, action: () => void): void {
    const cancel = this.platform.setTimer(Math.ceil(ms), () => {
      this.timers.delete(cancel);
      action();
      this.onTimer();
    });
    this.timers.add(cancel);
  }
}
