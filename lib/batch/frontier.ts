import type { Cancel, Platform } from '../../include-types/index.js';
import { RankedQueue } from '../collections/ranked-queue.js';
import type { TransferError } from '../errors/transfer-error.js';
import type { HostPolicy } from './host-policy.js';
import { HostTable, type Host, type Request } from './host.js';

/** The priority of a further request of a transfer that has started, such as a redirect. An item's is finite. */
export const HOP = Infinity;

/** The requests that wait. It gives out the first by rank whose host can take it, so no host holds up another. */
export class Frontier<Waiting extends Request> {
  size = 0;
  /** How many it has given out that have not been released. */
  running = 0;
  private hops = 0;
  private closed = false;
  private readonly queue = new RankedQueue<Waiting>();
  private readonly hosts: HostTable<Waiting>;
  private readonly timers = new Map<Waiting | Host<Waiting>, Cancel>();

  /**
   * A hop that waits holds a whole transfer in memory, so while `mostHops` do, nothing else is given out.
   * `onTimer` is called when a delay has ended, so that `startNext` may have one again.
   */
  constructor(
    private readonly platform: Platform,
    policy: HostPolicy,
    private readonly mostHops: number,
    private readonly onTimer: () => void,
  ) {
    this.hosts = new HostTable(policy, platform);
  }

  busiestHost(): string | undefined {
    return this.hosts.busiest();
  }

  add(request: Waiting, delayMs: number = 0): void {
    this.count(request, 1);
    if (delayMs > 0) this.queueLater(request, delayMs);
    else this.queue.push(request);
  }

  /**
   * Gives `start` the next request that may start, or that is refused, and returns whether there was one. It counts
   * against its host until `release`.
   */
  startNext(start: (request: Waiting, host: Host<Waiting>) => void): boolean {
    const { queue } = this;
    while (queue.length > 0 && (this.hops < this.mostHops || queue.peek()!.priority === HOP)) {
      const request = queue.pop()!;
      const host = this.hosts.named(request.host);
      const starts = !request.withdrawn && this.admit(request, host);
      this.unpark(host);
      if (!starts) continue;
      start(request, host);
      return true;
    }
    return false;
  }

  /** See `Host.begin`. */
  noteSent(host: Host<Waiting>): void {
    host.noteSent();
    this.unpark(host);
  }

  /** Frees a request's place at its host, which then starts nothing for `restMs`. */
  release(host: Host<Waiting>, restMs: number): void {
    this.running--;
    host.end(restMs);
    this.unpark(host);
  }

  /** For a request that waits. */
  withdraw(request: Waiting): void {
    request.withdraw();
    this.count(request, -1);
    this.timers.get(request)?.();
    this.timers.delete(request);
  }

  /** Lets go of the requests that were withdrawn from a host, without waiting for their turns. */
  compact(name: string): void {
    this.hosts.named(name).dropWithdrawn();
  }

  close(): void {
    this.closed = true;
    for (const cancel of this.timers.values()) cancel();
    this.timers.clear();
  }

  /** Counts the request as running and returns true, or else parks it. */
  private admit(request: Waiting, host: Host<Waiting>): boolean {
    try {
      host.updateLimits();
      if (host.waitMs() > 0) {
        host.park(request);
        return false;
      }
    } catch (error) {
      request.refuse(error as TransferError);
    }
    this.count(request, -1);
    this.running++;
    host.begin();
    return true;
  }

  private count({ priority }: Waiting, change: number): void {
    this.size += change;
    if (priority === HOP) this.hops += change;
  }

  /** Requeues one parked request as soon as the host can take it. The turn of that one unparks the next. */
  private unpark(host: Host<Waiting>): void {
    if (host.backlog === 0) return;
    const waitMs = host.waitMs();
    if (waitMs === 0) this.queue.push(host.unpark());
    else if (waitMs < Infinity && !this.timers.has(host)) this.unparkLater(host, waitMs);
  }

  // These two are apart from their callers, where V8 would make the closure's context on every call.

  private queueLater(request: Waiting, ms: number): void {
    this.setTimer(request, ms, () => this.queue.push(request));
  }

  private unparkLater(host: Host<Waiting>, ms: number): void {
    this.setTimer(host, ms, () => this.unpark(host));
  }

  private setTimer(owner: Waiting | Host<Waiting>, ms: number, action: () => void): void {
    if (this.closed) return;
    const cancel = this.platform.setTimer(Math.ceil(ms), () => {
      this.timers.delete(owner);
      action();
      this.onTimer();
    });
    this.timers.set(owner, cancel);
  }
}
