import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { clearImmediate, setImmediate } from 'node:timers';
import type { Address, LookupRequest, Platform, TlsOptions } from '../../../include-types/index.js';
import { RealPeer, type Identity, type Script } from './real-peer.js';

const LOOPBACK = '127.0.0.1';

let identity: Identity | undefined;

interface ScriptedServer extends Address {
  readonly peers: readonly RealPeer[];
  close(): void;
}

/** A platform, with servers on loopback to try it on. Each case has a new one. The simulator's tests imitate it. */
export class RealWorld {
  private readonly cleanUps: (() => void)[] = [];

  constructor(
    readonly platform: Platform,
    turn: (() => void) | undefined,
  ) {
    if (!turn) return;
    let next = setImmediate(function again() {
      next = setImmediate(again);
      turn();
    });
    this.cleanUps.push(() => clearImmediate(next));
  }

  async serve(script: Script, { unix = false } = {}): Promise<ScriptedServer> {
    const peers: RealPeer[] = [];
    const server = createServer({ allowHalfOpen: true }, (socket) => peers.push(this.adopt(socket, script)));
    const path = unix ? join(this.folder(), 'socket') : undefined;
    await once(server.listen(path ? { path } : { host: LOOPBACK, port: 0 }), 'listening');
    const close = (): void => void server.close();
    this.cleanUps.push(close);
    return { ip: path ?? LOOPBACK, port: path ? 0 : (server.address() as AddressInfo).port, peers, close };
  }

  dial(to: Address, script: Script): void {
    this.adopt(connect({ host: to.ip, port: to.port, allowHalfOpen: true }), script);
  }

  echoDatagrams(): Promise<Address> {
    return this.serveDatagrams((data) => data);
  }

  /** A new, empty folder. */
  folder(): string {
    const path = mkdtempSync(join(tmpdir(), 'hawser-contract-'));
    this.cleanUps.push(() => rmSync(path, { recursive: true, force: true }));
    return path;
  }

  async failingLookup(): Promise<LookupRequest> {
    const noSuchName = Buffer.of(0x81, 0x83);
    const { ip, port } = await this.serveDatagrams((query) =>
      Buffer.concat([query.subarray(0, 2), noSuchName, query.subarray(4)]),
    );
    return { host: 'missing.test', family: 0, resolver: 'c-ares', servers: [`${ip}:${port}`] };
  }

  /** The options under which its servers are trusted. */
  trust(): TlsOptions {
    return { ca: this.identity().cert };
  }

  end(): void {
    for (const cleanUp of this.cleanUps.reverse()) cleanUp();
  }

  private adopt(socket: Socket, script: Script): RealPeer {
    this.cleanUps.push(() => socket.destroy());
    return new RealPeer(socket, script, () => this.identity());
  }

  private async serveDatagrams(answer: (data: Buffer) => Buffer): Promise<Address> {
    const socket = createSocket('udp4', (data, from) => socket.send(answer(data), from.port, from.address));
    await once(socket.bind(0, LOOPBACK), 'listening');
    this.cleanUps.push(() => socket.close());
    return { ip: LOOPBACK, port: socket.address().port };
  }

  /** A certificate for localhost that signs itself, made once for the process. */
  private identity(): Identity {
    if (identity) return identity;
    const folder = this.folder();
    const [key, cert] = [join(folder, 'key'), join(folder, 'cert')];
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost';
    const rest = ['-addext', 'subjectAltName=DNS:localhost', '-keyout', key, '-out', cert];
    execFileSync('openssl', [...request.split(' '), ...rest], { stdio: 'pipe' });
    return (identity = { key: readFileSync(key, 'utf8'), cert: readFileSync(cert, 'utf8') });
  }
}
