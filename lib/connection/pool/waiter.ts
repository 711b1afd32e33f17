import type { Route } from '../route.js';
import type { Bundle } from './bundle.js';
import { RankedQueue, type Ranked } from '../../collections/ranked-queue.js';
import type { Slot } from './slot.js';

/** One request's wish for a connection. */
export class Waiter implements Ranked {
  readonly priority: number;
  readonly id: number;
  slot: Slot | undefined = undefined;
  bundle: Bundle | undefined = undefined;
  /** The queue for a cap in which it stands for its bundle. */
  queuedIn: WaiterQueue | undefined = undefined;
  /** How often a connection that it could have replaced went to a later waiter, to be reused. */
  timesSkipped = 0;
  /** Set while no cap holds it back, and it waits only to see whether a connection now being made can carry it too. */
  awaitsHandshake = false;
  /** Unset once it is granted or withdrawn. */
  owner: { wake(): void } | undefined;

  /** A `fresh` waiter takes no connection that exists. An `internal` one counts against none of the user's caps. */
  constructor(
    owner: Ranked & { wake(): void },
    readonly route: Route,
    readonly fresh: boolean,
    readonly internal: boolean,
  ) {
    this.owner = owner;
    this.priority = owner.priority;
    this.id = owner.id;
  }
}

/** Waiters in order of rank. One that has stopped waiting is dropped when it comes to the top. */
export class WaiterQueue {
  private readonly waiters = new RankedQueue<Waiter>();

  get first(): Waiter | undefined {
    const { waiters } = this;
    while (waiters.length > 0 && !waiters.peek()!.owner) waiters.pop();
    return waiters.peek();
  }

  push(waiter: Waiter): void {
    this.waiters.push(waiter);
  }

  /** Takes out the waiter that `first` gave. */
  shift(): void {
    this.waiters.pop();
  }
}
