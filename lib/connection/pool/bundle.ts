import { Ring } from '../../wire/ring.js';
import { ClaimQueue } from './claim.js';
import type { Seat } from './seat.js';

/** A set of connections that a cap applies to: those to one host, or all. */
export class Quota {
  seats = 0;
  /** The least recently used first. */
  readonly idle = new Ring<Seat>();
  private queue: ClaimQueue | undefined = undefined;

  constructor(public limit: number) {}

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
  private queue: ClaimQueue | undefined = undefined;

  constructor(
    readonly key: string,
    readonly host: Host,
    /** The cap that it shares with the bundles of other hosts. */
    readonly all: Quota,
  ) {}

  get waiting(): ClaimQueue {
    return (this.queue ??= new ClaimQueue());
  }

  /** Whether the connections now being made may well have room for all who wait. */
  get expectsRoom(): boolean {
    if (this.opening === 0 || this.streams === 1) return false;
    return this.streams === undefined || this.opening * (this.streams - 1) >= this.waitingCount;
  }
}
