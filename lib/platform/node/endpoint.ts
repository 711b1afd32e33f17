import { Poll, type Address } from '../../../include-types/index.js';
import { setImmediate } from './timers.js';

/** The endpoints that were still ready after their watcher had been told, or when it began to watch. */
let stillReady = new Set<Endpoint>();

function notifyAgain(): void {
  const endpoints = stillReady;
  stillReady = new Set();
  try {
    for (const endpoint of endpoints) {
      endpoints.delete(endpoint);
      endpoint.notify();
    }
  } finally {
    // Any that are left stood behind a watcher that threw.
    for (const endpoint of endpoints) endpoint.notifySoon();
  }
}

/** One of Node's sockets, with its events turned into level-triggered readiness. */
export abstract class Endpoint {
  protected opened = false;
  protected failure: Error | undefined = undefined;
  private wanted: number = Poll.None;
  private watcher: ((events: Poll) => void) | undefined = undefined;

  abstract localAddress(): Address;
  abstract close(abort: boolean): void;
  /** The `Poll` bits that it is ready for. */
  protected abstract readiness(): number;
  abstract handle(): { ref(): unknown; unref(): unknown };

  connected(): boolean {
    if (!this.opened && this.failure) throw this.failure;
    return this.opened;
  }

  watch(what: Poll, watcher: (events: Poll) => void): void {
    if (!this.watcher) this.handle().ref();
    this.listenFor(what, watcher);
  }

  /** As `watch`, but it has no say in whether the process stays alive. */
  listenFor(what: Poll, watcher: ((events: Poll) => void) | undefined): void {
    this.wanted = what;
    this.watcher = watcher;
    this.notifySoon();
  }

  /** Passes its watcher, if it has one, to the endpoint that takes its place. */
  handOverTo(successor: Endpoint): void {
    const { wanted, watcher } = this;
    this.unwatch();
    if (watcher) successor.watch(wanted as Poll, watcher);
  }

  unwatch(): void {
    if (this.watcher) this.handle().unref();
    this.wanted = Poll.None;
    this.watcher = undefined;
  }

  notify(): void {
    const events = this.readiness() & this.wanted;
    if (events === 0) return;
    try {
      this.watcher!(events as Poll);
    } finally {
      this.notifySoon();
    }
  }

  notifySoon(): void {
    if ((this.readiness() & this.wanted) === 0) return;
    if (stillReady.size === 0) setImmediate(notifyAgain);
    stillReady.add(this);
  }

  protected get watched(): boolean {
    return this.watcher !== undefined;
  }

  protected open(): void {
    this.opened = true;
    this.notify();
  }

  protected fail(error: Error): void {
    this.failure ??= error;
    this.notify();
  }
}
