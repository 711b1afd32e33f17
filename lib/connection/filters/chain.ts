import { Code, type Dialogue, type ProxyServer, type TlsRequest } from '../../../include-types/index.js';
import type { HostPort } from '../../url/host.js';
import { Resolution } from '../dns/resolve.js';
import type { Link } from '../link.js';
import { sendProxyHeader } from '../proxy/haproxy.js';
import { isSocks } from '../proxy/proxy-url.js';
import { socksConnect } from '../proxy/socks.js';
import { Tunnel } from '../proxy/tunnel.js';
import type { ConnectContext, PeerKind } from '../reactor.js';
import type { Route } from '../route.js';
import { HappyEyeballs } from '../happy-eyeballs.js';
import { TlsFilter } from './tls.js';

/**
 * One layer of a connection. Each runs its handshake in turn on the connected socket, and is then done: none of them
 * frames what follows, and TLS is the platform's, so a byte of the body passes through no filter at all.
 */
interface Filter {
  /** Set if the filter is a TLS handshake, which the platform may then start as it connects. */
  readonly tlsRequest?: TlsRequest;
  /** `false` asks for a new socket, and for the whole chain again. */
  connect(link: Link, transfer: ConnectContext): Dialogue<boolean | void> | void;
}

type FirstHop = HostPort & { readonly unixSocket?: string };

/** With `forwarding`, the connection ends at the last proxy. */
interface Path {
  readonly proxies: readonly ProxyServer[];
  readonly server: FirstHop;
  readonly forwarding: boolean;
}

const PROXY_NEEDS = { alpn: ['http/1.1'] };

/** Makes the connection that a route describes. */
export function connectRoute(transfer: ConnectContext, route: Route): Dialogue<Link> {
  const { haproxy, unixSocket, tls } = transfer.options;
  const path = { proxies: route.proxies, server: { ...route.destination, unixSocket }, forwarding: route.forwarding };
  const filters = proxyFilters(transfer, path);
  if (haproxy) filters.push({ connect: (link) => sendProxyHeader(link, haproxy) });
  if (route.protocol.secure) filters.push(new TlsFilter(transfer, route.origin, tls, route.needs));
  return connectChain(transfer, path, filters);
}

/** Makes a connection to `server` with no TLS to it. */
export function connectThrough(transfer: ConnectContext, proxies: Path['proxies'], server: HostPort): Dialogue<Link> {
  const path = { proxies, server, forwarding: false };
  return connectChain(transfer, path, proxyFilters(transfer, path));
}

function proxyFilters(transfer: ConnectContext, { proxies, server, forwarding }: Path): Filter[] {
  const filters: Filter[] = [];
  proxies.forEach((proxy, at) => {
    if (proxy.scheme === 'https') {
      const tls = new TlsFilter(transfer, proxy, transfer.options.proxyTls, PROXY_NEEDS);
      filters.push({ tlsRequest: tls.tlsRequest, connect: (link) => atProxy(transfer, tls.handshake(link, transfer)) });
    }
    const next = proxies[at + 1] ?? (forwarding ? undefined : server);
    if (!next) return;
    const tunnel = isSocks(proxy.scheme) ? undefined : new Tunnel(transfer, proxy, next);
    const open = (link: Link): Dialogue<unknown> => tunnel?.open(link) ?? socksConnect(transfer, link, proxy, next);
    filters.push({ connect: (link) => atProxy(transfer, open(link)) });
  });
  return filters;
}

function* atProxy(transfer: ConnectContext, dialogue: Dialogue<unknown>): Dialogue<boolean> {
  transfer.progress.enter('proxy', 'proxy');
  const outcome = yield* dialogue;
  transfer.progress.finishStep('connect');
  return outcome !== false;
}

function* connectChain(
  transfer: ConnectContext,
  { proxies, server, forwarding }: Path,
  filters: Filter[],
): Dialogue<Link> {
  const firstHop = proxies[0] ?? server;
  for (;;) {
    const link = yield* dial(transfer, firstHop, proxies.length > 0 ? 'proxy' : 'server', filters[0]?.tlsRequest);
    link.setProxy(proxies.at(-1), forwarding);
    let complete = false;
    try {
      transfer.trace?.('text', describe(firstHop, link));
      if ((complete = yield* runFilters(transfer, link, filters))) return link;
    } finally {
      if (!complete) link.abort();
    }
  }
}

function* runFilters(transfer: ConnectContext, link: Link, filters: Filter[]): Dialogue<boolean> {
  for (const filter of filters) {
    const dialogue = filter.connect(link, transfer);
    if (dialogue && (yield* dialogue) === false) return false;
  }
  return true;
}

function* dial(
  transfer: ConnectContext,
  { host, port, unixSocket }: FirstHop,
  peer: PeerKind,
  tls: TlsRequest | undefined,
): Dialogue<Link> {
  transfer.progress.enter('dns', peer);
  const unix = unixSocket !== undefined;
  const failure = peer === 'proxy' ? Code.CouldNotResolveProxy : Code.CouldNotResolveHost;
  const resolution = unix ? undefined : new Resolution(transfer, host, port, undefined, failure);
  let reachable = false;
  try {
    if (resolution) yield* resolution.wait();
    transfer.progress.finishStep('dns');
    transfer.progress.enter('connect', peer);
    const addresses = resolution ?? { ips: [unixSocket!], pending: false };
    const link = yield* new HappyEyeballs(transfer, addresses, unix ? 0 : port, unix, tls).run();
    reachable = true;
    transfer.record.countConnect();
    transfer.progress.finishStep('connect');
    return link;
  } finally {
    resolution?.close(reachable);
  }
}

function describe({ host }: HostPort, { id, remoteAddress }: Link): string {
  return `Connected to ${host} (${remoteAddress.ip}) port ${remoteAddress.port} (#${id})\n`;
}
