import { Poll } from '../../../include-types/index.js';
import type {
  Address,
  ConnectRequest,
  Datagrams,
  Listeners,
  Outgoing,
  ReadResult,
  Socket,
  Tls,
} from '../../../include-types/index.js';
import { localIpFor } from './resolver.js';
import type { SimNetwork } from './network.js';
import { ListeningSocket, UdpSocket, SimSocket } from './socket.js';
import { StreamSocket } from './stream-socket.js';
import { systemError } from './system-error.js';

/** The socket calls of a platform. One on a closed socket, or on the wrong kind, fails with `EBADF`. */
export class SimSockets {
  /** @internal */
  protected readonly network: SimNetwork;
  /** @internal */
  protected readonly open = new Map<Socket, SimSocket>();
  private lastSocket = 0;

  readonly tls: Tls = {
    start: (socket, request) => this.find(socket, StreamSocket).startTls(request),
    handshake: (socket) => this.find(socket, StreamSocket).handshake(),
  };

  readonly listeners: Listeners = {
    listen: (local) => this.add(() => new ListeningSocket(this.network, this.network.acceptors, local)),
    accept: (listener) => {
      const { waiting } = this.find(listener, ListeningSocket);
      if (waiting.length === 0) return undefined;
      const [connection] = waiting;
      const socket = this.add(() => new StreamSocket(this.network, connection.client));
      this.find(socket, StreamSocket).attach(waiting.shift()!);
      return { socket, from: connection.server };
    },
  };

  readonly datagrams: Datagrams = {
    open: (local) => this.add(() => new UdpSocket(this.network, this.network.receivers, local)),
    sendTo: (socket, data, to) => this.find(socket, UdpSocket).sendTo(data, to),
    recvFrom: (socket) => this.find(socket, UdpSocket).waiting.shift(),
  };

  /** @internal */
  constructor(network: SimNetwork) {
    this.network = network;
  }

  socketLimit(): number {
    return this.network.options.socketLimit ?? Infinity;
  }

  connect({ to, unix, localAddress, localPort }: ConnectRequest): Socket {
    const { acceptors, unixAcceptors } = this.network;
    return this.add(() => {
      const ip = unix ? '' : (localAddress ?? localIpFor(to.ip));
      const stream = new StreamSocket(this.network, { ip, port: unix ? 0 : localPort || acceptors.freePort(ip) });
      if (unix) stream.connect(to, () => unixAcceptors.get(to.ip), 'ENOENT');
      else stream.connect(to, () => acceptors.find(to), 'ECONNREFUSED');
      return stream;
    });
  }

  connected(socket: Socket): boolean {
    return this.find(socket, SimSocket).connected();
  }

  localAddress(socket: Socket): Address {
    return this.find(socket, SimSocket).local;
  }

  recv(socket: Socket): ReadResult {
    return this.find(socket, StreamSocket).recv();
  }

  send(socket: Socket, data: Outgoing): number {
    return this.find(socket, StreamSocket).send(data);
  }

  shutdown(socket: Socket): boolean {
    return this.find(socket, StreamSocket).shutdown();
  }

  close(socket: Socket, abort: boolean): void {
    this.unwatch(socket);
    this.find(socket, SimSocket).close(abort);
    this.open.delete(socket);
  }

  watch(socket: Socket, what: Poll, callback: (events: Poll) => void): void {
    this.find(socket, SimSocket).watch(what, callback);
  }

  unwatch(socket: Socket): void {
    this.open.get(socket)?.watch(Poll.None, undefined);
  }

  private add(create: () => SimSocket): Socket {
    if (this.open.size >= (this.network.options.socketLimit ?? Infinity)) throw systemError('EMFILE', 'socket');
    this.open.set(++this.lastSocket, create());
    return this.lastSocket;
  }

  private find<Kind>(socket: Socket, kind: abstract new (...values: never[]) => Kind): Kind {
    const found = this.open.get(socket);
    if (!(found instanceof kind)) throw systemError('EBADF', 'socket', String(socket));
    return found;
  }
}
