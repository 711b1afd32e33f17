import { Code, type Dialogue, type ProxyServer, type TlsRequest } from '../../../include-types/index.js';
import type { HostPort } from '../connect-to.js';
import { Resolution } from '../dns/resolve.js';
import type { Link } from '../link.js';
import { sendProxyHeader } from '../proxy/haproxy.js';
import { socksConnect } from '../proxy/socks.js';
import { Tunnel } from '../proxy/tunnel.js';
import type { ConnectContext } from '../reactor.js';
import type { Route } from '../route.js';
import { HappyEyeballs } from '../happy-eyeballs.js';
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
export function connectRoute(transfer: ConnectContext, route: Route): Dialogue<Link> {
  const { haproxy, unixSocket } = transfer.options;
  const filters = proxyFilters(transfer, route.proxies, route.forwarding ? undefined : route.destination);
  if (haproxy) filters.push({ connect: (link) => sendProxyHeader(link, haproxy) });
  if (route.protocol.secure) filters.push(serverTls(transfer, route));
  return connectChain(transfer, route.proxies, { ...route.destination, unixSocket }, filters);
}

/** Makes a bare connection to `place`. */
export function connectThrough(
  transfer: ConnectContext,
  proxies: readonly ProxyServer[],
  place: HostPort,
): Dialogue<Link> {
  return connectChain(transfer, proxies, place, proxyFilters(transfer, proxies, place));
}

/** With no `destination`, the chain ends at the last proxy. */
function proxyFilters(
  transfer: ConnectContext,
  proxies: readonly ProxyServer[],
  destination: HostPort | undefined,
): Filter[] {
  const filters: Filter[] = [];
  proxies.forEach((proxy, at) => {
    if (proxy.scheme === 'https') {
      const tls = new TlsFilter(transfer, proxy, transfer.options.proxyTls, PROXY_NEEDS);
      filters.push({ tls: tls.request, connect: (link) => atProxy(transfer, tls.connect(transfer, link)) });
    }
    const next = proxies[at + 1] ?? destination;
    if (!next) return;
    const { host, port } = next;
    const tunnel = proxy.scheme.startsWith('http') ? new Tunnel(transfer, proxy, host, port) : undefined;
    filters.push({
      connect: (link) =>
        atProxy(transfer, tunnel ? tunnel.open(link) : socksConnect(transfer, link, proxy, host, port)),
    });
  });
  return filters;
}

function* atProxy(transfer: ConnectContext, dialogue: Dialogue<unknown>): Dialogue<boolean> {
  transfer.phase = 'proxy';
  transfer.atProxy = true;
  const outcome = yield* dialogue;
  transfer.atProxy = false;
  transfer.recordStep('connect');
  return outcome !== false;
}

function serverTls(transfer: ConnectContext, { origin, needs }: Route): Filter {
  const tls = new TlsFilter(transfer, origin, transfer.options.tls, needs);
  return {
    tls: tls.request,
    *connect(link) {
      transfer.phase = 'tls';
      link.tls = yield* tls.connect(transfer, link);
      transfer.recordStep('tls');
    },
  };
}

type FirstHop = HostPort & { readonly unixSocket?: string };

function* connectChain(
  transfer: ConnectContext,
  proxies: readonly ProxyServer[],
  server: FirstHop,
  filters: Filter[],
): Dialogue<Link> {
  for (;;) {
    transfer.atProxy = proxies.length > 0;
    const link = yield* dial(transfer, proxies[0] ?? server, filters[0]?.tls);
    link.proxy = proxies.at(-1);
    let complete = false;
    try {
      transfer.trace?.('text', describe(proxies[0] ?? server, link));
      transfer.atProxy = false;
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

function* dial(
  transfer: ConnectContext,
  { host, port, unixSocket }: FirstHop,
  tls: TlsRequest | undefined,
): Dialogue<Link> {
  transfer.phase = 'dns';
  const unix = unixSocket !== undefined;
  const failure = transfer.atProxy ? Code.CouldNotResolveProxy : Code.CouldNotResolveHost;
  const resolution = unix ? undefined : new Resolution(transfer, host, port, undefined, failure);
  try {
    if (resolution) yield* resolution.wait();
    transfer.recordStep('dns');
    transfer.phase = 'connect';
    const addresses = resolution ?? { ips: [unixSocket!], pending: false };
    const link = yield* new HappyEyeballs(transfer, addresses, unix ? 0 : port, unix, tls).run();
    if (resolution) resolution.reachable = true;
    transfer.countConnect();
    transfer.recordStep('connect');
    return link;
  } finally {
    resolution?.close();
  }
}

function describe({ host }: HostPort, { id, remoteAddress }: Link): string {
  return `Connected to ${host} (${remoteAddress.ip}) port ${remoteAddress.port} (#${id})\n`;
}
