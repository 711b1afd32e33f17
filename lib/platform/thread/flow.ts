// Flow control, as in HTTP/2: each direction of a socket has a window, which the sender spends and the receiver
// gives back as credit. It limits what is on its way from one thread to the other, or waits there.
import { now } from '../node/timers.js';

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

/**
 * A window is for about this much of its socket's traffic. The engine takes what it has sent as gone, so on a slow link
 * a larger one would look like a stall while it drains.
 */
const WINDOW_MS = 250;

/** The receiver's account. It fits the window to the rate at which bytes are passed on. */
export class Credit {
  private window = FIRST_WINDOW_BYTES;
  private owed = 0;
  /** What has been passed on lately. Each byte's weight fades over `WINDOW_MS`. */
  private recent = 0;
  private givenAt = now();

  constructor(private readonly give: (size: number) => void) {}

  /** The most to pass on in one piece: on a slow link little, so that the sender sees progress. */
  get pieceBytes(): number {
    return this.window < LARGEST_WINDOW_BYTES ? this.window >> 2 : this.window;
  }

  /** Credit goes back in large steps, since each may have to wake the other thread. */
  add(size: number): void {
    const owed = (this.owed += size);
    if (owed < this.window / 4) return;
    const time = now();
    this.recent = this.recent * Math.exp((this.givenAt - time) / WINDOW_MS) + owed;
    const fitting = Math.min(Math.max(Math.floor(this.recent), FIRST_WINDOW_BYTES), LARGEST_WINDOW_BYTES);
    // Even as the window shrinks, the sender gets some credit, and so sees progress.
    const change = Math.max(fitting - this.window, -(owed >> 1));
    this.window += change;
    this.owed = 0;
    this.givenAt = time;
    this.give(owed + change);
  }
}
