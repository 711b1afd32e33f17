// Flow control, as in HTTP/2: each direction of a socket has a window, which the sender spends and the receiver
// gives back as credit. It limits what is on its way from one thread to the other, or waits there.

export const FIRST_WINDOW_BYTES = 128 * 1024;

/** The most that the I/O thread reads at a time, and that `recv` gives at a time. */
export const READ_BYTES = 64 * 1024;

/**
 * Two batches, one for each thread to work on. A paused transfer may hold 1 MiB, and four reads of that go to others:
 * the engine keeps the rest of one, one overruns the window, and NodePlatform takes up to two before it stops.
 */
export const LARGEST_WINDOW_BYTES = 1024 * 1024 - 4 * READ_BYTES;

/** What a message costs besides its bytes, so that the window limits the memory of many small ones too. */
export const MESSAGE_COST = 256;

/** What a TLS session costs. A server may send any number of tickets, and those beyond the window are dropped. */
export const SESSION_COST = 4096;

/** The receiver's account. The window grows by what is passed on, so a socket that nobody reads holds little. */
export class Credit {
  private window = FIRST_WINDOW_BYTES;
  private owed = 0;

  constructor(private readonly give: (size: number) => void) {}

  /** Credit goes back in large steps, since each may have to wake the other thread. */
  add(size: number): void {
    const owed = (this.owed += size);
    if (owed < this.window / 4) return;
    const growth = Math.min(owed, LARGEST_WINDOW_BYTES - this.window);
    this.window += growth;
    this.owed = 0;
    this.give(owed + growth);
  }
}
