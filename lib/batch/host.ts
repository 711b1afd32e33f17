import type { Platform } from '../../include-types/index.js';
import { RankedQueue, type Ranked } from '../collections/ranked-queue.js';
import type { TransferError } from '../errors/transfer-error.js';
import type { HostPolicy } from './host-policy.js';

/** What waits for a host: an item, or the next request of a transfer that has started. */
export interface Request extends Ranked {
  readonly host: string;
  /** A queue cannot give up an entry from its middle, so one that is withdrawn is dropped when its turn comes. */
  readonly withdrawn: boolean;
  withdraw(): void;
  /** Has it fail in place of starting. */
  refuse(error: TransferError): void;
}

const NEVER = -Infinity;

/** What is under way at one host, and when it can take more. */
export class Host<Waiting extends Request> {
  private running = 0;
  /** How many of those have yet to go out. The delay counts from then, since a look-up or a handshake may be slow. */
  private unsent = 0;
  private sentAt = NEVER;
  private restsUntil = NEVER;
  private perHost = 1;
  private delayMs = 0;
  /** The requests whose turn came while the host could not take them. */
  private parked: RankedQueue<Waiting> | undefined = undefined;
  private usedLately = true;

  constructor(
    readonly name: string,
    private readonly policy: HostPolicy,
    private readonly platform: Platform,
  ) {}

  get backlog(): number {
    return this.parked?.length ?? 0;
  }

  /** Throws if a function of the user's fails. */
  updateLimits(): void {
    this.perHost = this.policy.perHost(this.name);
    this.delayMs = this.policy.delayMs(this.name);
  }

  /** How long until it can take a request: 0 for now, and Infinity if that is for another request to decide. */
  waitMs(): number {
    if (this.running >= this.perHost || (this.unsent > 0 && this.delayMs > 0)) return Infinity;
    const readyAt = Math.max(this.sentAt + this.delayMs, this.restsUntil);
    return readyAt === NEVER ? 0 : Math.max(0, readyAt - this.platform.now());
  }

  /** If the policy has delays, `noteSent` must follow, even for a request that fails before it is sent. */
  begin(): void {
    this.running++;
    if (this.policy.hasDelays) this.unsent++;
  }

  noteSent(): void {
    this.unsent--;
    this.sentAt = this.platform.now();
  }

  end(restMs: number): void {
    this.running--;
    this.usedLately = true;
    if (restMs > 0) this.restsUntil = Math.max(this.restsUntil, this.platform.now() + restMs);
  }

  park(request: Waiting): void {
    (this.parked ??= new RankedQueue<Waiting>()).push(request);
  }

  unpark(): Waiting {
    return this.parked!.pop()!;
  }

  dropWithdrawn(): void {
    const { parked } = this;
    this.parked = undefined;
    for (let request; (request = parked?.pop());) if (!request.withdrawn) this.park(request);
  }

  /** Returns whether it may be forgotten: it holds nothing back, and has not been used since the last call. */
  age(): boolean {
    const { usedLately } = this;
    this.usedLately = false;
    return !usedLately && this.running + this.backlog === 0 && this.waitMs() === 0;
  }
}

const LEAST_GROWTH = 1000;

/**
 * The hosts in use. An idle one is kept for a while: that costs less than an entry for each request, and a delay
 * that is raised between two requests still counts from the first.
 */
export class HostTable<Waiting extends Request> {
  private readonly hosts = new Map<string, Host<Waiting>>();
  private sweepAt = LEAST_GROWTH;

  constructor(
    private readonly policy: HostPolicy,
    private readonly platform: Platform,
  ) {}

  named(name: string): Host<Waiting> {
    return this.hosts.get(name) ?? this.add(name);
  }

  /** The name of the host with the most parked requests, if any has one. */
  busiest(): string | undefined {
    let busiest: Host<Waiting> | undefined;
    for (const host of this.hosts.values()) if (host.backlog > (busiest?.backlog ?? 0)) busiest = host;
    return busiest?.name;
  }

  private add(name: string): Host<Waiting> {
    if (this.hosts.size >= this.sweepAt) this.sweep();
    const host = new Host<Waiting>(name, this.policy, this.platform);
    this.hosts.set(name, host);
    return host;
  }

  private sweep(): void {
    const { hosts } = this;
    for (const host of hosts.values()) if (host.age()) hosts.delete(host.name);
    this.sweepAt = hosts.size + Math.max(LEAST_GROWTH, hosts.size / 4);
  }
}
