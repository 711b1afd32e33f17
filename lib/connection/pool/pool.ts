import { Defaults, type EngineOptions } from '../../../include-types/index.js';
import { byRank } from '../../collections/ranked-queue.js';
import type { Reactor } from '../reactor.js';
import type { Route } from '../route.js';
import { Shutdown } from '../shutdown.js';
import { Bundle, HostQuota, Quota } from './bundle.js';
import { Slot } from './slot.js';
import { Waiter, type WaitingTransfer } from './waiter.js';

const LEAST_IDLE = 256;
const IDLE_PER_TRANSFER = 4;
const INTERNAL_CONNECTIONS = 32;
/** How often a waiter may be skipped, for each slot under the cap that it waits for. */
const SKIPS_PER_SLOT = 4;

/** Whether a shutdown waits for the server's answer, or only sends what can be sent at once. */
type CloseMode = 'graceful' | 'at-once';

/**
 * Hands out connections, within the caps, by priority and then arrival. A freed connection goes straight to one
 * waiter, so nobody is woken in vain. Only the first waiter of a bundle stands in the queue for a cap, so no step
 * depends on how many wait.
 */
export class Pool {
  readonly closing = new Set<Slot>();
  private readonly all: Quota;
  /** The connections of the engine's own transfers, which have a cap of their own and none of the user's. */
  private readonly internal = new Quota(INTERNAL_CONNECTIONS);
  private readonly bundles = new Map<string, Bundle>();
  private readonly hosts = new Map<string, HostQuota>();
  private readonly socketLimit: number;
  private readonly maxStreams: number;
  private readonly maxIdleMs: number;
  private readonly onChange = (slot: Slot): void => this.update(slot);

  constructor(
    private readonly reactor: Reactor & { readonly running: number },
    private readonly options: EngineOptions,
  ) {
    // With no slot at all, a transfer would wait for ever instead of failing.
    this.socketLimit = Math.max(reactor.platform.socketLimit?.() ?? Infinity, 1);
    this.maxStreams = options.maxStreams ?? Defaults.maxStreams;
    this.maxIdleMs = options.maxIdleMs ?? Defaults.maxIdleMs;
    this.all = new Quota(options.maxConnections ?? Infinity);
    this.all.socketLimit = this.socketLimit;
  }

  get idleCount(): number {
    return this.all.idleCount + this.internal.idleCount;
  }

  get slots(): number {
    return this.all.slots + this.internal.slots;
  }

  /** The waiter has its `slot` at once if there is one. If not, the transfer is woken when there is. */
  acquire(transfer: WaitingTransfer, route: Route, fresh: boolean): Waiter {
    this.trimIdle();
    const bundle = this.bundleFor(route, transfer.internal);
    const waiter = new Waiter(transfer, route, bundle, fresh);
    if (bundle.waitingCount++ === 0 && this.serve(waiter)) return waiter;
    bundle.waiting.push(waiter);
    this.serveBundle(bundle, waiter);
    if (!waiter.slot) bundle.classify(waiter);
    return waiter;
  }

  /** Gives up a waiter that has no slot. */
  withdraw(waiter: Waiter): void {
    waiter.bundle.removeWaiter(waiter);
    this.serveBundle(waiter.bundle);
  }

  /** The slot's connection is made, and ready for a request. */
  opened(slot: Slot): void {
    const { maxLifetimeMs } = this.options;
    slot.state = 'open';
    if (maxLifetimeMs) slot.retiresAt = this.reactor.now + maxLifetimeMs;
    slot.bundle.activeAt = this.reactor.now;
    this.update(slot);
  }

  /** A transfer has done with its slot. */
  release(slot: Slot): void {
    slot.users--;
    const { link } = slot;
    if (slot.state === 'open' && (link!.multiplexer || link!.reusable)) return this.update(slot);
    if (link?.reusable) this.close(slot, 'graceful');
    else this.remove(slot);
    this.reassign(slot.bundle);
  }

  /** The system lacked a descriptor. Caps the pool at `sockets` fewer than it has, and closes an idle connection. */
  shrink(sockets: number): void {
    const { all, internal } = this;
    if (!internal.idle.linked) all.socketLimit = Math.max(Math.min(all.socketLimit, all.sockets - sockets), 0);
    const spare = internal.idle.first ?? all.idle.first;
    if (spare) this.evict(spare, 'at-once');
  }

  /** An internal transfer's slot lacked a descriptor. Returns whether there is another such slot to wait for. */
  shrinkInternal(): boolean {
    const { internal } = this;
    if (internal.sockets < 2) return false;
    internal.socketLimit = internal.sockets - 1;
    return true;
  }

  /** Undoes `shrink` by so many sockets, and `shrinkInternal`. Returns whether it was holding a waiter back. */
  grow(sockets: number): boolean {
    const { all, internal } = this;
    const held = all.socketLimit < this.socketLimit && all.sockets >= all.socketLimit && all.firstBlocked !== undefined;
    all.socketLimit = Math.min(all.socketLimit + sockets, this.socketLimit);
    internal.socketLimit = Infinity;
    for (const quota of [internal, all]) {
      for (let waiter; !quota.full && (waiter = quota.firstBlocked);) this.reassign(waiter.bundle);
    }
    return held;
  }

  closeIdle(mode: CloseMode): void {
    for (const slot of [...this.all.idle.toArray(), ...this.internal.idle.toArray()]) this.evict(slot, mode);
    if (mode === 'at-once') for (const slot of this.closing) slot.shutdown!.force();
  }

  private bundleFor(route: Route, internal: boolean): Bundle {
    const key = internal ? `internal ${route.key}` : route.key;
    let bundle = this.bundles.get(key);
    if (!bundle) {
      const weight = route.forwarding ? 1 : (route.needs.sockets ?? 1);
      const hostKey = internal ? `internal ${route.hostKey}` : route.hostKey;
      let host = this.hosts.get(hostKey);
      host ??= new HostQuota(hostKey, internal ? Infinity : (this.options.maxHostConnections ?? Infinity));
      if (host.bundles++ === 0) this.hosts.set(host.key, host);
      this.bundles.set(key, (bundle = new Bundle(key, host, internal ? this.internal : this.all, weight)));
    }
    return bundle;
  }

  /** Serves the waiters of a bundle, in order, while it can. `running` is a waiter that needs no waking. */
  private serveBundle(bundle: Bundle, running?: Waiter): void {
    while (bundle.waitingCount > 0) {
      const waiter = bundle.waiting.first!;
      const { transfer } = waiter;
      if (!this.serve(waiter)) return;
      if (waiter !== running) transfer!.wake();
    }
    if (bundle.slots === 0 && this.bundles.get(bundle.key) === bundle) {
      this.bundles.delete(bundle.key);
      if (--bundle.host.bundles === 0) this.hosts.delete(bundle.host.key);
    }
  }

  private serve(waiter: Waiter): boolean {
    const { bundle } = waiter;
    const slot = (waiter.fresh ? undefined : this.reuse(bundle)) ?? this.newSlot(waiter, bundle);
    if (!slot) return false;
    waiter.slot = slot;
    bundle.removeWaiter(waiter);
    if (++slot.users >= (slot.link ? slot.capacity(this.maxStreams) : 1)) slot.inBundle.unlink();
    return true;
  }

  private reuse(bundle: Bundle): Slot | undefined {
    for (let slot; (slot = bundle.available.last);) {
      if (slot.users > 0) {
        if (!slot.tooOld) return slot;
        slot.inBundle.unlink();
        continue;
      }
      slot.poll();
      if (slot.capacity(this.maxStreams) > 0 && !slot.expired) return (this.leaveIdle(slot), slot);
      this.close(slot, 'at-once');
    }
    return undefined;
  }

  private newSlot(waiter: Waiter, bundle: Bundle): Slot | undefined {
    if (waiter.route.needs.mayMultiplex && !waiter.fresh && bundle.expectsRoom) return undefined;
    if (!this.makeRoom(waiter, bundle.host) || !this.makeRoom(waiter, bundle.all)) return void bundle.blockWaiters();
    bundle.opening++;
    bundle.count(1);
    return new Slot(bundle, this.reactor, this.onChange);
  }

  /** Closes idle connections until there is room under a cap. Failing that, the waiter joins the queue for that cap. */
  private makeRoom(waiter: Waiter, quota: Quota): boolean {
    while (quota.full) {
      const oldest = quota.idle.first;
      if (!oldest) {
        if (waiter.queuedIn !== quota.blocked) (waiter.queuedIn = quota.blocked).push(waiter);
        return false;
      }
      this.evict(oldest, 'at-once');
    }
    return true;
  }

  /** A slot's users or capacity have changed. Offers it to the waiters, and otherwise keeps it idle or closes it. */
  private update(slot: Slot): void {
    if (slot.state !== 'open') return;
    const { bundle, users } = slot;
    const capacity = slot.capacity(this.maxStreams);
    if (slot.capacityUnknown && !slot.link!.multiplexer?.provisional) {
      this.endOpening(slot);
      bundle.streams = Math.max(capacity, 1);
      bundle.openedAt = bundle.activeAt = this.reactor.now;
    }
    if (users >= capacity) slot.inBundle.unlink();
    else if (!slot.inBundle.linked) bundle.available.append(slot.inBundle);
    if (users > 0) return this.serveBundle(bundle);
    const surplus = bundle.all.sockets - bundle.weight >= bundle.all.socketLimit;
    if (capacity === 0 || surplus || this.mustYield(bundle, bundle.host) || this.mustYield(bundle, bundle.all)) {
      this.close(slot, 'graceful');
      return this.reassign(bundle);
    }
    if (slot.inPool.linked) return;
    this.enterIdle(slot);
    this.serveBundle(bundle);
    this.trimIdle();
  }

  /**
   * Whether a free connection should be closed to make room for another route. Reuse is far cheaper, so it may jump
   * the queue, but never past a higher priority or a route that has no connection, and only so many times.
   */
  private mustYield(bundle: Bundle, quota: Quota): boolean {
    const blocked = quota.firstBlocked;
    if (!blocked || blocked.bundle === bundle) return false;
    const next = bundle.waitingCount > 0 ? bundle.waiting.first : undefined;
    if (!next) return true;
    if (byRank(next, blocked) < 0) return false;
    return (
      blocked.priority > next.priority ||
      blocked.bundle.slots === 0 ||
      ++blocked.timesSkipped > SKIPS_PER_SLOT * quota.slots
    );
  }

  private enterIdle(slot: Slot): void {
    const link = slot.link!;
    slot.idleSince = slot.uncheckedSince = this.reactor.now;
    slot.bundle.host.idle.append(slot.inHost);
    slot.bundle.all.idle.append(slot.inPool);
    slot.bundle.host.idleCount++;
    slot.bundle.all.idleCount++;
    link.handOver(slot);
    if (!link.multiplexer && !link.isQuiet()) slot.wake();
  }

  private leaveIdle(slot: Slot): void {
    if (!slot.inPool.linked) return;
    slot.bundle.host.idleCount--;
    slot.bundle.all.idleCount--;
    slot.inHost.unlink();
    slot.inPool.unlink();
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
      this.evict(oldest, 'at-once');
    }
  }

  private evict(slot: Slot, mode: CloseMode): void {
    this.close(slot, mode);
    if (slot.bundle.waitingCount === 0) this.serveBundle(slot.bundle);
  }

  /** Shuts the connection down. That is never graceful while a waiter needs the room. */
  private close(slot: Slot, mode: CloseMode): void {
    const { bundle } = slot;
    const link = slot.link!;
    if (link.dead) return this.remove(slot);
    this.unlist(slot);
    slot.state = 'closing';
    slot.shutdown = new Shutdown(this.reactor, link, slot.protocol!, () => {
      const inBackground = this.closing.delete(slot);
      this.remove(slot);
      if (inBackground) this.reassign(bundle);
    });
    if (mode === 'at-once' || bundle.host.firstBlocked || bundle.all.firstBlocked) return slot.shutdown.force();
    slot.shutdown.advance();
    if (slot.state === 'closing') this.closing.add(slot);
  }

  private endOpening(slot: Slot): void {
    if (slot.capacityUnknown) slot.bundle.opening--;
    slot.capacityUnknown = false;
  }

  private unlist(slot: Slot): void {
    this.endOpening(slot);
    this.leaveIdle(slot);
    slot.inBundle.unlink();
  }

  private remove(slot: Slot): void {
    this.unlist(slot);
    slot.free();
    slot.bundle.count(-1);
  }

  /** Gives the room that a connection of `bundle` has left to the best waiter that can use it. */
  private reassign(bundle: Bundle): void {
    const { host, all } = bundle;
    for (;;) {
      const [ofHost, ofAll] = [host, all].map((quota) => (quota.full ? undefined : quota.firstBlocked));
      const quota = ofHost && (!ofAll || byRank(ofHost, ofAll) < 0) ? host : all;
      const waiter = quota === host ? ofHost : ofAll;
      if (!waiter) return this.serveBundle(bundle);
      quota.blocked.shift();
      waiter.queuedIn = undefined;
      this.serveBundle(waiter.bundle);
    }
  }
}
