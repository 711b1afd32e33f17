import type { Connection, Dialogue, Transfer } from '../../include-types/index.js';
import { ByteQueue } from '../wire/byte-queue.js';
import { checkReplyDeadline, closedEarly, replyDeadline } from './bytes.js';

/** Reads a stream of many small packets without putting bytes back after each. It waits while the transfer is paused. */
export class BufferedReader {
  /** What has been received and not yet taken. */
  readonly bytes = new ByteQueue();
  private deadline = Infinity;

  /** `beforeWaiting` runs before each wait. By default it starts the reply timer, so that no wait is endless. */
  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    private readonly beforeWaiting: () => void = () => this.startReplyTimer(),
  ) {}

  /** Starts `replyTimeoutMs`, unless it is running. A pause stops it, since nothing is read then. */
  startReplyTimer(): void {
    this.deadline = Math.min(this.deadline, replyDeadline(this.transfer));
  }

  stopReplyTimer(): void {
    this.deadline = Infinity;
  }

  /** Waits until `bytes` holds at least `size`. Gives false if the connection is closed first. */
  *fill(size: number): Dialogue<boolean> {
    for (;;) {
      const paused = !this.transfer.wantsBody();
      if (!paused && this.bytes.length >= size) return true;
      const piece = paused ? undefined : this.connection.receive();
      if (piece === null) return false;
      if (piece === undefined) {
        this.beforeWaiting();
        if (paused) this.stopReplyTimer();
        checkReplyDeadline(this.transfer, this.deadline);
        yield;
      } else this.bytes.pushCopy(piece);
    }
  }

  /** The next `size` bytes, the caller's to keep. The caller bounds a size that the peer named. */
  *take(size: number): Dialogue<Buffer> {
    if (!(yield* this.fill(size))) throw closedEarly(size - this.bytes.length);
    return this.bytes.take(size);
  }

  /** Makes the next `size` bytes part of the body, as they come. */
  *writeBytes(size: number): Dialogue {
    while (size > 0) {
      if (!(yield* this.fill(1))) throw closedEarly(size);
      const piece = this.bytes.shift(size)!;
      size -= piece.length;
      this.transfer.write(piece);
    }
  }
}
