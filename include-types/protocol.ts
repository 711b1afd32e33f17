import type { Connection, Dialogue } from './connection.js';
import type { Transfer } from './transfer.js';

/** What a handler asks of the connection for one request. Keep such objects as constants where you can. */
export interface ConnectionNeeds {
  /** Whatever else makes a connection unfit for another request, such as who is logged in on it. */
  readonly reuseKey?: string;
  /** The protocols to offer in the TLS handshake. */
  readonly alpn?: readonly string[];
  /** Set if the handler may call `stopTls`. Such TLS costs more. */
  readonly removableTls?: boolean;
  /** Set if `connect` may call `multiplex`. Other transfers to the origin then wait to see whether it does. */
  readonly mayMultiplex?: boolean;
  /** Set if an HTTP proxy can be sent the request whole, when TLS is not in use and no tunnel was asked for. */
  readonly forwardable?: boolean;
  /** How many sockets a request has open at once, with those of `transfer.connect`. The pool leaves room. Default: 1. */
  readonly sockets?: number;
  /** Another server that answers for the origin. */
  readonly alternative?: { readonly host: string; readonly port: number };
}

interface Scheme {
  /** In lower case. */
  readonly scheme: string;
  readonly defaultPort: number;
  /** Runs before each request gets a connection. It may `transfer.repeat` with another target instead. */
  prepare?(transfer: Transfer): Dialogue | undefined;
}

/** A handler for a scheme that runs over pooled connections. */
export interface ConnectedProtocol<Session = unknown> extends Scheme {
  readonly connectionless?: false;
  /** Whether TLS starts as soon as the connection is made. */
  readonly secure?: boolean;
  needs?(transfer: Transfer): ConnectionNeeds;
  /** Runs once on a new connection: the greeting, the login. It sets `connection.session`. */
  connect?(transfer: Transfer, connection: Connection<Session>): Dialogue | undefined;
  /**
   * Called when no connection could be made for `needs`, up to the end of `connect`, unless a callback is the cause.
   * Returning true has the request tried again, from `prepare` on, so `needs` must then answer otherwise. A transfer
   * that its `signal` has aborted is not tried again.
   */
  connectFailed?(transfer: Transfer, needs: ConnectionNeeds, error: Error): boolean;
  /**
   * Whether the request is sure to be `safeToRetry`, and so may use an idle connection at once. Any other request
   * first waits one turn of the event loop, which shows whether the server has closed the connection.
   */
  isRepeatable?(transfer: Transfer): boolean;
  /** Makes one request and writes its response. It fails the transfer by throwing a `TransferError`. */
  perform(transfer: Transfer, connection: Connection<Session>): Dialogue;
  /** Shuts a healthy connection down, as with QUIT. It gets 2 s at most, and perhaps only its first step. */
  disconnect?(connection: Connection<Session>): Dialogue | undefined;
}

/** A handler for a scheme that needs no connection from the pool, as FILE and TFTP. */
export interface ConnectionlessProtocol extends Scheme {
  readonly connectionless: true;
  perform(transfer: Transfer): Dialogue;
}

export type Protocol = ConnectedProtocol | ConnectionlessProtocol;
