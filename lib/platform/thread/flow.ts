// Flow control, as in HTTP/2: each direction of a socket has a window, which the sender spends and the receiver
// gives back as credit.

/** How much may be on its way from one thread to the other, or wait there. */
export const WINDOW_BYTES = 512 * 1024;

/** What a message costs besides its bytes, so that the window limits the memory of many small ones too. */
export const MESSAGE_COST = 256;

/** The receiver's account of what it has passed on. */
export class Credit {
  private owed = 0;

  constructor(private readonly give: (size: number) => void) {}

  /** Credit goes back in large steps, since each may have to wake the other thread. */
  add(size: number): void {
    const owed = this.owed + size;
    this.owed = owed < WINDOW_BYTES / 2 ? owed : 0;
    if (this.owed === 0 && owed > 0) this.give(owed);
  }
}
