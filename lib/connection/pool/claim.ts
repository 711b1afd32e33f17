import type { Route } from '../route.js';
import type { Bundle } from './bundle.js';
import { RankedQueue, type Ranked } from '../../collections/ranked-queue.js';
import type { Seat } from './seat.js';

/** One request's wish for a connection. */
export class Claim implements Ranked {
  readonly priority: number;
  readonly id: number;
  seat: Seat | undefined = undefined;
  bundle: Bundle | undefined = undefined;
  /** The queue for a cap in which it stands for its bundle. */
  filedIn: ClaimQueue | undefined = undefined;
  /** How often a connection that it could have replaced went to a later claim, to be reused. */
  passedOver = 0;
  /** Set while no cap holds it back, and it waits only to see whether a connection now being made can carry it too. */
  awaitsHandshake = false;
  /** Unset once it is granted or withdrawn. */
  claimant: { wake(): void } | undefined;

  /** A `fresh` claim takes no connection that exists. An `exempt` one counts against none of the user's caps. */
  constructor(
    claimant: Ranked & { wake(): void },
    readonly route: Route,
    readonly fresh: boolean,
    readonly exempt: boolean,
  ) {
    this.claimant = claimant;
    this.priority = claimant.priority;
    this.id = claimant.id;
  }
}

/** Claims in order of rank. One that has stopped waiting is dropped when it comes to the top. */
export class ClaimQueue {
  private readonly claims = new RankedQueue<Claim>();

  get first(): Claim | undefined {
    const { claims } = this;
    while (claims.length > 0 && !claims.peek()!.claimant) claims.pop();
    return claims.peek();
  }

  push(claim: Claim): void {
    this.claims.push(claim);
  }

  /** Takes out the claim that `first` gave. */
  shift(): void {
    this.claims.pop();
  }
}
