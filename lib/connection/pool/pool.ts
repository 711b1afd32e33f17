import { Defaults, type EngineOptions } from '../../../include-types/index.js';
import { Goodbye } from '../goodbye.js';
import type { Reactor } from '../reactor.js';
import { Bundle, Host, Quota } from './bundle.js';
import type { Claim } from './claim.js';
import { byRank } from '../../collections/ranked-queue.js';
import { Seat } from './seat.js';

const LEAST_IDLE = 256;
const IDLE_PER_TRANSFER = 4;
const INTERNAL_CONNECTIONS = 32;

/**
 * Hands out connections, within the caps, by priority and then arrival. A freed connection goes straight to one
 * claim, so nobody is woken in vain. Only the first claim of a bundle stands in the queue for a cap, so no step
 * depends on how many wait.
 */
export class Pool {
  readonly closing = new Set<Seat>();
  private readonly all: Quota;
  /** The connections of exempt claims, which neither take room from the others nor make way for them. */
  private readonly internal = new Quota(INTERNAL_CONNECTIONS);
  private readonly bundles = new Map<string, Bundle>();
  private readonly hosts = new Map<string, Host>();
  private readonly socketLimit: number;
  private readonly maxStreams: number;
  private readonly maxIdleMs: number;
  private readonly onChange = (seat: Seat): void => this.review(seat);

  constructor(
    private readonly reactor: Reactor & { readonly running: number },
    private readonly options: EngineOptions,
  ) {
    // With no seat at all, a transfer would wait for ever in place of failing.
    this.socketLimit = Math.max(reactor.platform.socketLimit?.() ?? Infinity, 1);
    this.maxStreams = options.maxStreams ?? Defaults.maxStreams;
    this.maxIdleMs = options.maxIdleMs ?? Defaults.maxIdleMs;
    this.all = new Quota(options.maxConnections ?? Infinity);
    this.all.socketLimit = this.socketLimit;
  }

  get idleCount(): number {
    return this.all.idleCount + this.internal.idleCount;
  }

  get seats(): number {
    return this.all.seats + this.internal.seats;
  }

  /** Sets `claim.seat` now if it can, or else later, and then wakes the claimant. */
  acquire(claim: Claim): void {
    this.trimIdle();
    const bundle = (claim.bundle = this.bundleFor(claim));
    if (bundle.waitingCount++ === 0 && this.serve(claim, bundle)) return;
    bundle.waiting.push(claim);
    this.serveBundle(bundle, claim);
    if (!claim.seat) bundle.classify(claim);
  }

  /** Gives up a claim that has no seat. */
  withdraw(claim: Claim): void {
    claim.bundle!.dismiss(claim);
    this.serveBundle(claim.bundle!);
  }

  /** The seat's connection is made, and ready for a request. */
  opened(seat: Seat): void {
    seat.state = 'open';
    seat.bundle.activeAt = this.reactor.now;
    this.review(seat);
  }

  /** A transfer has done with its seat. With `failedToOpen`, those who waited on it try for themselves. */
  release(seat: Seat, failedToOpen: boolean): void {
    seat.users--;
    if (failedToOpen) seat.bundle.streams = 1;
    const { link } = seat;
    if (seat.state === 'open' && (link!.multiplexer || link!.reusable)) return this.review(seat);
    if (link?.reusable) this.close(seat, false);
    else this.remove(seat);
    this.refill(seat.bundle);
  }

  /** The system lacked a descriptor. The pool keeps below what it has by `sockets`, and closes an idle connection. */
  shrink(sockets: number): void {
    const { all, internal } = this;
    if (!internal.idle.linked) all.socketLimit = Math.max(Math.min(all.socketLimit, all.sockets - sockets), 0);
    const spare = internal.idle.first ?? all.idle.first;
    if (spare) this.evict(spare, true);
  }

  /** An exempt claim's seat lacked a descriptor. Returns whether another such seat is there, for it to wait for. */
  shrinkInternal(): boolean {
    const { internal } = this;
    if (internal.sockets < 2) return false;
    internal.socketLimit = internal.sockets - 1;
    return true;
  }

  /** Undoes `shrink` by so many sockets, and `shrinkInternal`. Returns whether it was holding a claim back. */
  grow(sockets: number): boolean {
    const { all, internal } = this;
    const held = all.socketLimit < this.socketLimit && all.sockets >= all.socketLimit && all.firstBlocked !== undefined;
    all.socketLimit = Math.min(all.socketLimit + sockets, this.socketLimit);
    internal.socketLimit = Infinity;
    for (const quota of [internal, all]) {
      for (let claim; !quota.full && (claim = quota.firstBlocked);) this.refill(claim.bundle!);
    }
    return held;
  }

  /** Closes every idle connection, and with `atOnce` waits for no farewell. */
  closeIdle(atOnce: boolean): void {
    for (const seat of [...this.all.idle.toArray(), ...this.internal.idle.toArray()]) this.evict(seat, atOnce);
    if (atOnce) for (const seat of this.closing) seat.goodbye!.hurry();
  }

  private bundleFor({ route, exempt }: Claim): Bundle {
    const key = exempt ? `internal ${route.key}` : route.key;
    let bundle = this.bundles.get(key);
    if (!bundle) {
      const weight = route.forwarding ? 1 : (route.needs.sockets ?? 1);
      const hostKey = exempt ? `internal ${route.hostKey}` : route.hostKey;
      let host = this.hosts.get(hostKey);
      host ??= new Host(hostKey, exempt ? Infinity : (this.options.maxHostConnections ?? Infinity));
      if (host.bundles++ === 0) this.hosts.set(host.key, host);
      this.bundles.set(key, (bundle = new Bundle(key, host, exempt ? this.internal : this.all, weight)));
    }
    return bundle;
  }

  /** Serves the claims of a bundle, in order, while it can. `running` is a claim that needs no waking. */
  private serveBundle(bundle: Bundle, running?: Claim): void {
    while (bundle.waitingCount > 0) {
      const claim = bundle.waiting.first!;
      const { claimant } = claim;
      if (!this.serve(claim, bundle)) return;
      if (claim !== running) claimant!.wake();
    }
    if (bundle.seats === 0 && this.bundles.get(bundle.key) === bundle) {
      this.bundles.delete(bundle.key);
      if (--bundle.host.bundles === 0) this.hosts.delete(bundle.host.key);
    }
  }

  private serve(claim: Claim, bundle: Bundle): boolean {
    const seat = (claim.fresh ? undefined : this.reuse(bundle)) ?? this.newSeat(claim, bundle);
    if (!seat) return false;
    claim.seat = seat;
    bundle.dismiss(claim);
    if (++seat.users >= (seat.link ? seat.capacity(this.maxStreams) : 1)) seat.inBundle.unlink();
    return true;
  }

  private reuse(bundle: Bundle): Seat | undefined {
    for (let seat; (seat = bundle.available.last);) {
      if (seat.users > 0) return seat;
      seat.attend();
      if (seat.capacity(this.maxStreams) > 0 && !seat.expired) return (this.leaveIdle(seat), seat);
      this.close(seat, true);
    }
    return undefined;
  }

  private newSeat(claim: Claim, bundle: Bundle): Seat | undefined {
    if (claim.route.needs.mayMultiplex && !claim.fresh && bundle.expectsRoom) return undefined;
    if (!this.makeRoom(claim, bundle.host) || !this.makeRoom(claim, bundle.all)) return void bundle.holdBack();
    bundle.opening++;
    bundle.count(1);
    return new Seat(bundle, this.reactor, this.onChange);
  }

  /** Closes idle connections until there is room under a cap. Failing that, it files the claim there. */
  private makeRoom(claim: Claim, quota: Quota): boolean {
    while (quota.full) {
      const oldest = quota.idle.first;
      if (!oldest) {
        if (claim.filedIn !== quota.blocked) (claim.filedIn = quota.blocked).push(claim);
        return false;
      }
      this.evict(oldest, true);
    }
    return true;
  }

  /** Files a seat by what it can do now, and offers it to whoever waits. */
  private review(seat: Seat): void {
    if (seat.state !== 'open') return;
    const { bundle, users } = seat;
    const capacity = seat.capacity(this.maxStreams);
    if (seat.awaited && !seat.link!.multiplexer?.provisional) {
      this.stopAwaiting(seat);
      bundle.streams = Math.max(capacity, 1);
      bundle.openedAt = bundle.activeAt = this.reactor.now;
    }
    if (users >= capacity) seat.inBundle.unlink();
    else if (!seat.inBundle.linked) bundle.available.append(seat.inBundle);
    if (users > 0) return this.serveBundle(bundle);
    const surplus = bundle.all.sockets - bundle.weight >= bundle.all.socketLimit;
    if (capacity === 0 || surplus || this.mustMakeWay(bundle, bundle.host) || this.mustMakeWay(bundle, bundle.all)) {
      this.close(seat, false);
      return this.refill(bundle);
    }
    if (seat.inPool.linked) return;
    this.enterIdle(seat);
    this.serveBundle(bundle);
    this.trimIdle();
  }

  /**
   * Whether a free connection should be closed to make room for another route. Reuse is far cheaper, so it may jump
   * the queue, but never past a higher priority or a route that has no connection, and only so many times.
   */
  private mustMakeWay(bundle: Bundle, quota: Quota): boolean {
    const rival = quota.firstBlocked;
    if (!rival || rival.bundle === bundle) return false;
    const heir = bundle.waitingCount > 0 ? bundle.waiting.first : undefined;
    if (!heir) return true;
    if (byRank(heir, rival) < 0) return false;
    return rival.priority > heir.priority || rival.bundle!.seats === 0 || ++rival.passedOver > 4 * quota.seats;
  }

  private enterIdle(seat: Seat): void {
    const link = seat.link!;
    seat.idleSince = seat.unheardSince = this.reactor.now;
    seat.bundle.host.idle.append(seat.inHost);
    seat.bundle.all.idle.append(seat.inPool);
    seat.bundle.host.idleCount++;
    seat.bundle.all.idleCount++;
    link.user = seat;
    if (!link.multiplexer && !link.isQuiet()) seat.wake();
  }

  private leaveIdle(seat: Seat): void {
    if (!seat.inPool.linked) return;
    seat.bundle.host.idleCount--;
    seat.bundle.all.idleCount--;
    seat.inHost.unlink();
    seat.inPool.unlink();
  }

  /** Closes the idle connections that are too old, or too many. */
  trimIdle(): void {
    const limit = this.options.maxIdleConnections ?? Math.max(LEAST_IDLE, IDLE_PER_TRANSFER * this.reactor.running);
    this.trim(this.all, limit);
    this.trim(this.internal, limit);
  }

  private trim({ idle }: Quota, limit: number): void {
    for (let oldest; (oldest = idle.first);) {
      if (this.idleCount <= limit && this.reactor.now - oldest.idleSince < this.maxIdleMs) return;
      this.evict(oldest, true);
    }
  }

  private evict(seat: Seat, atOnce: boolean): void {
    this.close(seat, atOnce);
    if (seat.bundle.waitingCount === 0) this.serveBundle(seat.bundle);
  }

  /** Closes politely. The farewell is cut short with `atOnce`, and when a claim waits for the room. */
  private close(seat: Seat, atOnce: boolean): void {
    const link = seat.link!;
    if (link.dead) return this.remove(seat);
    this.unlist(seat);
    seat.state = 'closing';
    seat.goodbye = new Goodbye(this.reactor, link, seat.protocol!, () => {
      const inBackground = this.closing.delete(seat);
      this.remove(seat);
      if (inBackground) this.refill(seat.bundle);
    });
    if (atOnce || seat.bundle.host.firstBlocked || seat.bundle.all.firstBlocked) return seat.goodbye.hurry();
    seat.goodbye.advance();
    if (seat.state === 'closing') this.closing.add(seat);
  }

  private stopAwaiting(seat: Seat): void {
    if (seat.awaited) seat.bundle.opening--;
    seat.awaited = false;
  }

  private unlist(seat: Seat): void {
    this.stopAwaiting(seat);
    this.leaveIdle(seat);
    seat.inBundle.unlink();
  }

  private remove(seat: Seat): void {
    this.unlist(seat);
    seat.vacate();
    seat.bundle.count(-1);
  }

  /** Gives the room that a connection of `bundle` has left to the best claim that can use it. */
  private refill(bundle: Bundle): void {
    const { host, all } = bundle;
    for (;;) {
      const [ofHost, ofAll] = [host, all].map((quota) => (quota.full ? undefined : quota.firstBlocked));
      const quota = ofHost && (!ofAll || byRank(ofHost, ofAll) < 0) ? host : all;
      const claim = quota === host ? ofHost : ofAll;
      if (!claim) return this.serveBundle(bundle);
      quota.blocked.shift();
      claim.filedIn = undefined;
      this.serveBundle(claim.bundle!);
    }
  }
}
