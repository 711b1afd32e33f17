import {
  Code,
  Defaults,
  Poll,
  type Address,
  type DatagramSocket,
  type Dialogue,
  type Listener,
  type Socket,
} from '../../include-types/index.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { isAllowed, refusedAddress } from './address-guard.js';
import { familyOf } from '../url/ip.js';
import { resolve } from './dns/resolve.js';
import { connectThrough } from './filters/chain.js';
import { isPortUnusable } from './happy-eyeballs.js';
import { Link } from './link.js';
import { chooseProxies } from './proxy/choose.js';
import type { ConnectContext, Watch } from './reactor.js';
import type { Route } from './route.js';

interface Bound {
  readonly watch: Watch;
  readonly address: Address;
}

/** The sockets that one request opens beside its pooled connection. None outlives the request. */
export class SideSockets {
  /** When the connection that is being made was begun, if one is. */
  connectingAt: number | undefined = undefined;
  private readonly watches: Watch[] = [];

  constructor(private readonly transfer: ConnectContext) {}

  *connect(route: Route | undefined, host: string, port: number): Dialogue<Link> {
    const { transfer } = this;
    if (host === route?.origin.host) host = route.destination.host;
    this.connectingAt = transfer.now;
    try {
      const link = yield* connectThrough(transfer, route?.proxies ?? [], { host, port });
      this.watches.push(link.watch);
      transfer.progress.returnToHandler();
      return link;
    } finally {
      this.connectingAt = undefined;
    }
  }

  *listen(local: Address): Dialogue<Listener> {
    const { transfer } = this;
    const { listeners } = transfer.platform;
    if (!listeners) throw new TransferError(Code.NotBuiltIn, 'this platform cannot listen');
    const { watch, address } = yield* this.bind(() => listeners.listen(local));
    const accept = (): Link | undefined => {
      const accepted = listeners.accept(watch.socket);
      if (!accepted) return void watch.want(Poll.In);
      const link = new Link(transfer.reactor, this.adopt(accepted.socket), accepted.from, transfer);
      const { tcpKeepAliveMs: keepAliveMs = Defaults.tcpKeepAliveMs, tcpNoDelay: noDelay } = transfer.options;
      listeners.tune?.(accepted.socket, { keepAliveMs, noDelay });
      return link;
    };
    return {
      address,
      accept: () => orThrow(accept, Code.CouldNotConnect, 'accepting a connection failed'),
      close: () => watch.abort(),
    };
  }

  *openDatagramSocket(): Dialogue<DatagramSocket> {
    const { transfer } = this;
    const { datagrams } = transfer.platform;
    if (!datagrams) throw new TransferError(Code.NotBuiltIn, 'this platform has no UDP');
    if (chooseProxies(transfer.target, transfer.options, (name) => transfer.platform.environment(name)).length > 0) {
      throw new TransferError(
        Code.NotBuiltIn,
        'UDP cannot go through the proxy that is set: exempt the host (noProxy)',
      );
    }
    const { host, port } = transfer.target.origin;
    const servers = (yield* resolve(transfer, host, port)).map((ip) => ({ ip, port }));
    const server = servers.find((address) => isAllowed(transfer, address));
    if (!server) throw refusedAddress(servers[0]);
    const { localAddress = familyOf(server.ip) === 6 ? '::' : '0.0.0.0', localPort = 0 } = transfer.options;
    const [first, last] = typeof localPort === 'object' ? localPort : [localPort, localPort];
    const { watch, address } = yield* this.bindAny(first, last, (port) => datagrams.open({ ip: localAddress, port }));
    transfer.record.useAddresses(address, server);
    return {
      server,
      send: (data, to) => orThrow(() => datagrams.sendTo(watch.socket, data, to), Code.SendError, 'sending failed'),
      receive() {
        const datagram = orThrow(() => datagrams.recvFrom(watch.socket), Code.RecvError, 'receiving failed');
        if (datagram) transfer.heard();
        else watch.want(Poll.In);
        return datagram;
      },
    };
  }

  close(): void {
    for (const watch of this.watches) watch.abort();
  }

  private *bindAny(first: number, last: number, open: (port: number) => Socket): Dialogue<Bound> {
    for (let port = first; ; port++) {
      try {
        return yield* this.bind(() => open(port));
      } catch (error) {
        if (port === last || !isPortUnusable((error as Error).cause)) throw error;
      }
    }
  }

  private *bind(open: () => Socket): Dialogue<Bound> {
    const { platform } = this.transfer;
    let watch: Watch | undefined;
    try {
      watch = this.adopt(open());
      while (!platform.connected(watch.socket)) yield watch.want(Poll.Out);
      return { watch, address: platform.localAddress(watch.socket) };
    } catch (error) {
      watch?.abort();
      throw asTransferError(error, Code.InterfaceFailed, 'the local address or port cannot be used');
    }
  }

  private adopt(socket: Socket): Watch {
    const watch = this.transfer.reactor.watch(socket, () => this.transfer.wake());
    this.watches.push(watch);
    return watch;
  }
}

function orThrow<Result>(call: () => Result, code: Code, failure: string): Result {
  try {
    return call();
  } catch (error) {
    throw asTransferError(error, code, failure);
  }
}
