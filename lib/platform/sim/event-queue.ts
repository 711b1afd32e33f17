import TinyQueue from 'tinyqueue';
import type { Cancel } from '../../../include-types/index.js';

interface ScheduledEvent {
  readonly time: number;
  readonly order: number;
  action: (() => void) | undefined;
}

/** Actions in the order of their times, and for one time in the order in which they were added. */
export class EventQueue {
  private readonly events = new TinyQueue<ScheduledEvent>([], (a, b) => a.time - b.time || a.order - b.order);
  private added = 0;
  /** How many actions are neither run nor cancelled. */
  size = 0;

  add(time: number, action: () => void): Cancel {
    const event: ScheduledEvent = { time, order: this.added++, action };
    this.events.push(event);
    this.size++;
    return () => this.remove(event);
  }

  /** The time of the first action, or `Infinity`. */
  get next(): number {
    while (this.events.length > 0 && !this.events.peek()!.action) this.events.pop();
    return this.events.peek()?.time ?? Infinity;
  }

  /** Runs the actions that are due, but none that they add. Returns whether there were any. */
  runDue(now: number): boolean {
    const known = this.added;
    let ran = false;
    while (this.next <= now && this.events.peek()!.order < known) {
      const event = this.events.pop()!;
      const action = event.action!;
      this.remove(event);
      action();
      ran = true;
    }
    return ran;
  }

  private remove(event: ScheduledEvent): void {
    if (event.action) this.size--;
    event.action = undefined;
  }
}
