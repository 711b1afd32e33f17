import TinyQueue from 'tinyqueue';
import type { Cancel, Platform } from '../../include-types/index.js';

export interface Waiter {
  readonly host: string;
  readonly priority: number;
  readonly arrival: number;
}

/** It is in the table only while it has a transfer, a waiter or a pause. */
interface Host<Job> {
  readonly name: string;
  running: number;
  /** How many pauses are under way: the delay behind a start, and any that the server asked for. */
  pauses: number;
  /** The jobs whose turn came while the host could not take them. */
  parked: TinyQueue<Job> | undefined;
}

const inTurn = (a: Waiter, b: Waiter): number => b.priority - a.priority || a.arrival - b.arrival;

/** The jobs that wait. It gives out the first in turn whose host can take it, so no host holds up another. */
export class Frontier<Job extends Waiter> {
  size = 0;
  private readonly line = new TinyQueue<Job>([], inTurn);
  private readonly hosts = new Map<string, Host<Job>>();
  private readonly timers = new Set<Cancel>();

  /** `onTime` is called when the passing of time may have let a job go. */
  constructor(
    private readonly platform: Platform,
    private readonly manners: { readonly perHost: number; readonly hostDelayMs: number },
    private readonly onTime: () => void,
  ) {}

  add(job: Job, delayMs: number = 0): void {
    this.size++;
    if (delayMs > 0) this.after(delayMs, () => this.line.push(job));
    else this.line.push(job);
  }

  /** The next job that may start. It counts against its host until `release`. */
  take(): Job | undefined {
    for (let job; (job = this.line.pop());) {
      const host = this.hostNamed(job.host);
      if (this.isOpen(host)) {
        this.size--;
        host.running++;
        this.pause(host, this.manners.hostDelayMs);
        this.review(host);
        return job;
      }
      (host.parked ??= new TinyQueue<Job>([], inTurn)).push(job);
    }
    return undefined;
  }

  /** Frees the job's place at its host, which then starts nothing for `pauseMs`. */
  release(job: Job, pauseMs: number): void {
    const host = this.hostNamed(job.host);
    host.running--;
    this.pause(host, pauseMs);
    this.review(host);
  }

  close(): void {
    for (const cancel of this.timers) cancel();
    this.timers.clear();
  }

  private hostNamed(name: string): Host<Job> {
    let host = this.hosts.get(name);
    if (!host) this.hosts.set(name, (host = { name, running: 0, pauses: 0, parked: undefined }));
    return host;
  }

  private isOpen(host: Host<Job>): boolean {
    return host.pauses === 0 && host.running < this.manners.perHost;
  }

  /** An open host puts one parked job back in line. When that starts, it is reviewed again. */
  private review(host: Host<Job>): void {
    if (!this.isOpen(host)) return;
    const next = host.parked?.pop();
    if (next) this.line.push(next);
    else if (host.running === 0) this.hosts.delete(host.name);
  }

  private pause(host: Host<Job>, ms: number): void {
    if (ms === 0) return;
    host.pauses++;
    this.after(ms, () => {
      host.pauses--;
      this.review(host);
    });
  }

  private after(ms: number, action: () => void): void {
    const cancel = this.platform.setTimer(Math.ceil(ms), () => {
      this.timers.delete(cancel);
      action();
      this.onTime();
    });
    this.timers.add(cancel);
  }
}
