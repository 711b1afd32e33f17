import { Poll, type Address, type Datagram } from '../../../include-types/index.js';
import { localIpFor } from './resolver.js';
import type { Watched } from './loop.js';
import type { Ports, SimNetwork } from './network.js';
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

/** A socket at an address of its own, where connections or datagrams wait to be taken. */
class BoundSocket<Item> extends SimSocket {
  readonly local: Address;
  readonly waiting: Item[] = [];

  constructor(
    network: SimNetwork,
    private readonly ports: Ports<Item>,
    local: Address,
  ) {
    super(network);
    const accept = (item: Item): void => {
      this.waiting.push(item);
      this.changed();
    };
    this.local = ports.bind(local, { accept });
  }

  close(): void {
    this.ports.release(this.local);
  }

  protected readiness(): number {
    return Poll.Out | (this.waiting.length > 0 ? Poll.In : 0);
  }
}

export class ListeningSocket extends BoundSocket<SimConnection> {
  override close(): void {
    super.close();
    for (const connection of this.waiting) connection.toServer.end('reset');
  }
}

export class UdpSocket extends BoundSocket<Datagram> {
  sendTo(data: Buffer, to: Address): void {
    const { ip, port } = this.local;
    this.network.sendDatagram(data, { ip: ip === '0.0.0.0' || ip === '::' ? localIpFor(to.ip) : ip, port }, to);
  }
}
