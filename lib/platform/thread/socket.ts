import { Poll, type Address, type Socket } from '../../../include-types/index.js';
import { nextSocket } from '../node/socket-numbers.js';
import { reviveError, type ClonedError } from './cloning.js';
import { Credit, FIRST_WINDOW_BYTES } from './flow.js';
import type { CallerLoop } from './loop.js';
import type { SocketReports } from './messages.js';
import type { Receiver } from './thread-client.js';

/** The calling thread's half of a socket. It turns the I/O thread's reports into level-triggered readiness. */
export abstract class RemoteSocket implements Receiver, SocketReports {
  readonly id: Socket = nextSocket();
  /** Known once it is open. */
  protected local: Address | undefined = undefined;
  protected failure: Error | undefined;
  /** How much more may be sent. */
  protected window = FIRST_WINDOW_BYTES;
  protected readonly credit = new Credit((size) => this.loop.post([this.id, 'credit', size]));
  private wanted: number = Poll.None;
  private watcher: ((events: Poll) => void) | undefined = undefined;
  private booked = false;

  constructor(protected readonly loop: CallerLoop) {
    this.failure = loop.client.failure;
    loop.client.receivers.set(this.id, this);
  }

  /** The `Poll` bits that it is ready for, unless it has failed. */
  protected abstract readiness(): number;

  connected(): boolean {
    if (!this.local && this.failure) throw this.failure;
    return this.local !== undefined;
  }

  localAddress(): Address {
    return this.local ?? { ip: '', port: 0 };
  }

  watch(what: Poll, watcher: ((events: Poll) => void) | undefined): void {
    this.wanted = what;
    this.watcher = watcher;
    this.notifySoon();
  }

  close(abort: boolean): void {
    this.watch(Poll.None, undefined);
    this.loop.client.receivers.delete(this.id);
    this.loop.post([this.id, 'close', Boolean(abort)]);
  }

  fail(error: Error): void {
    this.failure ??= error;
    this.notifySoon();
  }

  onOpen(local: Address): void {
    this.local = local;
    this.notifySoon();
  }

  onCredit(size: number): void {
    this.window += size;
    this.notifySoon();
  }

  onError(error: ClonedError): void {
    this.fail(reviveError(error));
  }

  protected notifySoon(): void {
    if (this.booked || this.events() === Poll.None) return;
    this.booked = true;
    this.loop.defer(this.notify);
  }

  private events(): Poll {
    return ((this.failure ? Poll.InOut : this.readiness()) & this.wanted) as Poll;
  }

  private readonly notify = (): boolean => {
    const events = this.events();
    try {
      if (events !== Poll.None) this.watcher!(events);
    } finally {
      this.booked = false;
      this.notifySoon();
    }
    return events !== Poll.None;
  };
}
