import { Poll, type Address, type Datagram } from '../../../include-types/index.js';
import { localIpFor } from './resolver.js';
import type { Watched } from './loop.js';
import type { SimNetwork } from './network.js';
import type { SimConnection } from './pipe.js';

/** A socket that the program holds, and its watcher. */
export abstract class SimSocket implements Watched {
  abstract readonly local: Address;
  private what: Poll = Poll.None;
  private callback: ((events: Poll) => void) | undefined = undefined;

  constructor(protected readonly network: SimNetwork) {}

  abstract close(abort: boolean): void;

  protected abstract readiness(): number;

  get watched(): boolean {
    return this.callback !== undefined;
  }

  connected(): boolean {
    return true;
  }

  watch(what: Poll, callback: ((events: Poll) => void) | undefined): void {
    this.what = what;
    this.callback = callback;
    this.changed();
  }

  notify(): boolean {
    const events = (this.readiness() & this.what) as Poll;
    if (events !== Poll.None) this.callback?.(events);
    return events !== Poll.None;
  }

  protected readonly changed = (): void => {
    if (this.what !== Poll.None) this.network.loop.check(this);
  };
}

export class ListeningSocket extends SimSocket {
  readonly local: Address;
  readonly waiting: SimConnection[] = [];

  constructor(network: SimNetwork, local: Address) {
    super(network);
    const accept = (connection: SimConnection): void => {
      this.waiting.push(connection);
      this.changed();
    };
    this.local = network.acceptors.bind(local, { connectMs: undefined, accept });
  }

  close(): void {
    this.network.acceptors.release(this.local);
    for (const connection of this.waiting) connection.toServer.end('reset');
  }

  protected readiness(): number {
    return Poll.Out | (this.waiting.length > 0 ? Poll.In : 0);
  }
}

export class UdpSocket extends SimSocket {
  readonly local: Address;
  readonly waiting: Datagram[] = [];

  constructor(network: SimNetwork, local: Address) {
    super(network);
    this.local = network.receivers.bind(local, (datagram) => {
      this.waiting.push(datagram);
      this.changed();
    });
  }

  sendTo(data: Buffer, to: Address): void {
    const { ip, port } = this.local;
    this.network.sendDatagram(data, { ip: ip === '0.0.0.0' || ip === '::' ? localIpFor(to.ip) : ip, port }, to);
  }

  close(): void {
    this.network.receivers.release(this.local);
  }

  protected readiness(): number {
    return Poll.Out | (this.waiting.length > 0 ? Poll.In : 0);
  }
}
