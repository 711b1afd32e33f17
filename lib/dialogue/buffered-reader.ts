import type { Connection, Dialogue, Transfer } from '../../include-types/index.js';
import { ByteQueue } from '../wire/byte-queue.js';
import { closedEarly } from './bytes.js';

/** Reads a stream of many small packets without putting bytes back after each. It waits while the transfer is paused. */
export class BufferedReader {
  /** What has been received and not yet taken. */
  readonly bytes = new ByteQueue();

  /** `beforeWaiting` runs before each wait, to check a deadline or keep the connection alive. */
  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    private readonly beforeWaiting: (paused: boolean) => void,
  ) {}

  /** Waits until `bytes` holds at least `size`. Gives false if the connection is closed first. */
  *fill(size: number): Dialogue<boolean> {
    for (;;) {
      const paused = !this.transfer.wantsBody();
      if (!paused && this.bytes.length >= size) return true;
      const piece = paused ? undefined : this.connection.receive();
      if (piece === null) return false;
      if (piece === undefined) {
        this.beforeWaiting(paused);
        yield;
      } else this.bytes.pushCopy(piece);
    }
  }

  /** The next `size` bytes, the caller's to keep. The caller bounds a size that the peer named. */
  *take(size: number): Dialogue<Buffer> {
    if (!(yield* this.fill(size))) throw closedEarly(size - this.bytes.length);
    return this.bytes.take(size);
  }

  /** Hands the next `size` bytes over as they come. */
  *pass(size: number, receiver: (piece: Buffer) => void): Dialogue {
    while (size > 0) {
      if (!(yield* this.fill(1))) throw closedEarly(size);
      const piece = this.bytes.shift(size)!;
      size -= piece.length;
      receiver(piece);
    }
  }
}
