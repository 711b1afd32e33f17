import type { Protocol, Target } from '../../include-types/index.js';
import type { Waiter } from '../connection/pool/waiter.js';
import type { SideSockets } from '../connection/side-sockets.js';

/** What lasts for one request. A redirect, an auth round on a new connection, or a retry makes another. */
export class Attempt {
  waiter: Waiter | undefined = undefined;
  sideSockets: SideSockets | undefined = undefined;
  /** Whether the server has sent anything in answer. */
  heard = false;
  /** Set while it waits to hear whether the idle connection that it was given is still open. */
  doubtsConnection = false;
  /** When there was first no descriptor for its connection. */
  lackedAt: number | undefined = undefined;
  /** Where the next request goes, if the handler has asked for one. */
  next: Target | undefined = undefined;

  /** A `fresh` request takes no connection from the pool. */
  constructor(
    public protocol: Protocol,
    public fresh: boolean,
  ) {}
}
