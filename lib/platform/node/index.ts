import type {
  Address,
  Cancel,
  ConnectRequest,
  Datagrams,
  Files,
  Listeners,
  LookupCallback,
  LookupRequest,
  Outgoing,
  Platform,
  Poll,
  ReadResult,
  Socket,
  Tls,
} from '../../../include-types/index.js';
import { SlotMap } from '../../collections/slot-map.js';
import { openStream } from './connect.js';
import { DatagramEndpoint } from './datagram.js';
import type { Endpoint } from './endpoint.js';
import { nodeFiles } from './files.js';
import { keepAlive, LateKeepAlive } from './keep-alive.js';
import { ListenerEndpoint } from './listener.js';
import { lookUp } from './lookup.js';
import { RemovableTls } from './removable-tls.js';
import { SecurableEndpoint } from './secure-stream.js';
import { nextSocket, notOpen } from './socket-numbers.js';
import { localIp, NodeSystem } from './system.js';
import { clearImmediate, clearTimeout, setImmediate, setTimeout } from './timers.js';

/** Node fires a timer that is set for longer than this at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The real world, as Node's own loop serves it. */
export class NodePlatform extends NodeSystem implements Platform {
  private readonly endpoints = new SlotMap<Endpoint>();
  private readonly keepAlive = new LateKeepAlive((socket) =>
    (this.endpoints.get(socket) as SecurableEndpoint | undefined)?.handle(),
  );

  readonly files: Files = nodeFiles;

  readonly tls: Tls = {
    start: (socket, request) => {
      if (request.removable) this.endpoints.set(socket, new RemovableTls(this.get(socket)));
      this.get<SecurableEndpoint>(socket).startTls(request);
    },
    stop: (socket, notify) => {
      const layer = this.get<RemovableTls>(socket);
      if (!layer.stop(notify)) return false;
      this.endpoints.set(socket, layer.lower);
      return true;
    },
    handshake: (socket) => this.get<SecurableEndpoint>(socket).tlsOutcome(),
  };

  readonly listeners: Listeners = {
    listen: ({ ip, port }) => this.add(new ListenerEndpoint({ ip: localIp(ip, 0), port })),
    accept: (listener) => {
      const accepted = this.get<ListenerEndpoint>(listener).accept();
      if (!accepted) return undefined;
      const from = { ip: accepted.remoteAddress ?? '', port: accepted.remotePort ?? 0 };
      return { socket: this.add(new SecurableEndpoint(() => accepted)), from };
    },
    tune: (socket, { noDelay = true, keepAliveMs }) => {
      const handle = this.get<SecurableEndpoint>(socket).handle().setNoDelay(noDelay);
      if (keepAliveMs) keepAlive(handle, keepAliveMs);
    },
  };

  readonly datagrams: Datagrams = {
    open: ({ ip, port }) => this.add(new DatagramEndpoint({ ip: localIp(ip, 0), port })),
    sendTo: (socket, data, to) => this.get<DatagramEndpoint>(socket).sendTo(data, to),
    recvFrom: (socket) => this.get<DatagramEndpoint>(socket).recvFrom(),
  };

  setTimer(ms: number, callback: () => void): Cancel {
    if (ms <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    let timeout: NodeJS.Timeout;
    const wait = (left: number): void => {
      const next = left > LONGEST_TIMER_MS ? () => wait(left - LONGEST_TIMER_MS) : callback;
      timeout = setTimeout(next, Math.min(left, LONGEST_TIMER_MS));
    };
    wait(ms);
    return () => clearTimeout(timeout);
  }

  lookup(request: LookupRequest, callback: LookupCallback): Cancel {
    return lookUp(request, callback);
  }

  connect(request: ConnectRequest): Socket {
    const socket = this.add(openStream(request));
    if (request.keepAliveMs && !request.unix) this.keepAlive.add(socket, request.keepAliveMs);
    return socket;
  }

  connected(socket: Socket): boolean {
    return this.get(socket).connected();
  }

  localAddress(socket: Socket): Address {
    return this.get(socket).localAddress();
  }

  recv(socket: Socket): ReadResult {
    return this.get<SecurableEndpoint>(socket).recv();
  }

  send(socket: Socket, data: Outgoing): number {
    return this.get<SecurableEndpoint>(socket).send(data);
  }

  shutdown(socket: Socket): boolean {
    return this.get<SecurableEndpoint>(socket).shutdown();
  }

  close(socket: Socket, abort: boolean): void {
    const endpoint = this.endpoints.get(socket);
    this.endpoints.delete(socket);
    endpoint?.unwatch();
    endpoint?.close(abort);
  }

  watch(socket: Socket, what: Poll, callback: (events: Poll) => void): void {
    this.get(socket).watch(what, callback);
  }

  unwatch(socket: Socket): void {
    this.endpoints.get(socket)?.unwatch();
  }

  private add(endpoint: Endpoint): Socket {
    const socket = nextSocket();
    this.endpoints.set(socket, endpoint);
    return socket;
  }

  private get<Kind extends Endpoint>(socket: Socket): Kind {
    const endpoint = this.endpoints.get(socket);
    if (!endpoint) throw notOpen(socket);
    return endpoint as Kind;
  }
}
