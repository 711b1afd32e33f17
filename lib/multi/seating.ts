// How a request comes by its connection, and gives it back.
import type { ConnectedProtocol, ConnectionNeeds, Dialogue } from '../../include-types/index.js';
import { connectRoute } from '../connection/filters/chain.js';
import { isAllowed } from '../connection/filters/race.js';
import type { Link } from '../connection/link.js';
import { Claim } from '../connection/pool/claim.js';
import type { Seat } from '../connection/pool/seat.js';
import { chooseProxies } from '../connection/proxy/choose.js';
import { Route } from '../connection/route.js';
import type { Task } from './task.js';

const NO_NEEDS: ConnectionNeeds = {};

export function claimSeat(task: Task): void {
  const { request, reactor } = task;
  const route = request.claim?.route ?? findRoute(task, request.protocol as ConnectedProtocol);
  releaseSeat(task, false);
  // A proxy that is sent whole requests is spoken to in its own protocol, whatever the URL's.
  if (route.forwarding) request.protocol = reactor.wiring.directory.handlerOf(route.proxies.at(-1)!.scheme);
  reactor.pool.acquire((request.claim = new Claim(task, route, request.fresh, task.internal)));
}

function findRoute(task: Task, protocol: ConnectedProtocol): Route {
  const { target, options, reactor } = task;
  const environment = reactor.wiring.directory.environmentIn(reactor.turn);
  const proxies = chooseProxies(target, options, environment);
  return Route.to(target.origin, protocol, protocol.needs?.(task) ?? NO_NEEDS, proxies, options);
}

/** Makes the connection for an empty seat, and lets the handler greet the server. */
export function* fillSeat(task: Task, seat: Seat, route: Route): Dialogue {
  const protocol = task.request.protocol as ConnectedProtocol;
  const link = yield* connectRoute(task, route);
  link.forwarding = route.forwarding;
  seat.install(link, protocol);
  recordLink(task, link);
  task.phase = 'login';
  const greeting = protocol.connect?.(task, link);
  if (greeting) yield* greeting;
}

/** Takes over a connection that others have used. Returns false if this transfer may not use its address. */
export function takeOver(task: Task, link: Link): boolean {
  if (!link.multiplexer) {
    link.user = task;
    link.reusable = true;
  }
  if (!isAllowed(task, link.remoteAddress)) return false;
  link.reused = task.record.reused = true;
  task.trace?.('text', `Reusing connection #${link.id} to ${task.target.origin.host}\n`);
  return true;
}

export function recordLink(task: Task, link: Link): void {
  const { record } = task;
  record.connectionId = link.id;
  record.tls = link.tls;
  task.addressed(link.localAddress, link.remoteAddress);
}

/** Lets go of all that the request holds of the network. */
export function releaseSeat(task: Task, failedToOpen: boolean): void {
  const { request, reactor } = task;
  const { claim } = request;
  request.sideSockets?.close();
  request.claim = request.sideSockets = undefined;
  if (!claim) return;
  const { seat } = claim;
  if (!seat) return reactor.pool.withdraw(claim);
  if (seat.link && task.options.forbidReuse) seat.retired = true;
  reactor.pool.release(seat, failedToOpen);
  if (seat.link)
    task.trace?.('text', `Connection #${seat.link.id} ${seat.state === 'open' ? 'left intact' : 'closed'}\n`);
}
