import type { Cancel } from '../../../include-types/index.js';
import { now } from '../node/timers.js';

/** How long a timer of 0 waits for an I/O thread that is too busy to answer. */
const POLL_LIMIT_MS = 250;

interface Timer {
  due: number;
  /** Goes up with each timer. */
  readonly serial: number;
  readonly callback: () => void;
  /** Whether it is a timer of 0 that has not waited for the I/O thread. */
  readonly hasty: boolean;
}

/**
 * The calling thread's timers.
 *
 * A chain of timers of 0 is how the engine lets news of its sockets come in, before it calls a deadline missed or
 * trusts an idle connection. Here a chain could be over before the I/O thread has run at all. So each second timer of a
 * chain waits until that thread has polled, while a single one, which only starts work, costs no round trip.
 */
export class Timers {
  /** The earliest first. A Multi has one at a time. */
  private readonly queue: Timer[] = [];
  private readonly awaitingPoll: Timer[] = [];
  private lastSerial = 0;
  private running: Timer | undefined = undefined;
  private heldUntil = 0;

  /** `askForPoll` returns whether `polled` will follow. */
  constructor(private readonly askForPoll: () => boolean) {}

  get due(): number {
    return this.queue.length > 0 ? Math.max(this.queue[0].due, this.heldUntil) : Infinity;
  }

  set(ms: number, callback: () => void): Cancel {
    const atOnce = !(ms > 0);
    const waits = atOnce && this.running?.hasty === true && this.askForPoll();
    const delay = waits ? POLL_LIMIT_MS : atOnce ? 0 : ms;
    const timer = { due: now() + delay, serial: ++this.lastSerial, callback, hasty: atOnce && !waits };
    this.insert(timer);
    if (waits) this.awaitingPoll.push(timer);
    return () => void this.remove(timer);
  }

  polled(): void {
    const timer = this.awaitingPoll.shift();
    if (!timer || !this.remove(timer)) return;
    timer.due = now();
    this.insert(timer);
  }

  /** Lets no timer fire before `time`. */
  holdUntil(time: number): void {
    this.heldUntil = time;
  }

  /** Fires those that are due, but none that is set meanwhile. Returns whether there were any. */
  fire(): boolean {
    const { queue, lastSerial } = this;
    if (queue.length === 0) return false;
    const time = now();
    let fired = false;
    try {
      while (this.due <= time && queue[0].serial <= lastSerial) {
        fired = true;
        const { callback } = (this.running = queue.shift()!);
        callback();
      }
    } finally {
      this.running = undefined;
    }
    return fired;
  }

  private insert(timer: Timer): void {
    this.queue.splice(this.queue.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
  }

  private remove(timer: Timer): boolean {
    const at = this.queue.indexOf(timer);
    if (at >= 0) this.queue.splice(at, 1);
    return at >= 0;
  }
}
