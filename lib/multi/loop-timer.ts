import type { Platform } from '../../include-types/index.js';

/** The one timer that the engine asks of the loop. */
export class LoopTimer {
  /** When the loop will call, as far as is known. */
  private setFor = Infinity;
  /** Whether the loop may have a timer running. A call from it may be early, so that does not clear this. */
  private mayBeSet = false;

  constructor(
    private readonly platform: Platform,
    private readonly onTimer: (ms: number) => void,
  ) {}

  fired(): void {
    this.setFor = Infinity;
  }

  /** A timer that is set too early is left so: one wake-up in vain costs less than a reset for each transfer. */
  differsFrom(due: number): boolean {
    return due === Infinity ? this.mayBeSet : due < this.setFor;
  }

  set(due: number): void {
    if (!this.differsFrom(due)) return;
    this.setFor = due;
    this.mayBeSet = due !== Infinity;
    if (due === Infinity) this.onTimer(-1);
    else this.onTimer(due === -Infinity ? 0 : Math.max(0, Math.ceil(due - this.platform.now())));
  }
}
