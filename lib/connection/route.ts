import type {
  CheckedOptions,
  ConnectedProtocol,
  ConnectionNeeds,
  Origin,
  ProxyServer,
} from '../../include-types/index.js';
import type { HostPort } from '../url/host.js';
import { applyConnectTo } from './connect-to.js';
import { overridesFrom } from './dns/overrides.js';
import { fingerprint } from './fingerprint.js';

/** The way to a server: everything that decides what a connection is, and so who may reuse it. */
export class Route {
  /** Where the last hop leads, after `connectTo` and any alternative service. */
  readonly destination: HostPort;
  /** Whether the last proxy is sent whole requests, so that the route ends there. */
  readonly forwarding: boolean;
  /** Equal for routes whose connections can stand in for each other. */
  readonly key: string;
  /** What `maxHostConnections` counts by. */
  readonly hostKey: string;
  /** It is no part of the key: only where it leads matters. */
  private readonly connectTo: readonly string[] | undefined;

  private constructor(
    readonly origin: Origin,
    readonly protocol: ConnectedProtocol,
    readonly needs: ConnectionNeeds,
    readonly proxies: readonly ProxyServer[],
    private readonly settings: readonly unknown[],
    { connectTo, resolve, proxyTunnel }: CheckedOptions,
  ) {
    this.connectTo = connectTo;
    // A malformed entry fails the transfer even if its connection needs no look-up.
    if (resolve) overridesFrom(resolve);
    const named = { host: origin.zone ? `${origin.host}%${origin.zone}` : origin.host, port: origin.port };
    const diverted = connectTo && applyConnectTo(connectTo, named);
    this.destination = diverted ?? needs.alternative ?? named;
    const proxy = proxies.at(-1);
    const plain = needs.forwardable === true && !protocol.secure && !proxyTunnel && !diverted;
    this.forwarding = plain && (proxy?.scheme === 'http' || proxy?.scheme === 'https');
    const end = this.forwarding ? proxy! : this.destination;
    this.hostKey = `${end.host}:${end.port}`;
    const through = proxy ? fingerprint(proxies) : '';
    const server = this.forwarding ? '' : origin.key;
    this.key = [server, this.hostKey, through, fingerprint(settings), needs.alpn, needs.reuseKey].join(' ');
  }

  /** The last route to each origin is kept, since the next transfer most likely takes it too. */
  static to(
    origin: Origin,
    protocol: ConnectedProtocol,
    needs: ConnectionNeeds,
    proxies: readonly ProxyServer[],
    options: CheckedOptions,
  ): Route {
    const settings = settingsOf(options);
    let route = lastRoutes.get(origin);
    const fits = route?.settings === settings && route.protocol === protocol && route.proxies === proxies;
    if (!route || !fits || route.connectTo !== options.connectTo || !sameNeeds(route.needs, needs)) {
      lastRoutes.set(origin, (route = new Route(origin, protocol, needs, proxies, settings, options)));
    }
    return route;
  }
}

const lastRoutes = new WeakMap<Origin, Route>();
let lastSettings: readonly unknown[] = [];

/**
 * The options that mark a connection: the very same list as last time, if they are the same. Each is read by name,
 * since a loop over names costs ten times as much.
 */
function settingsOf(options: CheckedOptions): readonly unknown[] {
  let at = 0;
  noteSetting(at++, options.tls);
  noteSetting(at++, options.startTls);
  noteSetting(at++, options.resolve);
  noteSetting(at++, options.dns);
  noteSetting(at++, options.ipVersion);
  noteSetting(at++, options.unixSocket);
  noteSetting(at++, options.localAddress);
  noteSetting(at++, options.localPort);
  noteSetting(at++, options.tcpKeepAliveMs);
  noteSetting(at++, options.tcpNoDelay);
  noteSetting(at++, options.proxyTunnel);
  noteSetting(at++, options.proxyTls);
  noteSetting(at++, options.proxyAuth);
  noteSetting(at++, options.proxyHeaders);
  noteSetting(at, options.haproxy);
  return lastSettings;
}

function noteSetting(at: number, setting: unknown): void {
  if (at === lastSettings.length || lastSettings[at] !== setting) lastSettings = lastSettings.toSpliced(at, 1, setting);
}

function sameNeeds(a: ConnectionNeeds, b: ConnectionNeeds): boolean {
  return (
    a === b ||
    (a.reuseKey === b.reuseKey &&
      a.alpn === b.alpn &&
      a.removableTls === b.removableTls &&
      a.mayMultiplex === b.mayMultiplex &&
      a.forwardable === b.forwardable &&
      a.alternative === b.alternative)
  );
}
