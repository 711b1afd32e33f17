import type { Address, Datagram, TlsInfo } from './platform.js';
import type { Outgoing, ReadResult } from './poll.js';
import type { Credentials } from './options/auth.js';

/**
 * A piece of a protocol, written as straight-line code that never blocks.
 *
 * Every call that answers "not yet" (`receive`, `writable`, `wantsBody`, `read`, `reached`, `missed`) also books a
 * wake-up for when the answer may change. So a dialogue asks, yields if it cannot go on, and asks again when it is
 * resumed, which can happen early. When its transfer is aborted it is closed at a `yield`, and `finally` blocks run.
 */
export type Dialogue<Result = void> = Generator<void, Result, void>;

export interface ProxyServer {
  readonly scheme: 'http' | 'https' | 'socks4' | 'socks4a' | 'socks5' | 'socks5h';
  readonly host: string;
  readonly port: number;
  readonly credentials: Credentials | undefined;
  /** Set for a SOCKS proxy on a Unix socket, as in `socks5h://localhost/path`. */
  readonly unixSocket: string | undefined;
}

/** A byte stream to one server, through whatever proxies and TLS the route has. */
export interface Connection<Session = unknown> {
  readonly id: number;
  /** The handler's own state for this connection. It must hold nothing of any one transfer. */
  session: Session;
  /** Whether it served a request before this one. */
  readonly reused: boolean;
  /**
   * False at the start of each request. The handler sets it while the connection is fit for another, also on the way
   * to throwing an error. It is then pooled, or at least shut down gracefully; otherwise it is aborted.
   */
  reusable: boolean;
  /** How long the server says that it keeps the connection while idle. The pool stops using it ahead of that. */
  idleLimitMs: number | undefined;
  readonly localAddress: Address;
  /** The first hop: a proxy, if there is one. */
  readonly remoteAddress: Address;
  /** The proxy next to the server, if any. */
  readonly proxy: ProxyServer | undefined;
  /** Set if `proxy` is an HTTP proxy that is sent whole requests, with no tunnel. */
  readonly forwarding: boolean;
  /** The TLS to the server itself, not to a proxy. */
  readonly tls: TlsInfo | undefined;

  /** Takes all of `data` and sends it as soon as it can. Check `writable` between the pieces of anything large. */
  send(data: Outgoing): void;
  /** Whether all that `send` was given has been passed on. */
  writable(): boolean;
  /**
   * The buffer is lent: copy what you keep past the next `receive` on any connection, or past a `yield`.
   * A failure to send is thrown here too, once all that the server had sent has been read.
   */
  receive(): ReadResult;
  /** Puts bytes back for the next `receive`. It copies them. */
  unread(bytes: Buffer): void;
  /** Ends the sending direction, and waits until all has gone out. */
  finishSending(): Dialogue;
  /** Gracefully closes a connection from `transfer.connect` or a listener. The request's end aborts any other. */
  close(): void;

  /** Lets several transfers use the connection at once. From now on the multiplexer alone sends and receives. */
  multiplex(multiplexer: Multiplexer): void;
  /** Has the multiplexer's `advance` called soon, after the transfers that are ready now. */
  wake(): void;
}

/** Runs a connection that carries several transfers. */
export interface Multiplexer {
  /** How many transfers it can carry at once; 0 when it takes no new ones. Read again after each `advance`. */
  readonly capacity: number;
  /** Set while the server has yet to say how many transfers it takes. Others wait for that, and open no connection. */
  readonly provisional?: boolean;
  /**
   * Called when the socket is ready and after `connection.wake()`, also while no transfer uses it. It moves bytes
   * both ways and wakes the transfers that have work. Throwing ends the connection.
   */
  advance(): void;
  /** The connection has ended, with this error: tell each transfer that still uses it. */
  abandon(error: unknown): void;
}

/** Waits for a server to connect back. It is closed with the request. */
export interface Listener {
  readonly address: Address;
  accept(): Connection | undefined;
  /** Whether the server has connected, and `accept` waits only for a descriptor. */
  heldBack?(): boolean;
  close(): void;
}

/** A UDP socket for talking to the server of the URL. It is closed with the request. */
export interface DatagramSocket {
  readonly server: Address;
  send(data: Buffer, to: Address): void;
  receive(): Datagram | undefined;
}
