import { setImmediate } from 'node:timers';
import type { Cancel } from '../../../include-types/index.js';
import { EventQueue } from './event-queue.js';

const SPIN_TURNS = 20_000;
const POISON = 0xdb;

export interface Watched {
  /** Calls the watcher if the socket is ready for it. Returns whether it was. */
  notify(): boolean;
}

/**
 * An event loop in virtual time. Each of its turns is a turn of Node's loop too, so promises settle in between, and
 * the clock jumps to the next event only after a turn in which nothing happened.
 */
export class VirtualLoop {
  now = 0;
  /** Events in the network and on the disk. Unlike timers, they also run while the program blocks. */
  private readonly events = new EventQueue();
  private readonly timers = new EventQueue();
  private readonly immediates = new EventQueue();
  private mayBeReady = new Set<Watched>();
  private idleCallbacks: (() => void)[] = [];
  private lent: Buffer | undefined = undefined;
  private turnScheduled = false;
  private hasWork = false;
  private turnsWithoutProgress = 0;

  get timerCount(): number {
    return this.timers.size + this.immediates.size;
  }

  /** Schedules an event in the network or on the disk. */
  at(time: number, action: () => void): Cancel {
    this.wake();
    return this.events.add(time, action);
  }

  /** Schedules a callback of the program's. */
  setTimer(ms: number, callback: () => void): Cancel {
    this.wake();
    return (ms > 0 ? this.timers : this.immediates).add(this.now + Math.max(ms, 0), () => {
      callback();
      this.reclaim();
    });
  }

  check(socket: Watched): void {
    this.mayBeReady.add(socket);
    this.wake();
  }

  /** Notes that bytes moved, so that a busy loop is not taken for one that spins. */
  progressed(): void {
    this.turnsWithoutProgress = 0;
  }

  /** A copy of `bytes` that is overwritten when the loan ends, to expose code that keeps it. */
  lend(bytes: Buffer): Buffer {
    this.progressed();
    return (this.lent = Buffer.from(bytes));
  }

  reclaim(): void {
    this.lent?.fill(POISON);
    this.lent = undefined;
  }

  block(ms: number): void {
    const until = this.now + ms;
    while (this.events.next <= until) this.events.runDue((this.now = this.events.next));
    this.now = until;
    this.progressed();
    this.wake();
  }

  whenIdle(callback: () => void): void {
    this.idleCallbacks.push(callback);
    this.wake();
  }

  private wake(): void {
    this.hasWork = true;
    if (this.turnScheduled) return;
    this.turnScheduled = true;
    setImmediate(this.turn);
  }

  private readonly turn = (): void => {
    if (!this.hasWork && !this.advance()) {
      this.turnScheduled = false;
      for (const callback of this.idleCallbacks.splice(0)) callback();
      return;
    }
    if (++this.turnsWithoutProgress > SPIN_TURNS) {
      throw new Error(`the loop spins: ${SPIN_TURNS} turns at ${this.now} ms moved neither a byte nor the clock`);
    }
    this.hasWork = false;
    setImmediate(this.turn);
    this.reclaim();
    if (this.events.runDue(this.now)) this.progressed();
    this.timers.runDue(this.now);
    this.notifyWatchers();
    this.immediates.runDue(this.now);
  };

  private advance(): boolean {
    const next = Math.min(this.events.next, this.timers.next, this.immediates.next);
    if (next === Infinity) return false;
    this.now = Math.max(this.now, next);
    this.progressed();
    return true;
  }

  private notifyWatchers(): void {
    if (this.mayBeReady.size === 0) return;
    const sockets = this.mayBeReady;
    this.mayBeReady = new Set();
    for (const socket of sockets) {
      if (socket.notify()) this.check(socket);
      this.reclaim();
    }
  }
}
