import type { ConnectedProtocol, ConnectionNeeds, Dialogue, Protocol } from '../../include-types/index.js';
import { isAllowed } from '../connection/address-guard.js';
import { connectRoute } from '../connection/filters/chain.js';
import type { Link } from '../connection/link.js';
import type { Slot } from '../connection/pool/slot.js';
import type { Waiter } from '../connection/pool/waiter.js';
import { chooseProxies } from '../connection/proxy/choose.js';
import { Route } from '../connection/route.js';
import { SideSockets } from '../connection/side-sockets.js';
import { leavingRoomForFile } from './descriptors.js';
import type { TransferHost } from './host.js';

const NO_NEEDS: ConnectionNeeds = {};
/** After this long in the pool, a connection may have been closed while the loop was blocked and could not tell. */
const STALE_MS = 10;

/**
 * What one request holds of the network: it acquires a connection, and releases it. A redirect, an auth round
 * on a new connection, or a retry makes another.
 */
export class Attempt {
  waiter: Waiter | undefined = undefined;
  sideSockets: SideSockets | undefined = undefined;
  /** Set while it waits to see whether the idle connection that it was given is still open. */
  private checkingConnection = false;
  /** When there was first no descriptor for its connection. */
  private shortSince: number | undefined = undefined;

  /** A `fresh` attempt takes no connection from the pool. */
  constructor(
    private readonly transfer: TransferHost,
    public protocol: Protocol,
    public fresh: boolean,
  ) {}

  /** Most requests have none, so they are made on first use. */
  useSideSockets(): SideSockets {
    return (this.sideSockets ??= new SideSockets(this.transfer));
  }

  /** Asks the pool for a slot, in place of any that it has. */
  acquire(): Waiter {
    const { reactor, task } = this.transfer;
    const route = this.waiter?.route ?? this.findRoute();
    this.release();
    // A proxy that is sent whole requests is spoken to in its own protocol, whatever the URL's.
    if (route.forwarding) this.protocol = reactor.wiring.protocols.handlerOf(route.proxies.at(-1)!.scheme);
    return (this.waiter = reactor.pool.acquire(task, route, this.fresh));
  }

  /** Makes the connection for an empty slot, and lets the handler greet the server. */
  *connect(slot: Slot, route: Route): Dialogue {
    const { transfer } = this;
    const protocol = this.protocol as ConnectedProtocol;
    const link = yield* leavingRoomForFile(connectRoute(transfer, route), transfer);
    slot.attach(link, protocol);
    transfer.record.useConnection(link);
    transfer.progress.enter('login');
    const greeting = protocol.connect?.(transfer, link);
    if (greeting) yield* greeting;
  }

  /** `connect` has ended, so the connection is ready for requests. */
  connected(): Link {
    const slot = this.waiter!.slot!;
    this.transfer.reactor.pool.opened(slot);
    return slot.link!;
  }

  /** Takes over a connection that others have used. While it is `checking`, the loop has time to report its close. */
  reuse(slot: Slot): 'usable' | 'unusable' | 'checking' {
    const { transfer } = this;
    const link = slot.link!;
    const mayBeStale = transfer.now - slot.uncheckedSince > STALE_MS && !slot.protocol!.isRepeatable?.(transfer);
    if (mayBeStale || this.checkingConnection) {
      this.checkingConnection = !transfer.missed(transfer.now);
      if (this.checkingConnection) return 'checking';
      if (!slot.checkAlive()) return 'unusable';
    }
    if (!isAllowed(transfer, link.remoteAddress) || link.relayedTo?.some((address) => !isAllowed(transfer, address))) {
      this.fresh = true;
      return 'unusable';
    }
    link.reuse(transfer);
    transfer.record.reused = true;
    transfer.trace?.('text', `Reusing connection #${link.id} to ${transfer.target.origin.host}\n`);
    return 'usable';
  }

  /** Has the pool make do with fewer descriptors. Returns whether to `acquire` again. */
  shrinkPool(): boolean {
    const { transfer } = this;
    return transfer.reactor.beginShortage((this.shortSince ??= transfer.now)).shrinkPoolFor(transfer);
  }

  /** Tells the handler that it could not connect. Returns whether it has another way, as after a failed Alt-Svc. */
  reportConnectFailure(error: Error): boolean {
    const { protocol, needs } = this.waiter!.route;
    return protocol.connectFailed?.(this.transfer, needs, error) === true;
  }

  /** Lets go of all that it holds of the network. */
  release(): void {
    const { transfer, waiter } = this;
    this.sideSockets?.close();
    this.waiter = this.sideSockets = undefined;
    if (!waiter) return;
    const { slot } = waiter;
    if (!slot) return transfer.reactor.pool.withdraw(waiter);
    const { link } = slot;
    if (link && transfer.options.forbidReuse) slot.retire();
    transfer.reactor.pool.release(slot);
    if (link) transfer.trace?.('text', `Connection #${link.id} ${slot.state === 'open' ? 'left intact' : 'closed'}\n`);
  }

  private findRoute(): Route {
    const { transfer } = this;
    const { target, options, reactor } = transfer;
    const protocol = this.protocol as ConnectedProtocol;
    const proxies = chooseProxies(target, options, reactor.wiring.protocols.environmentIn(reactor.turn));
    return Route.to(target.origin, protocol, protocol.needs?.(transfer) ?? NO_NEEDS, proxies, options);
  }
}
