import type { AddressInfo, Server, Socket } from 'node:net';
import { Poll, type Address } from '../../../include-types/index.js';
import { Endpoint } from './endpoint.js';

const BACKLOG = 16;

export class ListenerEndpoint extends Endpoint {
  private readonly server: Server;
  private readonly waiting: Socket[] = [];

  constructor(local: Address) {
    super();
    const settings = { allowHalfOpen: true };
    this.server = process.getBuiltinModule('node:net').createServer(settings, (socket) => this.admit(socket));
    this.server.on('error', (error) => this.fail(error));
    this.server.listen({ host: local.ip, port: local.port, exclusive: true }, () => this.open()).unref();
  }

  localAddress(): Address {
    const { address, port } = this.server.address() as AddressInfo;
    return { ip: address, port };
  }

  accept(): Socket | undefined {
    if (this.failure) throw this.failure;
    return this.waiting.shift();
  }

  close(): void {
    // Node binds a tick after `listen`, and some releases do so even if the server was closed meanwhile.
    this.server.on('listening', () => this.server.close()).close();
    for (const socket of this.waiting) socket.destroy();
  }

  protected readiness(): number {
    if (this.failure) return Poll.InOut;
    return (this.waiting.length > 0 ? Poll.In : 0) | (this.opened ? Poll.Out : 0);
  }

  handle(): Server {
    return this.server;
  }

  private admit(socket: Socket): void {
    if (this.waiting.length >= BACKLOG) return void socket.destroy();
    // One that fails before it is accepted is as if it had never come.
    socket.unref().on('error', () => {
      if (this.waiting.includes(socket)) this.waiting.splice(this.waiting.indexOf(socket), 1);
    });
    this.waiting.push(socket);
    this.notify();
  }
}
