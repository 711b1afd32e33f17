import type { Transfer } from '../../../../include-types/index.js';
import type { RequestBody } from '../request-body.js';
import { Flag, MAX_31_BITS } from './frames.js';
import type { Outbound } from './outbound.js';
import { writeTrailers } from './request-head.js';

const READ_BYTES = 64 * 1024;
const NO_BYTES = Buffer.alloc(0);

/** Sends the body of one request, as fast as the windows and the connection allow. */
export class Http2Sender {
  /** Whether END_STREAM has been written. */
  ended = false;
  /** Read ahead of the windows, so that the end of the body needs no credit to be seen. */
  private piece: Buffer = NO_BYTES;

  constructor(
    private readonly outbound: Outbound,
    private readonly streamId: number,
    private readonly transfer: Transfer,
    private readonly body: RequestBody,
    private window: number,
  ) {}

  /** Whether a complete response need not wait for it. */
  get finished(): boolean {
    return this.ended || this.body.refused;
  }

  /** A change of SETTINGS can make `change`, and the window, negative. Returns whether the window is still legal. */
  credit(change: number): boolean {
    const wasShut = this.window <= 0;
    this.window += change;
    if (wasShut && this.window > 0) this.transfer.wake();
    return this.window <= MAX_31_BITS;
  }

  /** Sends what it can. Whatever stops it has booked a wake-up. */
  advance(): void {
    const { outbound, transfer } = this;
    while (!this.ended) {
      if (this.piece.length === 0) {
        const piece = this.body.read(READ_BYTES);
        if (piece === null) this.end();
        if (!piece) break;
        this.piece = piece;
      } else {
        if (this.window <= 0) break;
        const size = outbound.acquire(transfer, Math.min(this.piece.length, this.window));
        if (size === 0) return;
        outbound.frames.data(this.streamId, this.piece.subarray(0, size), Flag.NONE);
        this.piece = this.piece.subarray(size);
        this.window -= size;
      }
    }
    outbound.stopWaiting(transfer);
  }

  private end(): void {
    const trailers = this.body.trailers();
    if (trailers === undefined) return;
    if (trailers.length > 0) writeTrailers(this.outbound.frames, this.streamId, trailers);
    else this.outbound.frames.data(this.streamId, NO_BYTES, Flag.END_STREAM);
    this.ended = true;
  }
}
