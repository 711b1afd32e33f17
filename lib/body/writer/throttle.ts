import { ByteQueue } from '../../wire/byte-queue.js';
import type { Pace } from '../pace.js';
import type { Writer } from './writer.js';

/** Lets the body through at a limited rate, however large the reads in which it came. */
export class Throttle implements Writer {
  private readonly held = new ByteQueue();
  private endPending = false;

  constructor(
    private readonly pace: Pace,
    private readonly next: Writer,
  ) {}

  write(chunk: Buffer): void {
    this.held.pushCopy(chunk);
  }

  end(): void {
    this.endPending = true;
  }

  drain(): boolean {
    const { held, next, pace } = this;
    while (held.length > 0) {
      const allowance = next.drain() ? pace.allowance() : 0;
      if (allowance === 0) return false;
      const piece = held.shift(allowance)!;
      pace.spend(piece.length);
      next.write(piece);
    }
    if (this.endPending) {
      this.endPending = false;
      next.end();
    }
    return next.drain();
  }

  close(): void {
    this.held.clear();
    this.next.close();
  }
}
