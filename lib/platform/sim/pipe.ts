import type { TlsRequest } from '../../../include-types/index.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import type { Network } from './network.js';
import type { Verdict } from './tls.js';

/** `'close-notify'` is an orderly end that TLS vouches for; `'end'` is one that only TCP announces. */
export type Ending = 'close-notify' | 'end' | 'reset';

/** One direction of a connection. What is put in comes out in the same order, after the network's latency. */
export class Pipe {
  /** Bytes that have arrived and are not read yet. */
  readonly arrived = new ByteQueue();
  /** Bytes that were put in and are not read yet. */
  backlog = 0;
  /** A handshake message that has arrived, behind the bytes in `arrived`. */
  hello: TlsRequest | undefined = undefined;
  verdict: Verdict | undefined = undefined;
  /** The first ending to arrive, behind everything else. */
  ending: Ending | undefined = undefined;
  /** Whether a reset has arrived, even behind another ending. */
  wasReset = false;
  /** Whether the sender has put an ending in. */
  ended = false;
  onArrival: () => void = () => {};
  onRead: () => void = () => {};
  private readonly network: Network;
  private lastArrival: number;

  constructor(network: Network, opensAt: number) {
    this.network = network;
    this.lastArrival = opensAt;
  }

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

  carry(arrive: () => void): void {
    this.lastArrival = Math.max(this.lastArrival, this.network.loop.now + this.network.latency());
    this.network.loop.at(this.lastArrival, () => {
      arrive();
      this.onArrival();
    });
  }

  read(limit: number): Buffer {
    const bytes = this.arrived.take(limit);
    this.backlog -= bytes.length;
    this.onRead();
    return bytes;
  }
}
