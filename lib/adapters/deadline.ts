import { NodePlatform, type Cancel } from '../index.js';

/** An adapter's own limits keep real time, whatever platform the Multi has. */
const clock = new NodePlatform();

/** A limit on a wait. To start it again, as each chunk does, sets no new timer unless it falls due sooner. */
export class Deadline {
  private dueAt = Infinity;
  private cancel: Cancel | undefined = undefined;

  constructor(private readonly onMissed: () => void) {}

  /** A `limitMs` of 0 is no limit. */
  restart(limitMs: number): void {
    if (limitMs === 0) return this.stop();
    const dueAt = clock.now() + limitMs;
    if (dueAt < this.dueAt) this.stop();
    this.dueAt = dueAt;
    if (!this.cancel) this.wait(limitMs);
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
  }

  /** Timers run ahead of I/O. The check waits two turns, so that a blocked event loop causes no false timeout. */
  private wait(ms: number): void {
    this.after(ms, () => this.after(0, () => this.after(0, () => this.check())));
  }

  private after(ms: number, callback: () => void): void {
    this.cancel = clock.setTimer(Math.ceil(ms), callback);
  }

  private check(): void {
    const left = this.dueAt - clock.now();
    if (left > 0) return this.wait(left);
    this.cancel = undefined;
    this.onMissed();
  }
}
