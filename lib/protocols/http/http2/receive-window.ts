export const INITIAL_WINDOW = 256 * 1024;
const MAX_WINDOW = 10 * 1024 * 1024;
const GROWTH = 4;
/** Credit goes back at half the window, or at this much, so that a large window stays nearly full. */
const MAX_BATCH = 1024 * 1024;

export type Sizing = 'grow' | 'keep';

/** What the server may send on one stream. It bounds what a transfer that takes nothing can be left holding. */
export class ReceiveWindow {
  private size = INITIAL_WINDOW;
  private available = INITIAL_WINDOW;
  private freed = 0;

  /** Counts bytes that have arrived. Returns whether the server was allowed them. */
  spend(bytes: number): boolean {
    return (this.available -= bytes) >= 0;
  }

  /** Counts bytes that the transfer has taken, and gives the increment to send now, or 0. */
  free(bytes: number, sizing: Sizing): number {
    this.freed += bytes;
    if (this.freed < Math.min(this.size / 2, MAX_BATCH)) return 0;
    const size = sizing === 'grow' ? Math.min(this.size * GROWTH, MAX_WINDOW) : this.size;
    const increment = this.freed + size - this.size;
    this.size = size;
    this.available += increment;
    this.freed = 0;
    return increment;
  }
}
