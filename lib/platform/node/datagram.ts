import type { Socket } from 'node:dgram';
import { Poll, type Address, type Datagram } from '../../../include-types/index.js';
import { familyOf } from '../../url/ip.js';
import { Endpoint } from './endpoint.js';

/** More than this many unread are dropped, as the kernel would drop them. */
const HELD_LIMIT = 128;

export class DatagramEndpoint extends Endpoint {
  private readonly socket: Socket;
  private readonly held: Datagram[] = [];

  constructor(local: Address) {
    super();
    this.socket = process.getBuiltinModule('node:dgram').createSocket({
      type: familyOf(local.ip) === 6 ? 'udp6' : 'udp4',
      // Answering at once makes `send` leave at once, so that a last datagram is not lost to `close`.
      lookup: (ip, _, found) => found(null, ip, familyOf(ip)),
    });
    this.socket.on('error', (error) => this.fail(error));
    this.socket.on('message', (data, from) => {
      if (this.held.length < HELD_LIMIT) this.held.push({ data, from: { ip: from.address, port: from.port } });
      this.notify();
    });
    this.socket.bind({ address: local.ip, port: local.port, exclusive: true }, () => this.open()).unref();
  }

  localAddress(): Address {
    const { address, port } = this.socket.address();
    return { ip: address, port };
  }

  sendTo(data: Buffer, to: Address): void {
    if (this.failure) throw this.failure;
    this.socket.send(data, to.port, to.ip, (error) => error && this.fail(error));
  }

  recvFrom(): Datagram | undefined {
    if (this.held.length === 0 && this.failure) throw this.failure;
    return this.held.shift();
  }

  close(): void {
    this.socket.close();
  }

  protected readiness(): number {
    if (this.failure) return Poll.InOut;
    return (this.held.length > 0 ? Poll.In : 0) | (this.opened ? Poll.Out : 0);
  }

  handle(): Socket {
    return this.socket;
  }
}
