import { Poll, type Socket } from '../../../../include-types/index.js';
import type { NodePlatform } from '../../node/index.js';
import { cloneError } from '../cloning.js';
import { Credit, FIRST_WINDOW_BYTES } from '../flow.js';
import type { SocketOrders } from '../messages.js';
import type { Reporter } from './reporter.js';

/** Stands for a socket that could not be made, or is closed. No platform gives it out. */
const NO_SOCKET = 0;

/** The I/O thread's half of a socket. It stands between NodePlatform's socket and the channel. */
export abstract class Relay implements SocketOrders {
  /** NodePlatform's number for it. The calling thread knows it as `id`. */
  protected socket: Socket = NO_SOCKET;
  protected opened = false;
  /** How much more may be reported. */
  protected window = FIRST_WINDOW_BYTES;
  protected readonly sent = new Credit((size) => this.reporter.post([this.id, 'onCredit', size]));
  private watched: number = Poll.None;
  private failed = false;

  constructor(
    protected readonly platform: NodePlatform,
    protected readonly reporter: Reporter,
    protected readonly id: Socket,
  ) {
    reporter.relays.set(id, this);
  }

  /** Does what can be done on the open socket, and returns the `Poll` bits to wait for. What it throws is the end. */
  protected abstract work(): number;

  open(open: () => Socket): void {
    this.guard(() => (this.socket = open()));
    this.advance();
  }

  credit(size: number): void {
    this.window += size;
    this.advance();
  }

  close(abort: boolean): void {
    this.reporter.relays.delete(this.id);
    this.platform.close(this.socket, abort);
    this.socket = NO_SOCKET;
  }

  protected get usable(): boolean {
    return this.socket !== NO_SOCKET && !this.failed;
  }

  protected readonly advance = (): void => {
    if (!this.usable) return;
    try {
      const wanted = this.opened || this.finishOpening() ? this.work() : Poll.Out;
      if (wanted === this.watched || !this.usable) return;
      this.watched = wanted;
      this.platform.watch(this.socket, wanted as Poll, this.ready);
    } catch (error) {
      this.fail(error);
    }
  };

  protected guard(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.fail(error);
    }
  }

  /** The socket stays open until the caller closes it, as it would on NodePlatform. */
  protected fail(error: unknown): void {
    if (this.failed) return;
    this.failed = true;
    this.platform.unwatch(this.socket);
    this.reporter.post([this.id, 'onError', cloneError(error)]);
  }

  private readonly ready = (): void => {
    this.advance();
    // Node reads on for many calls before it looks at the port. Without the credit that waits there, the socket would
    // be paused and resumed for each window.
    if (this.window <= 0) this.reporter.takeOrders();
  };

  private finishOpening(): boolean {
    this.opened = this.platform.connected(this.socket);
    if (this.opened) this.reporter.post([this.id, 'onOpen', this.platform.localAddress(this.socket)]);
    return this.opened;
  }
}
