import type {
  Address,
  Cancel,
  Datagram,
  LookupCallback,
  LookupRequest,
  Platform,
} from '../../../include-types/index.js';
import { SimFiles } from './files.js';
import { SimResolver } from './resolver.js';
import { SimNetwork } from './network.js';
import type { SimHost, SimOptions, SimServerOptions } from './options.js';
import { SimPeer, type SimScript } from './peer.js';
import { SimConnection } from './pipe.js';
import { SimSockets } from './sockets.js';

export interface SimServer extends Address {
  /** Every connection accepted so far. */
  readonly peers: readonly SimPeer[];
  /** Refuses new connections. Those that are open stay. */
  close(): void;
}

export interface SimDatagramServer extends Address {
  send(data: Buffer, to: Address): void;
  close(): void;
}

/** What the program holds now, and how often it has looked a name up. */
export interface SimStats {
  readonly sockets: number;
  readonly watchedSockets: number;
  /** Timers, sleeps and look-ups that are under way. */
  readonly timers: number;
  readonly openFiles: number;
  readonly lookups: number;
}

/**
 * A network, a disk and a clock in memory. It runs by itself, and whenever all is quiet its clock jumps to the next
 * thing that is due, so waiting costs no real time.
 */
export class SimPlatform extends SimSockets implements Platform {
  readonly files: SimFiles;
  private readonly resolver: SimResolver;
  private readonly epoch: number;

  constructor(options: SimOptions = {}) {
    super(new SimNetwork(options));
    this.resolver = new SimResolver(this.network);
    this.epoch = options.startDate?.getTime() ?? Date.UTC(2030, 0, 1);
    this.files = new SimFiles(this.network, () => this.wallClock());
  }

  /** Says what a look-up of `name` gives from now on. A name that is neither given here nor served is not found. */
  host(name: string, host: SimHost): void {
    this.resolver.set(name, host);
  }

  /**
   * Runs `script` for each connection to `address`: `host:port`, where port 0 picks a free one, or the path of a Unix
   * socket. A name stands for its first address. A connection to where nothing is served is refused.
   */
  serve(address: string, script: SimScript, { tls, connectMs }: SimServerOptions = {}): SimServer {
    const { acceptors, unixAcceptors } = this.network;
    const peers: SimPeer[] = [];
    const accept = (connection: SimConnection): void => {
      const peer = new SimPeer(this.network, connection);
      peers.push(peer);
      peer.run(function* () {
        if (tls) yield* peer.startTls(tls === true ? {} : tls);
        yield* script(peer);
      });
    };
    if (/^[/\0]/.test(address)) {
      unixAcceptors.set(address, { connectMs, accept });
      return { ip: address, port: 0, peers, close: () => void unixAcceptors.delete(address) };
    }
    const bound = acceptors.bind(this.resolver.locate(address), { connectMs, accept });
    return { ...bound, peers, close: () => acceptors.release(bound) };
  }

  /** Calls `onDatagram` for each UDP datagram to `host:port`. */
  serveDatagrams(address: string, onDatagram: (datagram: Datagram) => void): SimDatagramServer {
    const { network } = this;
    const bound = network.receivers.bind(this.resolver.locate(address), { accept: onDatagram });
    return {
      ...bound,
      send: (data, to) => network.sendDatagram(data, bound, to),
      close: () => network.receivers.release(bound),
    };
  }

  /** Connects from a server to where the program listens, as in active FTP. If nothing listens, it is reset. */
  dial(from: Address, to: Address, script: SimScript): SimPeer {
    const { network } = this;
    const arrival = this.now() + network.latency();
    const connection = new SimConnection(network, to, from, arrival);
    network.loop.at(arrival, () => {
      const acceptor = network.acceptors.find(to);
      if (acceptor) acceptor.accept(connection);
      else connection.toServer.end('reset');
    });
    const peer = new SimPeer(network, connection);
    peer.run(script);
    return peer;
  }

  /** Resolves after `ms` of virtual time. */
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.setTimer(ms, resolve));
  }

  /** Resolves when nothing more can happen: no timer is set, and nothing is on its way. */
  idle(): Promise<void> {
    return new Promise((resolve) => this.network.loop.whenIdle(resolve));
  }

  /** Passes `ms` as a long computation does: the network and the servers go on, and no callback runs. */
  block(ms: number): void {
    this.network.loop.block(ms);
  }

  stats(): SimStats {
    return {
      sockets: this.open.size,
      watchedSockets: [...this.open.values()].filter((socket) => socket.watched).length,
      timers: this.network.loop.timerCount,
      openFiles: this.files.openCount,
      lookups: this.resolver.lookups,
    };
  }

  now(): number {
    return this.network.loop.now;
  }

  wallClock(): number {
    return this.epoch + this.network.loop.now;
  }

  random(size: number): Buffer {
    return this.network.random.bytes(size);
  }

  environment(name: string): string | undefined {
    return this.network.options.environment?.[name];
  }

  setTimer(ms: number, callback: () => void): Cancel {
    return this.network.loop.setTimer(ms, callback);
  }

  lookup(request: LookupRequest, callback: LookupCallback): Cancel {
    return this.resolver.lookup(request, callback);
  }
}
