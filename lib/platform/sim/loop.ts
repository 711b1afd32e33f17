import { setImmediate } from 'node:timers';
import type { Cancel } from '../../../include-types/index.js';
import { Agenda } from './agenda.js';

const SPIN_TURNS = 20_000;
const SPOILED = 0xdb;

export interface Watched {
  /** Calls the watcher if the socket is ready for it. Returns whether it was. */
  notify(): boolean;
}

/**
 * An event loop in virtual time. Each of its turns is a turn of Node's loop too, so promises settle in between, and
 * the clock jumps to the next event only after a turn in which nothing happened.
 */
export class Loop {
  now = 0;
  /** What happens out in the network, whether or not the program is looking. */
  private readonly events = new Agenda();
  private readonly timers = new Agenda();
  private readonly immediates = new Agenda();
  private mayBeReady = new Set<Watched>();
  private idlers: (() => void)[] = [];
  private lent: Buffer | undefined = undefined;
  private booked = false;
  private disturbed = false;
  private fruitlessTurns = 0;

  get timerCount(): number {
    return this.timers.size + this.immediates.size;
  }

  /** Has something happen in the network. */
  at(time: number, action: () => void): Cancel {
    this.disturb();
    return this.events.add(time, action);
  }

  /** Calls the program back. */
  setTimer(ms: number, callback: () => void): Cancel {
    this.disturb();
    return (ms > 0 ? this.timers : this.immediates).add(this.now + Math.max(ms, 0), () => {
      callback();
      this.reclaim();
    });
  }

  check(socket: Watched): void {
    this.mayBeReady.add(socket);
    this.disturb();
  }

  /** Notes that bytes moved, so that a busy loop is not taken for one that spins. */
  progressed(): void {
    this.fruitlessTurns = 0;
  }

  /** A copy of `bytes` that is overwritten when the loan ends, to expose code that keeps it. */
  lend(bytes: Buffer): Buffer {
    this.progressed();
    return (this.lent = Buffer.from(bytes));
  }

  reclaim(): void {
    this.lent?.fill(SPOILED);
    this.lent = undefined;
  }

  block(ms: number): void {
    const until = this.now + ms;
    while (this.events.next <= until) this.events.runDue((this.now = this.events.next));
    this.now = until;
    this.progressed();
    this.disturb();
  }

  whenIdle(callback: () => void): void {
    this.idlers.push(callback);
    this.disturb();
  }

  private disturb(): void {
    this.disturbed = true;
    if (this.booked) return;
    this.booked = true;
    setImmediate(this.turn);
  }

  private readonly turn = (): void => {
    if (!this.disturbed && !this.advance()) {
      this.booked = false;
      for (const idler of this.idlers.splice(0)) idler();
      return;
    }
    if (++this.fruitlessTurns > SPIN_TURNS) {
      throw new Error(`the loop spins: ${SPIN_TURNS} turns at ${this.now} ms moved neither a byte nor the clock`);
    }
    this.disturbed = false;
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
