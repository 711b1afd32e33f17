import type { Platform, Socket } from './platform.js';
import type { Poll } from './poll.js';
import type { Logger } from './options/general.js';
import type { Protocol } from './protocol.js';

/** The options of a Multi, but for `onDone`. */
export interface EngineOptions {
  /** Sockets, TLS, DNS, files and the clock. Default: a `NodePlatform`. */
  platform?: Platform;
  /** Is told what to watch a socket for, whenever that changes. `assigned` is what `assign` stored for the socket. */
  onSocket?: (socket: Socket, what: Poll, assigned: unknown) => void;
  /** Is told when to call `socketAction(SOCKET_TIMEOUT)`. Each call replaces the last, and -1 cancels. */
  onTimer?: (ms: number) => void;
  /** With `false`, nothing moves until you call `perform`. */
  autoDrive?: boolean;
  /** The most connections open at once. Default: as many as the process has descriptors for. */
  maxConnections?: number;
  /** The most connections open at once to one host and port. Default: no limit. */
  maxHostConnections?: number;
  /** The most idle connections kept. Default: four for each unfinished transfer, and at least 256. */
  maxIdleConnections?: number;
  /** How long an idle connection stays fit for reuse; 0 for not at all. Default: 118,000. */
  maxIdleMs?: number;
  /** The age at which a connection takes no more transfers. It closes after its last. Default, and 0: none. */
  maxLifetimeMs?: number;
  /** The most transfers at once on one multiplexed connection. Default: 100. */
  maxStreams?: number;
  /** Handlers to add. One for a built-in scheme replaces it. */
  protocols?: readonly Protocol[];
  /** The `logger` of transfers that set none. */
  logger?: Logger | boolean;
}

export interface MultiStats {
  /** Unfinished transfers, the queued ones included. */
  readonly running: number;
  /** Transfers that have not started, or wait for a connection. */
  readonly queued: number;
  /** Open connections, the idle ones included. */
  readonly connections: number;
  /** Connections that wait to be used again. */
  readonly idleConnections: number;
  /** Connections opened so far. */
  readonly connectionsOpened: number;
  /** Watched sockets. */
  readonly sockets: number;
  /** Deadlines in the timer tree. */
  readonly timers: number;
  /** Transfers that succeeded so far. */
  readonly succeeded: number;
  /** Transfers that ended with an error so far. */
  readonly failed: number;
}
