import type { Address, LookupRequest, Platform, TlsOptions } from '../../../include-types/index.js';

/** What a server does with one connection. It yields whenever it waits. */
export type Script = (peer: Peer) => Generator<unknown, unknown>;

/** The server's end of a connection. */
export interface Peer {
  readonly remoteAddress: Address;
  /** All that it has read, as latin1. */
  readonly transcript: string;
  readonly ending: 'end' | 'reset' | undefined;
  /** Bytes that it has sent and the network has not yet taken. */
  readonly backlog: number;
  read(): Generator<unknown, Buffer | null>;
  sleep(ms: number): Generator<unknown, void>;
  startTls(options?: ServerTls): Generator<unknown, void>;
  send(data: string | Buffer): void;
  end(): void;
  reset(): void;
}

export interface ServerTls {
  readonly alpn?: string[];
  readonly names?: string[];
  /** `false` for a server that a client meets without the options of `trust`. */
  readonly trusted?: boolean;
}

export interface Server extends Address {
  readonly peers: readonly Peer[];
  close(): void;
}

/** A platform, with servers to try it on. Each case has a new one. */
export interface World {
  readonly platform: Platform;
  serve(script: Script, options?: { unix?: boolean }): Promise<Server>;
  dial(to: Address, script: Script): void;
  echoDatagrams(): Promise<Address>;
  /** A new, empty folder. */
  folder(): string;
  failingLookup(): Promise<LookupRequest>;
  /** The options under which its servers are trusted. */
  trust(): TlsOptions;
  end(): void;
}
