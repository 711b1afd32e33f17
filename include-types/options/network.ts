import type { IpFamily } from '../platform.js';

/** Gives the IP addresses of a host. None, or an error whose `code` is `ENOTFOUND`, means that it has none. */
export type ResolverFunction = (host: string, family: IpFamily) => readonly string[] | PromiseLike<readonly string[]>;

export interface DnsOptions {
  /** `'system'` (the default) is `getaddrinfo`, on Node's thread pool. `'c-ares'` stays off it. */
  resolver?: 'system' | 'c-ares' | ResolverFunction;
  /** DNS servers, as `ip` or `ip:port`. They imply `'c-ares'`. */
  servers?: readonly string[];
  /** Look names up over HTTPS, at this URL. */
  dohUrl?: string;
  /** With `false`, the DoH server's certificate is not checked. */
  dohVerify?: boolean;
  /** How long an answer is kept; "no such name" is kept half as long. Default: 60,000. */
  cacheMs?: number;
}

/** Options on where to connect, and on the reuse of connections. */
export interface NetworkOptions {
  /** Addresses to use instead of a look-up, each as `host:port:ip[,ip]`. The host may be `*`. */
  resolve?: readonly string[];
  /** Other hosts to connect to, each as `host:port:otherHost:otherPort`. An empty part matches any, or stays. */
  connectTo?: readonly string[];
  /**
   * Asked before each use of an address, a proxy's too. Only `true` allows. An IPv4-mapped address is given as IPv4,
   * and a Unix socket as its path and 0.
   */
  allowAddress?: (ip: string, port: number) => boolean;
  /** Look names up for IPv4 alone, or for IPv6 alone. A host that is given as an address is used as it is. */
  ipVersion?: 4 | 6;
  /** How names are looked up. */
  dns?: DnsOptions;
  /** How long one address is tried before the next is tried in parallel (Happy Eyeballs). Default: 200. */
  happyEyeballsMs?: number;
  /** Connect to this Unix socket instead. A path that starts with NUL is abstract. */
  unixSocket?: string;
  /** The IP address, or the name of the interface, to connect from. */
  localAddress?: string;
  /** The port to connect from, or the first and last of a range to try. */
  localPort?: number | readonly [first: number, last: number];
  /** The silence after which TCP checks that the peer is still there; 0 for never. Default: 60,000. */
  tcpKeepAliveMs?: number;
  /** With `false`, TCP may hold small writes back to join them (Nagle's algorithm). Default: `true`. */
  tcpNoDelay?: boolean;
  /** Open a new connection even if one could be reused. */
  freshConnect?: boolean;
  /** Close the connection after this transfer. */
  forbidReuse?: boolean;
}
