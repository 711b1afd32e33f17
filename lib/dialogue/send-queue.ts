import { isUint8Array } from 'node:util/types';
import type { Connection, Transfer } from '../../include-types/index.js';
import { viewOf } from '../collections/view.js';
import { ByteQueue } from '../wire/byte-queue.js';

/** With this much queued, the sender is asked to wait. It is also the most that is handed on at once. */
const HIGH_WATER_BYTES = 64 * 1024;

/** Holds what a user sends, at any time, until the transfer's dialogue can pass it to the connection. */
export class SendQueue {
  private readonly queue = new ByteQueue();
  private needsDrain = false;
  /** Whether `push` still takes bytes. */
  open = true;

  constructor(
    private readonly transfer: Transfer,
    private readonly onDrain: () => void,
  ) {}

  get length(): number {
    return this.queue.length;
  }

  /** Keeps `bytes` itself. Returns whether there is room for more. */
  push(bytes: Buffer): boolean {
    if (!this.open) return false;
    this.queue.push(bytes);
    this.transfer.wake();
    if (this.queue.length >= HIGH_WATER_BYTES) this.needsDrain = true;
    return !this.needsDrain;
  }

  /** Takes nothing more. What is queued is still sent. */
  seal(): void {
    this.open = false;
    this.transfer.wake();
  }

  /** Passes on as much as the connection takes now. Returns whether nothing is left. */
  flush(connection: Connection): boolean {
    while (this.queue.length > 0 && connection.writable()) connection.send(this.queue.take(HIGH_WATER_BYTES));
    if (this.queue.length === 0 && this.needsDrain && this.open) {
      this.needsDrain = false;
      this.onDrain();
    }
    return this.queue.length === 0;
  }
}

/** A view of what a user gave to send. Anything but a string or bytes is a TypeError. */
export function bytesToSend(data: string | Uint8Array): Buffer {
  if (typeof data === 'string') return Buffer.from(data);
  if (isUint8Array(data)) return viewOf(data);
  throw new TypeError(`The data to send must be a string or a Uint8Array (got ${typeof data})`);
}
