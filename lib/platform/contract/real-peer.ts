import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers';
import { TLSSocket } from 'node:tls';
import type { Address } from '../../../include-types/index.js';
import type { Peer, Script, ServerTls } from './world.js';

export interface Identity {
  readonly key: string;
  readonly cert: string;
}

/** Runs a script on a real socket. */
export class RealPeer implements Peer {
  readonly remoteAddress: Address;
  ending: Peer['ending'] = undefined;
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
    const ended = (ending: Peer['ending']): void => {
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

  get backlog(): number {
    return this.socket.writableLength;
  }

  *read(): Generator<unknown, Buffer | null> {
    for (; ; yield) {
      const bytes = this.socket.read() as Buffer | null;
      if (bytes) this.transcript += bytes.toString('latin1');
      if (bytes || this.ending) return bytes;
    }
  }

  *sleep(ms: number): Generator<unknown, void> {
    let waiting = true;
    const wake = (): void => {
      waiting = false;
      this.resume();
    };
    if (ms !== Infinity) setTimeout(wake, ms);
    while (waiting) yield;
  }

  *startTls({ alpn }: ServerTls = {}): Generator<unknown, void> {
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
