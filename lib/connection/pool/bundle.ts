import { Ring } from '../../collections/ring.js';
import { ClaimQueue, type Claim } from './claim.js';
import type { Seat } from './seat.js';

/** A set of connections that a cap applies to: those to one host, or all. */
export class Quota {
  seats = 0;
  /** How many sockets the seats may come to have open, and how many the system has room for. */
  sockets = 0;
  socketLimit = Infinity;
  idleCount = 0;
  /** The least recently used first. */
  readonly idle = new Ring<Seat>();
  private queue: ClaimQueue | undefined = undefined;

  constructor(private readonly limit: number) {}

  get full(): boolean {
    return this.seats >= this.limit || this.sockets >= this.socketLimit;
  }

  /** Whether it can take `count` more seats of this weight, if need be in place of idle ones. */
  hasRoomFor(count: number, weight: number): boolean {
    const more = count - this.idleCount;
    return this.seats + more <= this.limit && this.sockets + more * weight <= this.socketLimit;
  }

  /** The first claim of each bundle that waits for room here. */
  get blocked(): ClaimQueue {
    return (this.queue ??= new ClaimQueue());
  }

  get firstBlocked(): ClaimQueue['first'] {
    return this.queue?.first;
  }
}

export class Host extends Quota {
  bundles = 0;

  constructor(
    readonly key: string,
    limit: number,
  ) {
    super(limit);
  }
}

/** The connections of one route, and the claims that wait for one. */
export class Bundle {
  seats = 0;
  /** How many of the seats are still `awaited`. */
  opening = 0;
  /** Seats that can take a transfer now, the most recently used last. */
  readonly available = new Ring<Seat>();
  /** How many transfers the last new connection could carry; `undefined` before the first. */
  streams: number | undefined = undefined;
  waitingCount = 0;
  /** The waiting claims that have `awaitsHandshake` set. */
  awaiting: Set<Claim> | undefined = undefined;
  /** When a connection was last made, and when one that is being made last showed life. Waiting claims go by these. */
  openedAt = 0;
  activeAt = 0;
  private queue: ClaimQueue | undefined = undefined;

  constructor(
    readonly key: string,
    readonly host: Host,
    /** The cap that it shares with the bundles of other hosts. */
    readonly all: Quota,
    /** How many sockets a seat may have open at once. */
    readonly weight: number,
  ) {}

  /** Counts a seat in, or with -1 out. */
  count(change: 1 | -1): void {
    this.seats += change;
    this.host.seats += change;
    this.all.seats += change;
    this.all.sockets += change * this.weight;
  }

  /** Notes that a claim has to wait, and whether that is only for a handshake. */
  classify(claim: Claim): void {
    const { waitingCount, weight } = this;
    if (this.opening === 0 || !this.host.hasRoomFor(waitingCount, 1) || !this.all.hasRoomFor(waitingCount, weight))
      return;
    claim.awaitsHandshake = true;
    (this.awaiting ??= new Set()).add(claim);
  }

  /** A cap holds back the first claim, and so all behind it, whatever they waited for before. */
  holdBack(): void {
    const { awaiting } = this;
    this.awaiting = undefined;
    for (const claim of awaiting ?? []) {
      claim.awaitsHandshake = false;
      claim.claimant!.wake();
    }
  }

  /** A claim waits no more. */
  dismiss(claim: Claim): void {
    claim.claimant = undefined;
    this.waitingCount--;
    this.awaiting?.delete(claim);
  }

  get waiting(): ClaimQueue {
    return (this.queue ??= new ClaimQueue());
  }

  /** Whether the connections now being made may well have room for all who wait. */
  get expectsRoom(): boolean {
    if (this.opening === 0 || this.streams === 1) return false;
    return this.streams === undefined || this.opening * (this.streams - 1) >= this.waitingCount;
  }
}
