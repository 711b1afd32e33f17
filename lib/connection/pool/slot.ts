import type { ConnectedProtocol } from '../../../include-types/index.js';
import { Ring } from '../../collections/ring.js';
import type { Shutdown } from '../shutdown.js';
import type { Link } from '../link.js';
import type { ConnectionJob, LinkOwner, Reactor } from '../reactor.js';
import type { Bundle } from './bundle.js';

/** How far ahead of a server's idle limit its connection is given up, so that no request meets the close. */
const IDLE_MARGIN_MS = 1000;

/**
 * A place in the pool. It is granted before its connection is made and given up when that has closed, so the caps
 * hold throughout. It looks after the connection while that is idle or multiplexed.
 */
export class Slot implements LinkOwner {
  link: Link | undefined = undefined;
  protocol: ConnectedProtocol | undefined = undefined;
  state: 'opening' | 'open' | 'closing' | 'closed' = 'opening';
  users = 0;
  /** Set until it is known how many transfers the connection takes. */
  capacityUnknown = true;
  /** When it reaches `maxLifetimeMs`, if there is such a limit. */
  retiresAt: number | undefined = undefined;
  idleSince = 0;
  /** As `idleSince`, but Infinity once a transfer has found the connection alive. */
  uncheckedSince = Infinity;
  shutdown: Shutdown | undefined = undefined;
  readonly inBundle = new Ring<Slot>(this);
  readonly inHost = new Ring<Slot>(this);
  readonly inPool = new Ring<Slot>(this);
  private retired = false;
  private broken = false;
  private job: ConnectionJob | undefined = undefined;

  /** `onChange` is called when the connection has had an event of its own. */
  constructor(
    readonly bundle: Bundle,
    private readonly reactor: Reactor,
    private readonly onChange: (slot: Slot) => void,
  ) {}

  /** Keeps it from taking any more transfers. */
  retire(): void {
    this.retired = true;
  }

  /** Takes the connection that was made for it. The handler has yet to greet the server. */
  attach(link: Link, protocol: ConnectedProtocol): void {
    this.link = link;
    this.protocol = protocol;
    link.joinPool(this);
  }

  /** How many transfers it can carry at once. */
  capacity(maxStreams: number): number {
    const link = this.link!;
    if (this.retired || link.dead || this.tooOld) return 0;
    return link.multiplexer ? Math.min(link.multiplexer.capacity, maxStreams) : 1;
  }

  get tooOld(): boolean {
    return this.retiresAt !== undefined && this.reactor.now >= this.retiresAt;
  }

  /** Whether it has been idle for so long that the server is about to close it, by the limit that it announced. */
  get expired(): boolean {
    const limit = this.link!.idleLimitMs;
    return limit !== undefined && this.reactor.now - this.idleSince >= Math.max(limit - IDLE_MARGIN_MS, limit / 2);
  }

  /** Looks again, for a transfer that holds the slot and has sent nothing yet, whether the connection can serve it. */
  checkAlive(): boolean {
    this.uncheckedSince = Infinity;
    if (this.link!.multiplexer) this.poll();
    else if (!this.link!.isQuiet()) this.retired = true;
    return this.capacity(1) > 0;
  }

  /** Deals with whatever has arrived while no one transfer was reading. */
  poll(): void {
    const link = this.link!;
    if (!link.multiplexer) {
      // A server that sent something unasked is still shut down in good order: a POP3 deletion depends on the QUIT.
      if (this.users === 0 && !link.isQuiet()) this.retired = true;
      return;
    }
    try {
      if (!this.broken) link.multiplexer.advance();
    } catch (error) {
      this.broken = true;
      link.fail(error);
    }
  }

  wake(): void {
    if (this.state === 'closed') return;
    this.job ??= this.reactor.createJob(() => {
      if (this.state === 'closing' || this.state === 'closed') return;
      this.poll();
      this.onChange(this);
    });
    this.job.wake();
  }

  heard(): void {}

  /** Aborts the connection, if it is not closed yet. */
  free(): void {
    this.state = 'closed';
    this.job?.cancel();
    this.link?.abort();
  }
}
