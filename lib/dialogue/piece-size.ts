import type { Connection, Transfer } from '../../include-types/index.js';

const LEAST_BYTES = 64 * 1024;
const MOST_BYTES = 8 * 1024 * 1024;
/** TLS encrypts and holds a whole piece at once, and progress and stalls are seen only between pieces. */
const MOST_BYTES_WITH_CARE = 256 * 1024;
const PIECE_MS = 20;
const MOST_GROWTH = 4;

/** How much of an upload to hand to a connection at once. Large writes cost less, so it follows the connection's speed. */
export class PieceSize {
  private readonly most: number;
  private bytes = 0;
  private lastAt = -Infinity;

  constructor(
    private readonly transfer: Transfer,
    { tls, proxy }: Connection,
  ) {
    const { onProgress, stallTimeoutMs, lowSpeed } = transfer.options;
    const watched = onProgress || stallTimeoutMs || lowSpeed;
    this.most = watched || tls || proxy?.scheme === 'https' ? MOST_BYTES_WITH_CARE : MOST_BYTES;
  }

  /** Ask when the connection has taken the piece before. */
  next(): number {
    const { now } = this.transfer;
    const growth = Math.min(PIECE_MS / (now - this.lastAt), MOST_GROWTH);
    this.lastAt = now;
    return (this.bytes = Math.max(LEAST_BYTES, Math.min(Math.floor(this.bytes * growth), this.most)));
  }
}
