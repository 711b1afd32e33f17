import { Poll, SOCKET_TIMEOUT, type Platform, type Socket } from '../../include-types/index.js';
import type { Loop } from './engine.js';

/** The loop behind `perform` and `poll`. It notes what becomes ready, and acts on it only when told to. */
export class ManualDriver implements Loop {
  private readonly wanted = new Map<Socket, Poll>();
  /** Not watched while they are here, or they would spin the loop between two calls of `perform`. */
  private readonly ready = new Set<Socket>();
  private dueAt = Infinity;
  private readonly pollers = new Set<() => void>();
  private wakeupOwed = false;
  private performing = false;

  constructor(
    private readonly platform: Platform,
    private readonly act: (socket: Socket, until: number) => void,
  ) {}

  readonly onSocket = (socket: Socket, what: Poll): void => {
    this.ready.delete(socket);
    if (what === Poll.Remove) {
      this.wanted.delete(socket);
      this.platform.unwatch(socket);
    } else {
      this.wanted.set(socket, what);
      this.watch(socket);
    }
  };

  readonly onTimer = (ms: number): void => {
    this.dueAt = ms < 0 ? Infinity : this.platform.now() + ms;
    // They were timed by the old deadline.
    this.endPolls();
  };

  perform(budgetMs: number): void {
    if (this.performing) return;
    const { platform, ready } = this;
    const until = platform.now() + budgetMs;
    this.performing = true;
    try {
      for (const socket of ready) {
        ready.delete(socket);
        this.watch(socket);
        this.act(socket, until);
        if (platform.now() >= until) break;
      }
      if (platform.now() >= this.dueAt) this.act(SOCKET_TIMEOUT, until);
    } finally {
      this.performing = false;
    }
  }

  /** Resolves, with the number of ready sockets, when `perform` has something to do, or after `ms`. */
  poll(ms: number): Promise<number> {
    const owed = this.wakeupOwed || this.ready.size > 0;
    this.wakeupOwed = false;
    // Even a wait of 0 goes through the platform, so that a loop of `perform` and `poll` lets I/O happen.
    const wait = owed ? 0 : Math.max(0, Math.ceil(Math.min(ms, this.dueAt - this.platform.now())));
    return new Promise((resolve) => {
      const end = (): void => {
        cancel?.();
        this.pollers.delete(end);
        resolve(this.ready.size);
      };
      const cancel = wait === Infinity ? undefined : this.platform.setTimer(wait, end);
      this.pollers.add(end);
    });
  }

  /** Ends the `poll` that is waiting, or else the next. */
  wakeup(): void {
    this.wakeupOwed = this.pollers.size === 0;
    this.endPolls();
  }

  private watch(socket: Socket): void {
    this.platform.watch(socket, this.wanted.get(socket)!, () => {
      this.platform.unwatch(socket);
      this.ready.add(socket);
      this.endPolls();
    });
  }

  private endPolls(): void {
    for (const end of this.pollers) end();
  }
}
