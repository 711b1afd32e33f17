import type { Address, TlsRequest } from '../../../include-types/index.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import type { VirtualLoop } from './loop.js';
import { failedHandshake, type HandshakeResult } from './tls.js';

/** `'close-notify'` is TLS's orderly end; `'end'` is a bare TCP FIN. */
export type Ending = 'close-notify' | 'end' | 'reset';

/** What a pipe needs of the network. */
interface Medium {
  readonly loop: VirtualLoop;
  readonly bufferBytes: number;
  latency(): number;
}

/** One direction of a connection. What is put in comes out in the same order, after the network's latency. */
export class Pipe {
  /** Bytes that have arrived and are not read yet. */
  readonly arrived = new ByteQueue();
  /** Bytes that were put in and are not read yet. */
  backlog = 0;
  /** A handshake message that has arrived, behind the bytes in `arrived`. */
  hello: TlsRequest | undefined = undefined;
  handshakeResult: HandshakeResult | undefined = undefined;
  /** The first ending to arrive, behind everything else. */
  ending: Ending | undefined = undefined;
  /** Whether a reset has arrived, even behind another ending. */
  wasReset = false;
  /** Whether the sender has put an ending in. */
  ended = false;
  onArrival: () => void = () => {};
  onRead: () => void = () => {};

  constructor(
    private readonly network: Medium,
    /** Nothing arrives before this time, so that nothing overtakes. */
    private lastArrival: number,
  ) {}

  /** How many more bytes fit before the sender has to wait. */
  get room(): number {
    return Math.max(0, this.network.bufferBytes - this.backlog);
  }

  put(bytes: Buffer): void {
    this.backlog += bytes.length;
    this.carry(() => this.arrived.push(bytes));
  }

  end(ending: Ending): void {
    if (this.ended && ending !== 'reset') return;
    this.ended = true;
    this.carry(() => {
      this.ending ??= ending;
      this.wasReset ||= ending === 'reset';
    });
  }

  putHello(hello: TlsRequest): void {
    this.carry(() => (this.hello = hello));
  }

  putHandshakeResult(result: HandshakeResult): void {
    this.carry(() => {
      this.handshakeResult = this.arrived.length > 0 ? failedHandshake('clear text came before it') : result;
    });
  }

  /** The handshake message has been read. */
  clearHandshake(): void {
    this.hello = this.handshakeResult = undefined;
  }

  read(limit: number): Buffer {
    const bytes = this.arrived.take(limit);
    this.backlog -= bytes.length;
    this.onRead();
    return bytes;
  }

  private carry(arrive: () => void): void {
    this.lastArrival = Math.max(this.lastArrival, this.network.loop.now + this.network.latency());
    this.network.loop.at(this.lastArrival, () => {
      arrive();
      this.onArrival();
    });
  }
}

/** Both directions of a connection, and its two ends. */
export class SimConnection {
  readonly toServer: Pipe;
  readonly toClient: Pipe;

  constructor(
    network: Medium,
    readonly client: Address,
    readonly server: Address,
    opensAt: number,
  ) {
    this.toServer = new Pipe(network, opensAt);
    this.toClient = new Pipe(network, opensAt);
  }

  /** As TCP does, answers bytes that have arrived at a closed end with a reset. */
  resetIfUnread(incoming: Pipe): void {
    if (incoming.arrived.length === 0) return;
    incoming.arrived.clear();
    (incoming === this.toServer ? this.toClient : this.toServer).end('reset');
  }
}
