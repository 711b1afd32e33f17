import { Poll, type Address, type Datagram } from '../../../include-types/index.js';
import { MESSAGE_COST } from './flow.js';
import type { CallerLoop } from './loop.js';
import { ROOT, type DatagramReports } from './messages.js';
import { RemoteSocket } from './socket.js';

export class RemoteDatagrams extends RemoteSocket implements DatagramReports {
  private readonly held: Datagram[] = [];

  constructor(loop: CallerLoop, { ip, port }: Address) {
    super(loop);
    loop.post([ROOT, 'openDatagrams', this.id, { ip, port }]);
  }

  /** With the window spent the datagram is dropped, as the kernel drops one when its queue is full. */
  sendTo(data: Buffer, { ip, port }: Address): void {
    if (this.failure) throw this.failure;
    if (this.window <= 0) return;
    this.window -= data.length + MESSAGE_COST;
    this.loop.post([this.id, 'sendTo', data, { ip, port }]);
  }

  recvFrom(): Datagram | undefined {
    const datagram = this.held.shift();
    if (datagram) this.credit.add(datagram.data.length + MESSAGE_COST);
    else if (this.failure) throw this.failure;
    return datagram;
  }

  onDatagram(data: Buffer, from: Address): void {
    this.held.push({ data: Buffer.from(data), from });
    this.notifySoon();
  }

  protected readiness(): number {
    return (this.held.length > 0 ? Poll.In : 0) | (this.local ? Poll.Out : 0);
  }
}
