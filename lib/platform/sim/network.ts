import type { Address, Datagram } from '../../../include-types/index.js';
import { Chance } from './chance.js';
import { Loop } from './loop.js';
import type { SimOptions } from './options.js';
import type { Pipe } from './pipe.js';
import { systemError } from './system-error.js';

const FIRST_FREE_PORT = 32_768;
const FREE_PORTS = 28_000;

/** Both directions of a connection, and its two ends. */
export interface Link {
  readonly toServer: Pipe;
  readonly toClient: Pipe;
  readonly client: Address;
  readonly server: Address;
}

export interface Acceptor {
  readonly connectMs: number | undefined;
  accept(link: Link): void;
}

/** Who is bound to each address. */
export class Ports<Owner> {
  private readonly owners = new Map<string, Owner>();
  private picked = 0;

  /** Port 0 picks a free one. */
  bind({ ip, port }: Address, owner: Owner): Address {
    port ||= this.freePort(ip);
    if (this.owners.has(`${ip} ${port}`)) throw systemError('EADDRINUSE', 'bind', `${ip}:${port}`);
    this.owners.set(`${ip} ${port}`, owner);
    return { ip, port };
  }

  release({ ip, port }: Address): void {
    this.owners.delete(`${ip} ${port}`);
  }

  find({ ip, port }: Address): Owner | undefined {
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

/** What both ends of every connection have in common. */
export class Network {
  readonly loop = new Loop();
  readonly acceptors = new Ports<Acceptor>();
  readonly unixAcceptors = new Map<string, Acceptor>();
  readonly receivers = new Ports<(datagram: Datagram) => void>();
  readonly chance: Chance;
  readonly options: SimOptions;
  readonly bufferBytes: number;

  constructor(options: SimOptions) {
    this.options = options;
    this.chance = new Chance(options.seed ?? 1);
    this.bufferBytes = options.bufferBytes ?? 256 * 1024;
  }

  latency(): number {
    return this.chance.delay(this.options.latencyMs ?? 1);
  }

  roundTrip(): number {
    return this.latency() + this.latency();
  }

  /** A datagram to an address where nobody listens is lost. */
  sendDatagram(data: Buffer, from: Address, to: Address): void {
    const datagram = { data: Buffer.from(data), from };
    this.loop.at(this.loop.now + this.latency(), () => this.receivers.find(to)?.(datagram));
  }
}
