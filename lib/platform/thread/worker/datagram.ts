import { Poll, type Address } from '../../../../include-types/index.js';
import { MESSAGE_COST } from '../flow.js';
import type { DatagramOrders } from '../messages.js';
import { Relay } from './relay.js';

export class DatagramRelay extends Relay implements DatagramOrders {
  sendTo(lent: Buffer, to: Address): void {
    this.guard(() => this.platform.datagrams.sendTo(this.socket, Buffer.from(lent), to));
    this.sent.add(lent.length + MESSAGE_COST);
  }

  protected work(): number {
    while (this.window > 0) {
      const datagram = this.platform.datagrams.recvFrom(this.socket);
      if (!datagram) return Poll.In;
      this.window -= datagram.data.length + MESSAGE_COST;
      this.reporter.post([this.id, 'onDatagram', datagram.data, datagram.from]);
    }
    return Poll.None;
  }
}
