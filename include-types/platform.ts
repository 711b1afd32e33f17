import type { Files } from './files.js';
import type { TlsOptions } from './options/tls.js';
import type { Outgoing, Poll, ReadResult } from './poll.js';

/** A socket's number. A platform never gives out the same one twice. */
export type Socket = number;

/** An IP address and a port. For a Unix socket, its path and 0. */
export interface Address {
  readonly ip: string;
  readonly port: number;
}

/** Stops work that is under way; its callback is not called after. */
export type Cancel = () => void;

/** 4 or 6, or 0 for either. */
export type IpFamily = 0 | 4 | 6;

export type LookupCallback = (error: Error | undefined, ips: readonly string[]) => void;

export interface LookupRequest {
  readonly host: string;
  readonly family: IpFamily;
  /** `'system'` is `getaddrinfo`. `'c-ares'` reads the hosts file and then asks DNS servers itself. */
  readonly resolver: 'system' | 'c-ares';
  readonly servers?: readonly string[];
  /**
   * May be given one family's addresses ahead of the callback, when the other's are late or could not be had. In that
   * last case the callback has the error and no address.
   */
  readonly onPartial?: (ips: readonly string[]) => void;
}

export interface ConnectRequest {
  readonly to: Address;
  /** Whether `to.ip` is the path of a Unix socket. */
  readonly unix?: boolean;
  /** A local IP address, or the name of an interface. */
  readonly localAddress?: string;
  readonly localPort?: number;
  /** The silence after which TCP sends keep-alive probes. Without it, or with 0, it sends none. */
  readonly keepAliveMs?: number;
  /** `false` leaves Nagle's algorithm on. */
  readonly noDelay?: boolean;
  /** Notice that `tls.start` will follow with this very request, before any byte is sent. It may be ignored. */
  readonly tls?: TlsRequest;
}

/**
 * Everything that the engine needs from the system. No call blocks, and no callback runs inside the call that gave it.
 * A failure is thrown as an `Error` whose `code` is the system's (`ECONNREFUSED`, `EMFILE`), or as a `TransferError`.
 * A transfer that needs an optional part which the platform lacks fails with `Code.NotBuiltIn`.
 */
export interface Platform {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Milliseconds since 1970. */
  wallClock(): number;
  random(size: number): Buffer;
  /** The value of an environment variable. */
  environment(name: string): string | undefined;
  /** Calls back once after `ms`; for 0, as soon as waiting I/O has been looked at. */
  setTimer(ms: number, callback: () => void): Cancel;
  lookup(request: LookupRequest, callback: LookupCallback): Cancel;

  /** Starts to connect. The socket is ready for `Poll.Out` once that has succeeded or failed. */
  connect(request: ConnectRequest): Socket;
  /** Whether the socket has connected yet. Throws if it could not. */
  connected(socket: Socket): boolean;
  /** The local end of a connected, listening or datagram socket. */
  localAddress(socket: Socket): Address;
  /** The buffer is lent: it is good until the next `recv` on any socket, or until control returns to the loop. */
  recv(socket: Socket): ReadResult;
  /** Returns how many bytes it took. With fewer than all, wait for `Poll.Out`. */
  send(socket: Socket, data: Outgoing): number;
  /**
   * Ends the sending direction after all that was sent, with close_notify under TLS.
   * Returns whether that is complete; if not, wait for `Poll.Out` and call again.
   */
  shutdown(socket: Socket): boolean;
  /** Frees the socket. Unless `abort` is set, what `send` took is still delivered, and TLS sends close_notify. */
  close(socket: Socket, abort: boolean): void;
  /**
   * Calls back for as long as the socket is ready for any of `what`; each call replaces the last. An error or the
   * end of the stream makes it ready. Only a watched socket keeps the process alive.
   */
  watch(socket: Socket, what: Poll, callback: (events: Poll) => void): void;
  /** Does nothing for a socket that is not watched, or is closed. */
  unwatch(socket: Socket): void;

  /** How many sockets can be open at once, where that is known. */
  socketLimit?(): number;
  readonly tls?: Tls;
  readonly listeners?: Listeners;
  readonly datagrams?: Datagrams;
  readonly files?: Files;
}

/** A resumable session. Only the platform that made it looks inside. */
export type TlsSession = object;

export interface TlsRequest {
  /** The name or IP address that the certificate must be for. A name is also sent as SNI. */
  readonly host: string;
  readonly alpn?: readonly string[];
  /** Equal for equal `options`, so that what is built from them can be kept. */
  readonly optionsKey: string;
  readonly options: TlsOptions;
  readonly session?: TlsSession;
  /** Set if `Tls.stop` may be called. */
  readonly removable?: boolean;
  /** Receives each session that a later handshake can resume. */
  readonly onSession: (session: TlsSession) => void;
}

export interface TlsInfo {
  /** Such as `TLSv1.3`. */
  readonly version: string;
  /** The cipher suite's name. */
  readonly cipher: string;
  /** The protocol that ALPN agreed on. */
  readonly alpn: string | undefined;
  /** Whether an earlier session was resumed. */
  readonly resumed: boolean;
  /** The peer's chain in DER, its own certificate first. */
  readonly certificates: readonly Buffer[];
}

export interface Tls {
  /**
   * Starts a handshake on a connected socket, inside any TLS that is there already; `send` and `recv` carry clear
   * text after it. The socket is ready for `Poll.In` once the handshake has succeeded or failed.
   */
  start(socket: Socket, request: TlsRequest): void;
  /** The outcome, or `undefined` while it is under way. Throws a `TransferError` if it failed or the peer is refused. */
  handshake(socket: Socket): TlsInfo | undefined;
  /**
   * Takes `removable` TLS off a socket once the peer's close_notify has come, and with `notify` sends ours first.
   * Returns whether that is done. If not, call it again when the socket is ready for `Poll.In`.
   */
  stop?(socket: Socket, notify: boolean): boolean;
}

/** Sockets that a server connects back to, as in active FTP. */
export interface Listeners {
  /** `local.ip` may name an interface, and port 0 picks a free one. Wait for `connected`, as after `connect`. */
  listen(local: Address): Socket;
  /** The next connection, if one waits. The listener is ready for `Poll.In` when one does. */
  accept(listener: Socket): { socket: Socket; from: Address } | undefined;
  /** Gives an accepted connection the settings that `connect` would. */
  tune?(socket: Socket, settings: Pick<ConnectRequest, 'keepAliveMs' | 'noDelay'>): void;
}

export interface Datagram {
  readonly data: Buffer;
  readonly from: Address;
}

/** UDP. */
export interface Datagrams {
  /** Port 0 picks a free one. Wait for `connected`, as after `connect`. */
  open(local: Address): Socket;
  sendTo(socket: Socket, data: Buffer, to: Address): void;
  /** The next datagram, the caller's to keep. The socket is ready for `Poll.In` when one waits. */
  recvFrom(socket: Socket): Datagram | undefined;
}
