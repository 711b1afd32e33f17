import { Code, type Dialogue, type ProxyServer, type TlsRequest } from '../../../include-types/index.js';
import type { Place } from '../connect-to.js';
import { Resolution } from '../dns/resolve.js';
import type { Link } from '../link.js';
import { sendProxyHeader } from '../proxy/haproxy.js';
import { socksConnect } from '../proxy/socks.js';
import { Tunnel } from '../proxy/tunnel.js';
import type { Caller } from '../reactor.js';
import type { Route } from '../route.js';
import { Race } from './race.js';
import { TlsFilter } from './tls.js';

/**
 * One layer of a connection. Each has its say in turn on the connected socket, and then stands aside: none of them
 * frames what follows, and TLS is the platform's, so a byte of the body passes through no filter at all.
 */
interface Filter {
  /** Set if the filter is a TLS handshake, which the platform may then start as it connects. */
  readonly tls?: TlsRequest;
  /** `false` asks for a new socket, and for the whole chain again. */
  connect(link: Link): Dialogue<boolean | void> | void;
}

const PROXY_NEEDS = { alpn: ['http/1.1'] };

/** Makes the connection that a route describes. */
export function connectRoute(caller: Caller, route: Route): Dialogue<Link> {
  const { haproxy, unixSocket } = caller.options;
  const filters = proxyFilters(caller, route.proxies, route.forwarding ? undefined : route.destination);
  if (haproxy) filters.push({ connect: (link) => sendProxyHeader(link, haproxy) });
  if (route.protocol.secure) filters.push(serverTls(caller, route));
  return connectChain(caller, route.proxies, { ...route.destination, unixSocket }, filters);
}

/** Makes a bare connection to `place`. */
export function connectThrough(caller: Caller, proxies: readonly ProxyServer[], place: Place): Dialogue<Link> {
  return connectChain(caller, proxies, place, proxyFilters(caller, proxies, place));
}

/** With no `destination`, the chain ends at the last proxy. */
function proxyFilters(caller: Caller, proxies: readonly ProxyServer[], destination: Place | undefined): Filter[] {
  const filters: Filter[] = [];
  proxies.forEach((proxy, at) => {
    if (proxy.scheme === 'https') {
      const tls = new TlsFilter(caller, proxy, caller.options.proxyTls, PROXY_NEEDS);
      filters.push({ tls: tls.request, connect: (link) => atProxy(caller, tls.connect(caller, link)) });
    }
    const next = proxies[at + 1] ?? destination;
    if (!next) return;
    const { host, port } = next;
    const tunnel = proxy.scheme.startsWith('http') ? new Tunnel(caller, proxy, host, port) : undefined;
    filters.push({
      connect: (link) => atProxy(caller, tunnel ? tunnel.open(link) : socksConnect(caller, link, proxy, host, port)),
    });
  });
  return filters;
}

function* atProxy(caller: Caller, dialogue: Dialogue<unknown>): Dialogue<boolean> {
  caller.phase = 'proxy';
  caller.atProxy = true;
  const outcome = yield* dialogue;
  caller.atProxy = false;
  caller.completed('connect');
  return outcome !== false;
}

function serverTls(caller: Caller, { origin, needs }: Route): Filter {
  const tls = new TlsFilter(caller, origin, caller.options.tls, needs);
  return {
    tls: tls.request,
    *connect(link) {
      caller.phase = 'tls';
      link.tls = yield* tls.connect(caller, link);
      caller.completed('tls');
    },
  };
}

type FirstHop = Place & { readonly unixSocket?: string };

function* connectChain(
  caller: Caller,
  proxies: readonly ProxyServer[],
  server: FirstHop,
  filters: Filter[],
): Dialogue<Link> {
  for (;;) {
    caller.atProxy = proxies.length > 0;
    const link = yield* dial(caller, proxies[0] ?? server, filters[0]?.tls);
    link.proxy = proxies.at(-1);
    let complete = false;
    try {
      caller.trace?.('text', describe(proxies[0] ?? server, link));
      caller.atProxy = false;
      if ((complete = yield* runFilters(link, filters))) return link;
    } finally {
      if (!complete) link.abort();
    }
  }
}

function* runFilters(link: Link, filters: Filter[]): Dialogue<boolean> {
  for (const filter of filters) {
    const dialogue = filter.connect(link);
    if (dialogue && (yield* dialogue) === false) return false;
  }
  return true;
}

function* dial(caller: Caller, { host, port, unixSocket }: FirstHop, tls: TlsRequest | undefined): Dialogue<Link> {
  caller.phase = 'dns';
  const unix = unixSocket !== undefined;
  const failure = caller.atProxy ? Code.CouldNotResolveProxy : Code.CouldNotResolveHost;
  const resolution = unix ? undefined : new Resolution(caller, host, port, undefined, failure);
  try {
    if (resolution) yield* resolution.wait();
    caller.completed('dns');
    caller.phase = 'connect';
    const addresses = resolution ?? { ips: [unixSocket!], pending: false };
    const link = yield* new Race(caller, addresses, unix ? 0 : port, unix, tls).run();
    if (resolution) resolution.served = true;
    caller.dialled();
    caller.completed('connect');
    return link;
  } finally {
    resolution?.close();
  }
}

function describe({ host }: Place, { id, remoteAddress }: Link): string {
  return `Connected to ${host} (${remoteAddress.ip}) port ${remoteAddress.port} (#${id})\n`;
}
