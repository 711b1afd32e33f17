import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers';
import { TLSSocket } from 'node:tls';
import type { Address, Dialogue } from '../../../include-types/index.js';

/** What a server does with one connection. It yields whenever it waits. */
export type Script = (peer: RealPeer) => Dialogue<unknown>;

/** A real server has one certificate. The simulator's has none, and is told its `names` and whether it is `trusted`. */
export interface ServerTls {
  readonly alpn?: string[];
  readonly names?: string[];
  readonly trusted?: boolean;
}

export interface Identity {
  readonly key: string;
  readonly cert: string;
}

/** The server's end of a connection, which runs a script. Its members are those of `SimPeer`. */
export class RealPeer {
  readonly remoteAddress: Address;
  ending: 'end' | 'reset' | undefined = undefined;
  /** All that it has read, as latin1. */
  transcript = '';
  private script: ReturnType<Script> | undefined = undefined;

  constructor(
    private socket: Socket,
    script: Script,
    private readonly identity: () => Identity,
  ) {
    this.remoteAddress = { ip: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
    this.use(socket);
    this.script = script(this);
    this.resume();
  }

  private use(socket: Socket): void {
    this.socket = socket;
    const ended = (ending: RealPeer['ending']): void => {
      this.ending ??= ending;
      this.resume();
    };
    socket.on('readable', this.resume);
    socket.on('end', () => ended('end'));
    socket.on('error', () => ended('reset'));
  }

  private readonly resume = (): void => {
    if (this.script?.next().done) {
      this.script = undefined;
      this.socket.end();
    }
  };

  /** Bytes that it has sent and the network has not yet taken. */
  get backlog(): number {
    return this.socket.writableLength;
  }

  *read(): Dialogue<Buffer | null> {
    for (; ; yield) {
      const bytes = this.socket.read() as Buffer | null;
      if (bytes) this.transcript += bytes.toString('latin1');
      if (bytes || this.ending) return bytes;
    }
  }

  *sleep(ms: number): Dialogue {
    let waiting = true;
    const wake = (): void => {
      waiting = false;
      this.resume();
    };
    if (ms !== Infinity) setTimeout(wake, ms);
    while (waiting) yield;
  }

  *startTls({ alpn }: ServerTls = {}): Dialogue {
    const { key, cert } = this.identity();
    const options = { isServer: true, key, cert, ALPNProtocols: alpn, ticketKeys: Buffer.alloc(48, 1) };
    this.socket.off('readable', this.resume);
    this.use(new TLSSocket(this.socket, { ...options, sessionIdContext: 'contract' }));
    let secure = false;
    this.socket.on('secure', () => {
      secure = true;
      this.resume();
    });
    while (!secure) yield;
  }

  send(data: string | Buffer): void {
    this.socket.write(data, 'latin1');
  }

  end(): void {
    this.socket.end();
  }

  reset(): void {
    this.socket.resetAndDestroy();
  }
}
