/** A time in milliseconds, or the least and the most of one that the seed picks afresh each time. */
export type SimDelay = number | readonly [least: number, most: number];

export interface SimOptions {
  /** Decides every random choice. The same seed gives the same run. Default: 1. */
  seed?: number;
  /** How long anything takes to cross the network one way. Bytes never overtake each other. Default: 1. */
  latencyMs?: SimDelay;
  /** Cuts what a server sends into pieces that arrive apart: at random, or of this many bytes. Default: `false`. */
  splitReads?: boolean | number;
  /** Makes `send` often take less than it could. Default: `false`. */
  shortWrites?: boolean;
  /** How many unread bytes a connection holds each way before the sender has to wait. Default: 262,144. */
  bufferBytes?: number;
  /** How many sockets can be open at once. One more fails with `EMFILE`. Default: no limit. */
  socketLimit?: number;
  /** How many bytes the disk holds. One more fails with `ENOSPC`. Default: no limit. */
  diskBytes?: number;
  /** How long each call on the disk takes. Default: 0. */
  diskMs?: SimDelay;
  /** The environment variables. Default: none. */
  environment?: Readonly<Record<string, string>>;
  /** The date at which the simulation starts. Default: 1 January 2030, UTC. */
  startDate?: Date;
}

export interface SimHost {
  /** The addresses of the name. With none, a look-up fails. Default: one of its own, in 10.0.0.0/8. */
  ips?: readonly string[];
  /** How long a look-up takes; `Infinity` never answers. Default: one round trip. */
  lookupMs?: number;
}

/** The server's side of a TLS handshake. */
export interface SimTlsOptions {
  /** The protocols that it speaks, the best first. Default: none. */
  alpn?: readonly string[];
  /** The names that its certificate is for. Default: any. */
  names?: readonly string[];
  /** With `false`, a client that verifies refuses its certificate. Default: `true`. */
  trusted?: boolean;
  /** With `false`, it resumes no session. Default: it resumes those made at its IP address, on any port. */
  resume?: boolean;
  /** With `true`, it fails every handshake. Default: `false`. */
  refuse?: boolean;
}

export interface SimServerOptions {
  /** Shakes hands before the script starts. Default: clear text. */
  tls?: boolean | SimTlsOptions;
  /** How long connecting takes; `Infinity` never answers. Default: one round trip. */
  connectMs?: number;
}
