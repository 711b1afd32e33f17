import type { Cancel } from '../../../include-types/index.js';
import { now } from '../node/timers.js';
import { awaitAtExit, forgetAtExit, type Sender } from './exit.js';
import { IoThread } from './io-thread.js';
import { ROOT, type Order } from './messages.js';
import { SentSettings } from './node-settings.js';
import { ThreadClient } from './thread-client.js';
import { Timers } from './timers.js';

/** Orders wait for the end of the turn, but a long turn sends them this often, so that both threads work. */
const FLUSH_MS = 2;
/** Orders that a callback has held up for this long get as long for their answers, before any timer fires. */
const STALL_MS = 50;

/** Something that holds bytes which it has only been lent. */
export interface Borrower {
  copyLent(): void;
}

/** The calling thread's event loop, which goes round only when it is told to. */
export class CallerLoop implements Sender {
  readonly client: ThreadClient;
  readonly settings = new SentSettings((changes) => this.post([ROOT, 'adoptSettings', changes]));
  turning = false;
  private readonly thread: IoThread;
  private readonly timers: Timers = new Timers(() => this.client.receivers.size > 0 && this.client.poll());
  /** Each returns whether it has called the user. */
  private readonly callbacks: (() => boolean)[] = [];
  private readonly borrowers: Borrower[] = [];

  constructor(wakeDescriptor: number | undefined) {
    this.thread = new IoThread(wakeDescriptor);
    this.client = new ThreadClient(this.thread, () => this.timers.polled());
    if (this.thread.started) awaitAtExit(this);
    this.thread.onExit(() => forgetAtExit(this));
    this.endTurn();
  }

  /** Outside a turn the order goes at once, since no turn need follow. */
  post(order: Order): void {
    this.client.add(order);
    if (!this.turning) this.client.flush();
  }

  /** Books a call for a turn. `callback` returns whether it has called the user. */
  defer(callback: () => boolean): void {
    this.callbacks.push(callback);
    if (!this.turning) this.thread.signals.wake();
  }

  lendTo(borrower: Borrower): void {
    this.borrowers.push(borrower);
  }

  setTimer(ms: number, callback: () => void): Cancel {
    const cancel = this.timers.set(ms, callback);
    if (!this.turning) this.bookWakeUp();
    return cancel;
  }

  turn(limitMs: number): void {
    if (this.turning) return;
    const { client, timers } = this;
    const deadline = now() + limitMs;
    this.turning = true;
    this.thread.signals.disarm();
    try {
      while (!this.goRound()) {
        const time = now();
        const until = Math.min(deadline, timers.due);
        if (time >= deadline || (until === Infinity && client.failure && this.callbacks.length === 0)) break;
        this.release();
        client.flush();
        if (this.callbacks.length === 0) client.sleep(until - time);
      }
    } finally {
      this.turning = false;
      this.endTurn();
    }
  }

  /** Waits for reports, `ms` at most, and takes them in without making the callbacks. */
  awaitReports(ms: number): void {
    this.client.sleep(ms);
    this.client.receive();
    this.release();
  }

  close(): void {
    this.client.end();
    this.thread.close();
  }

  catchUp(deadline: number): void {
    const { client } = this;
    if (!client.poll()) return this.thread.waitUntil(deadline);
    client.flush();
    while (client.polls > 0 && !client.failure && now() < deadline) this.awaitReports(deadline - now());
  }

  /** Returns whether it has called the user. I/O comes first, so that no deadline is missed while its answer waits. */
  private goRound(): boolean {
    this.client.receive();
    const called = this.runCallbacks();
    return this.timers.fire() || called;
  }

  /** Those that are booked meanwhile, and those behind one that throws, are left for the next round. */
  private runCallbacks(): boolean {
    const { callbacks } = this;
    let [done, called] = [0, false];
    try {
      for (const count = callbacks.length; done < count;) {
        called = callbacks[done++]() || called;
        this.flushAfter(FLUSH_MS);
      }
    } finally {
      callbacks.splice(0, done);
    }
    return called;
  }

  private flushAfter(ms: number): void {
    const { client } = this;
    if (client.unsentSince === Infinity) return;
    const time = now();
    const waited = time - client.unsentSince;
    if (waited >= STALL_MS) this.timers.holdUntil(time + STALL_MS);
    if (waited >= ms) client.flush();
  }

  private release(): void {
    for (let borrower; (borrower = this.borrowers.pop());) borrower.copyLent();
    this.client.release();
  }

  private endTurn(): void {
    this.release();
    this.flushAfter(0);
    this.thread.signals.arm();
    this.bookWakeUp();
  }

  private bookWakeUp(): void {
    if (!this.thread.signals.canWake) return;
    const { client, timers } = this;
    if (this.callbacks.length > 0 || client.hasNews || timers.due <= now()) return this.thread.signals.wake();
    client.setAlarm(timers.due);
    client.flush();
  }
}
