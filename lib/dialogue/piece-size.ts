import type { Connection, ReadResult, Transfer } from '../../include-types/index.js';

const LEAST_BYTES = 64 * 1024;
const MOST_BYTES = 8 * 1024 * 1024;
/** TLS encrypts and holds a whole piece at once, and progress is seen only between pieces. */
const MOST_BYTES_WITH_CARE = 256 * 1024;
const FADE_MS = 160;
/** A connection takes two pieces before it has sent either, and they count as uploaded and cannot be paused. */
const SHARE_OF_RECENT = 1 / 8;

/** How much of an upload to hand to a connection at once. Large writes cost less, so it follows the connection's speed. */
export class PieceSize {
  private readonly most: number;
  /** What the connection has taken lately. Each byte's weight fades over `FADE_MS`. */
  private recent = 0;
  private recentAt: number;

  constructor(
    private readonly transfer: Transfer,
    { tls, proxy }: Connection,
  ) {
    const { onProgress, stallTimeoutMs, lowSpeed } = transfer.options;
    this.recentAt = transfer.now;
    // A link can slow down at any time, and a large piece would then look like a stall.
    if (stallTimeoutMs || lowSpeed) this.most = LEAST_BYTES;
    else this.most = onProgress || tls || proxy?.scheme === 'https' ? MOST_BYTES_WITH_CARE : MOST_BYTES;
  }

  /** Reads a piece of the fitting size. Call when the connection has taken the piece before. */
  read(source: Pick<Transfer, 'read'>): ReadResult {
    const { now } = this.transfer;
    this.recent *= Math.exp((this.recentAt - now) / FADE_MS);
    this.recentAt = now;
    const piece = source.read(Math.max(LEAST_BYTES, Math.min(Math.floor(this.recent * SHARE_OF_RECENT), this.most)));
    if (piece) this.recent += piece.length;
    return piece;
  }
}
