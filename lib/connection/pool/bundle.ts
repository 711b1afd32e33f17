import { Ring } from '../../collections/ring.js';
import { WaiterQueue, type Waiter } from './waiter.js';
import type { Slot } from './slot.js';

/** A set of connections that a cap applies to: those to one host, or all. */
export class Quota {
  slots = 0;
  /** How many sockets the slots may open between them, and how many the system has room for. */
  sockets = 0;
  socketLimit = Infinity;
  idleCount = 0;
  /** The least recently used first. */
  readonly idle = new Ring<Slot>();
  private queue: WaiterQueue | undefined = undefined;

  constructor(private readonly limit: number) {}

  get full(): boolean {
    return this.slots >= this.limit || this.sockets >= this.socketLimit;
  }

  /** Whether it can take `count` more slots of this weight, if need be in place of idle ones. */
  hasRoomFor(count: number, weight: number): boolean {
    const more = count - this.idleCount;
    return this.slots + more <= this.limit && this.sockets + more * weight <= this.socketLimit;
  }

  /** The first waiter of each bundle that waits for room here. */
  get blocked(): WaiterQueue {
    return (this.queue ??= new WaiterQueue());
  }

  get firstBlocked(): Waiter | undefined {
    return this.queue?.first;
  }
}

export class HostQuota extends Quota {
  bundles = 0;

  constructor(
    readonly key: string,
    limit: number,
  ) {
    super(limit);
  }
}

/** The connections of one route, and the waiters for one. */
export class Bundle {
  slots = 0;
  /** How many of the slots have `capacityUnknown` set. */
  opening = 0;
  /** Slots that can take a transfer now, the most recently used last. */
  readonly available = new Ring<Slot>();
  /** How many transfers the last new connection could carry; `undefined` before the first. */
  streams: number | undefined = undefined;
  waitingCount = 0;
  /** The waiters that have `awaitsHandshake` set. */
  awaiting: Set<Waiter> | undefined = undefined;
  /** When a connection was last made, and when a handshake was last active. Waiters' timeouts count from these. */
  openedAt = 0;
  activeAt = 0;
  private queue: WaiterQueue | undefined = undefined;

  constructor(
    readonly key: string,
    readonly host: HostQuota,
    /** The cap that it shares with the bundles of other hosts. */
    readonly all: Quota,
    /** How many sockets a slot may have open at once. */
    readonly weight: number,
  ) {}

  /** A connection that is being made has made progress. */
  noteActivity(now: number): void {
    this.activeAt = now;
  }

  /** A connection could not be made. Once its slot is released, those who waited to share it connect side by side. */
  connectFailed(): void {
    this.streams = 1;
  }

  /** Counts a slot in, or with -1 out. */
  count(change: 1 | -1): void {
    this.slots += change;
    this.host.slots += change;
    this.all.slots += change;
    this.all.sockets += change * this.weight;
  }

  /** Notes that a waiter has to wait, and whether that is only for a handshake. */
  classify(waiter: Waiter): void {
    const { waitingCount, weight } = this;
    if (this.opening === 0 || !this.host.hasRoomFor(waitingCount, 1) || !this.all.hasRoomFor(waitingCount, weight))
      return;
    waiter.awaitsHandshake = true;
    (this.awaiting ??= new Set()).add(waiter);
  }

  /** A cap holds back the first waiter, and so all behind it, whatever they waited for before. */
  blockWaiters(): void {
    const { awaiting } = this;
    this.awaiting = undefined;
    for (const waiter of awaiting ?? []) {
      waiter.awaitsHandshake = false;
      waiter.transfer!.wake();
    }
  }

  /** The waiter has been served or withdrawn. */
  removeWaiter(waiter: Waiter): void {
    waiter.transfer = undefined;
    this.waitingCount--;
    this.awaiting?.delete(waiter);
  }

  get waiting(): WaiterQueue {
    return (this.queue ??= new WaiterQueue());
  }

  /** Whether the connections now being made may well have room for all who wait. */
  get expectsRoom(): boolean {
    if (this.opening === 0 || this.streams === 1) return false;
    return this.streams === undefined || this.opening * (this.streams - 1) >= this.waitingCount;
  }
}
