import type { Address, Datagram } from '../../../include-types/index.js';
import { SeededRandom } from './random.js';
import { VirtualLoop } from './loop.js';
import type { SimOptions } from './options.js';
import type { SimConnection } from './pipe.js';
import { systemError } from './system-error.js';

const FIRST_FREE_PORT = 32_768;
const FREE_PORTS = 28_000;

/** What is bound to an address, and takes the connections or the datagrams that arrive there. */
export interface Acceptor<Item = SimConnection> {
  readonly connectMs?: number;
  accept(item: Item): void;
}

/** Who is bound to each address. */
export class Ports<Item> {
  private readonly owners = new Map<string, Acceptor<Item>>();
  private picked = 0;

  /** Port 0 picks a free one. */
  bind({ ip, port }: Address, owner: Acceptor<Item>): Address {
    port ||= this.freePort(ip);
    if (this.owners.has(`${ip} ${port}`)) throw systemError('EADDRINUSE', 'bind', `${ip}:${port}`);
    this.owners.set(`${ip} ${port}`, owner);
    return { ip, port };
  }

  release({ ip, port }: Address): void {
    this.owners.delete(`${ip} ${port}`);
  }

  find({ ip, port }: Address): Acceptor<Item> | undefined {
    return this.owners.get(`${ip} ${port}`) ?? this.owners.get(`${ip.includes(':') ? '::' : '0.0.0.0'} ${port}`);
  }

  freePort(ip: string): number {
    for (let tried = 0; tried < FREE_PORTS; tried++) {
      const port = FIRST_FREE_PORT + (this.picked++ % FREE_PORTS);
      if (!this.owners.has(`${ip} ${port}`)) return port;
    }
    throw systemError('EADDRNOTAVAIL', 'bind', ip);
  }
}

/** What clients and servers share: the loop, the bound addresses, the latency and the random numbers. */
export class SimNetwork {
  readonly loop = new VirtualLoop();
  readonly acceptors = new Ports<SimConnection>();
  readonly unixAcceptors = new Map<string, Acceptor>();
  readonly receivers = new Ports<Datagram>();
  readonly random: SeededRandom;
  readonly bufferBytes: number;

  constructor(readonly options: SimOptions) {
    this.random = new SeededRandom(options.seed ?? 1);
    this.bufferBytes = options.bufferBytes ?? 256 * 1024;
  }

  latency(): number {
    return this.random.delay(this.options.latencyMs ?? 1);
  }

  roundTrip(): number {
    return this.latency() + this.latency();
  }

  /** A datagram to an address where nobody listens is lost. */
  sendDatagram(data: Buffer, from: Address, to: Address): void {
    const datagram = { data: Buffer.from(data), from };
    this.loop.at(this.loop.now + this.latency(), () => this.receivers.find(to)?.accept(datagram));
  }
}
