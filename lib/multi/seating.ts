// How a request comes by its connection, and gives it back.
import type { ConnectedProtocol, ConnectionNeeds, Dialogue } from '../../include-types/index.js';
import { connectRoute } from '../connection/filters/chain.js';
import { isAllowed } from '../connection/happy-eyeballs.js';
import { TlsFilter } from '../connection/filters/tls.js';
import type { Link } from '../connection/link.js';
import { Waiter } from '../connection/pool/waiter.js';
import type { Slot } from '../connection/pool/slot.js';
import { chooseProxies } from '../connection/proxy/choose.js';
import { Route } from '../connection/route.js';
import { leavingRoomForFile } from './descriptors.js';
import type { Task } from './task.js';

const NO_NEEDS: ConnectionNeeds = {};
/** After this long in the pool, a connection may have been closed behind the back of a loop that was blocked. */
const STALE_MS = 10;

export function acquireConnection(task: Task): void {
  const { request, reactor } = task;
  const route = request.waiter?.route ?? findRoute(task, request.protocol as ConnectedProtocol);
  releaseSlot(task, false);
  // A proxy that is sent whole requests is spoken to in its own protocol, whatever the URL's.
  if (route.forwarding) request.protocol = reactor.wiring.protocols.handlerOf(route.proxies.at(-1)!.scheme);
  reactor.pool.acquire((request.waiter = new Waiter(task, route, request.fresh, task.internal)));
}

function findRoute(task: Task, protocol: ConnectedProtocol): Route {
  const { target, options, reactor } = task;
  const environment = reactor.wiring.protocols.environmentIn(reactor.turn);
  const proxies = chooseProxies(target, options, environment);
  return Route.to(target.origin, protocol, protocol.needs?.(task) ?? NO_NEEDS, proxies, options);
}

/** Makes the connection for an empty slot, and lets the handler greet the server. */
export function* fillSlot(task: Task, slot: Slot, route: Route): Dialogue {
  const protocol = task.request.protocol as ConnectedProtocol;
  const link = yield* leavingRoomForFile(connectRoute(task, route), task);
  link.forwarding = route.forwarding;
  slot.install(link, protocol);
  recordLink(task, link);
  task.phase = 'login';
  const greeting = protocol.connect?.(task, link);
  if (greeting) yield* greeting;
}

export function joinQueue(task: Task): void {
  task.phase = 'queue';
  task.setQueued(true);
  if (task.started) return;
  // Not `record`, which would make one for every queued transfer.
  if (task.facts) task.facts.leftQueueAt = Infinity;
  if (task.watchdog) task.watchdog.startedAt = Infinity;
}

/** The request has a slot, needs none, or waits only for a handshake. */
export function leaveQueue(task: Task): void {
  const { record, watchdog } = task;
  task.setQueued(false);
  if (task.started) record.beginRequest();
  else record.leftQueueAt = Math.min(record.leftQueueAt, task.now);
  record.connectingAt = task.now;
  if (watchdog?.startedAt === Infinity) watchdog.startedAt = task.now;
  watchdog?.restart();
}

/** Brings the clocks of a request that waits for another's handshake up to date with how that is going. */
export function followHandshake({ request, record, watchdog }: Task): void {
  const { openedAt, activeAt } = request.waiter!.bundle!;
  record.connectingAt = Math.max(record.connectingAt, openedAt);
  if (watchdog) watchdog.activeAt = Math.max(watchdog.activeAt, activeAt);
}

/**
 * Takes over a connection that others have used. Returns false if it will not do, and `undefined` while the loop is
 * given time to bring the news of its end.
 */
export function takeOver(task: Task, slot: Slot): boolean | undefined {
  const link = slot.link!;
  const stale = task.now - slot.unheardSince > STALE_MS && !slot.protocol!.isRepeatable?.(task);
  if (stale || task.request.doubtsConnection) {
    task.request.doubtsConnection = !task.missed(task.now);
    if (task.request.doubtsConnection) return undefined;
    if (!slot.confirm()) return false;
  }
  if (!link.multiplexer) {
    link.owner = task;
    link.reusable = true;
  }
  if (!isAllowed(task, link.remoteAddress) || link.relayedTo?.some((address) => !isAllowed(task, address))) {
    task.request.fresh = true;
    return false;
  }
  link.reused = task.record.reused = true;
  task.trace?.('text', `Reusing connection #${link.id} to ${task.target.origin.host}\n`);
  return true;
}

/** Starts TLS on a connection that began in clear text, or on a second one that resumes the session of `sessionOf`. */
export function* secure(task: Task, link: Link, sessionOf: Link | undefined): Dialogue {
  const { phase } = task;
  task.phase = 'tls';
  const removableTls = !sessionOf && task.request.waiter?.route.needs.removableTls;
  const filter = new TlsFilter(task, task.target.origin, task.options.tls, { removableTls }, sessionOf);
  link.tls = yield* filter.connect(task, link);
  if (sessionOf && link.proxy && link.tls.version === 'TLSv1.3') yield* filter.awaitTicket(task, link);
  task.recordStep('tls');
  task.phase = phase;
}

export function recordLink(task: Task, link: Link): void {
  const { record } = task;
  record.connectionId = link.id;
  record.tls = link.tls;
  task.recordAddresses(link.localAddress, link.remoteAddress);
}

/** Lets go of all that the request holds of the network. */
export function releaseSlot(task: Task, failedToOpen: boolean): void {
  const { request, reactor } = task;
  const { waiter } = request;
  request.sideSockets?.close();
  request.waiter = request.sideSockets = undefined;
  if (!waiter) return;
  const { slot } = waiter;
  if (!slot) return reactor.pool.withdraw(waiter);
  if (slot.link && task.options.forbidReuse) slot.retired = true;
  reactor.pool.release(slot, failedToOpen);
  if (slot.link)
    task.trace?.('text', `Connection #${slot.link.id} ${slot.state === 'open' ? 'left intact' : 'closed'}\n`);
}
