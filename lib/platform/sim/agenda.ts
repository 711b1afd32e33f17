import TinyQueue from 'tinyqueue';
import type { Cancel } from '../../../include-types/index.js';

interface Entry {
  readonly time: number;
  readonly order: number;
  action: (() => void) | undefined;
}

/** Actions by their time, and then by their arrival. */
export class Agenda {
  private readonly entries = new TinyQueue<Entry>([], (a, b) => a.time - b.time || a.order - b.order);
  private added = 0;
  /** How many actions are neither taken nor cancelled. */
  size = 0;

  add(time: number, action: () => void): Cancel {
    const entry: Entry = { time, order: this.added++, action };
    this.entries.push(entry);
    this.size++;
    return () => this.strike(entry);
  }

  /** The time of the first action, or `Infinity`. */
  get next(): number {
    while (this.entries.length > 0 && !this.entries.peek()!.action) this.entries.pop();
    return this.entries.peek()?.time ?? Infinity;
  }

  /** Runs the actions that are due, but none that they add. Returns whether there were any. */
  runDue(now: number): boolean {
    const known = this.added;
    let ran = false;
    while (this.next <= now && this.entries.peek()!.order < known) {
      const entry = this.entries.pop()!;
      const action = entry.action!;
      this.strike(entry);
      action();
      ran = true;
    }
    return ran;
  }

  private strike(entry: Entry): void {
    if (entry.action) this.size--;
    entry.action = undefined;
  }
}
