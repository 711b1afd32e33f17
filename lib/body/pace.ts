import type { Transfer } from '../../include-types/index.js';

/** Bytes move in slices of about this much time. */
const SLICE_MS = 50;

/** A rate limit. Time spent idle earns no credit beyond one slice. */
export class Pace {
  private readonly slice: number;
  private nextAt: number;

  constructor(
    private readonly bytesPerSecond: number,
    private readonly transfer: Transfer,
  ) {
    this.slice = Math.ceil((bytesPerSecond * SLICE_MS) / 1000);
    this.nextAt = transfer.now;
  }

  /** How many bytes may move now. With 0, a wake-up is booked. */
  allowance(): number {
    return this.transfer.reached(this.nextAt) ? this.slice : 0;
  }

  spend(bytes: number): void {
    this.nextAt = Math.max(this.nextAt, this.transfer.now - SLICE_MS) + (bytes * 1000) / this.bytesPerSecond;
  }
}
