import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { SlotMap } from '../../../collections/slot-map.js';
import { setImmediate, setTimeout } from '../../node/timers.js';
import { Channel, type Batch, type Receivers } from '../channel.js';
import { ROOT, type CloseOrder, type Report } from '../messages.js';
import type { Signals } from '../signals.js';

/** A timer of 1 ms costs this thread about as much as it saves the other. */
const COALESCE_MS = 5;

/** The I/O thread's end of the channel. The reports of one turn of its loop go as one batch. */
export class Reporter {
  /** The sockets and look-ups that take orders. */
  readonly relays = new SlotMap<CloseOrder>();
  private readonly channel: Channel<Report>;
  private readonly directory: Receivers;
  private flushBooked = false;
  private lateFlush: NodeJS.Timeout | undefined = undefined;

  /** `root` takes the orders that are for no socket in particular. */
  constructor(
    private readonly port: MessagePort,
    signals: Signals,
    root: object,
  ) {
    this.channel = new Channel(port, () => signals.announce());
    this.directory = { get: (id) => (id === ROOT ? root : this.relays.get(id)) };
    port.on('message', (batch: Batch) => this.deliver(batch));
  }

  post(report: Report): void {
    this.channel.add(report);
    this.flushSoon();
  }

  /**
   * Adds a socket's bytes to the batch, and returns whether they took a message of their own. TLS gives a record at a
   * time, and the calling thread has less to do with fewer pieces. `flushSoon` or `flushLater` must follow.
   */
  addData(id: number, bytes: Buffer): boolean {
    if (this.channel.extend(id, 'onData', bytes)) return false;
    this.channel.add([id, 'onData', bytes]);
    return true;
  }

  flushSoon(): void {
    if (this.flushBooked) return;
    this.flushBooked = true;
    setImmediate(this.flush);
  }

  /** Gives the batch a moment to fill, since waking the calling thread costs it more than the bytes do. */
  flushLater(): void {
    this.lateFlush ??= setTimeout(() => {
      this.lateFlush = undefined;
      this.flush();
    }, COALESCE_MS);
  }

  readonly flush = (): void => {
    this.flushBooked = false;
    if (!this.channel.isEmpty) this.channel.flush();
  };

  /** Carries out the orders that have come, ahead of Node's event for them. Not to be called from an order. */
  takeOrders(): void {
    for (let batch; (batch = receiveMessageOnPort(this.port));) this.deliver(batch.message as Batch);
  }

  private deliver(batch: Batch): void {
    this.channel.deliver(batch, this.directory);
    this.channel.release();
  }
}
