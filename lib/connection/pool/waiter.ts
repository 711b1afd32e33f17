import { RankedQueue, type Ranked } from '../../collections/ranked-queue.js';
import type { Route } from '../route.js';
import type { Bundle } from './bundle.js';
import type { Slot } from './slot.js';

export interface WaitingTransfer extends Ranked {
  /** Set for a transfer of the engine's own, which counts against none of the user's caps. */
  readonly internal: boolean;
  wake(): void;
}

/** One request's place in the line for a connection and, once it has been served, its slot. */
export class Waiter implements Ranked {
  readonly priority: number;
  readonly id: number;
  slot: Slot | undefined = undefined;
  /** The queue for a cap in which it stands for its bundle. */
  queuedIn: WaiterQueue | undefined = undefined;
  /** How often a connection that it could have replaced was reused by a later waiter. */
  timesSkipped = 0;
  /** Set while no cap holds it back, and it waits only to see whether a connection now being made can carry it too. */
  awaitsHandshake = false;
  /** Unset once it is served or withdrawn. */
  transfer: WaitingTransfer | undefined;

  /** A `fresh` waiter takes no connection that exists. */
  constructor(
    transfer: WaitingTransfer,
    readonly route: Route,
    readonly bundle: Bundle,
    readonly fresh: boolean,
  ) {
    this.transfer = transfer;
    this.priority = transfer.priority;
    this.id = transfer.id;
  }
}

/** Waiters in order of rank. One that has stopped waiting is dropped when it comes to the top. */
export class WaiterQueue {
  private readonly waiters = new RankedQueue<Waiter>();

  get first(): Waiter | undefined {
    const { waiters } = this;
    while (waiters.length > 0 && !waiters.peek()!.transfer) waiters.pop();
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
