import type { MessagePort } from 'node:worker_threads';
import { SlotMap } from '../../../collections/slot-map.js';
import { setImmediate } from '../../node/timers.js';
import { Channel, type Batch } from '../channel.js';
import { ROOT, type CloseOrder, type Report } from '../messages.js';
import type { Signals } from '../signals.js';

/** The I/O thread's end of the channel. The reports of one turn of its loop go as one batch. */
export class Reporter {
  /** The sockets and look-ups that take orders. */
  readonly relays = new SlotMap<CloseOrder>();
  private readonly channel: Channel<Report>;
  private flushBooked = false;

  constructor(port: MessagePort, signals: Signals) {
    this.channel = new Channel(port, () => signals.announce());
  }

  post(report: Report): void {
    this.channel.add(report);
    if (this.flushBooked) return;
    this.flushBooked = true;
    setImmediate(this.flush);
  }

  /** As `Channel.extend`. */
  extend(id: number, name: Report[1], bytes: Buffer): boolean {
    return this.channel.extend(id, name, bytes);
  }

  readonly flush = (): void => {
    this.flushBooked = false;
    if (!this.channel.isEmpty) this.channel.flush();
  };

  /** Carries out a batch of orders. */
  deliver(batch: Batch, root: object): void {
    this.channel.deliver(batch, { get: (id) => (id === ROOT ? root : this.relays.get(id)) });
    this.channel.release();
  }
}
