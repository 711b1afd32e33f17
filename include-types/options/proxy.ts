import type { AuthOptions } from './auth.js';
import type { RequestHeaders } from './http.js';
import type { TlsOptions } from './tls.js';

/** Options on proxies. */
export interface ProxyOptions {
  /**
   * An `http`, `https`, `socks4`, `socks4a`, `socks5` or `socks5h` URL, or `''` for none, or a function that picks one
   * for each request. Default: from the `*_proxy` variables.
   */
  proxy?: string | ((url: string) => string | undefined);
  /** A SOCKS proxy through which the HTTP proxy is reached. */
  preProxy?: string;
  /** Hosts, domains and CIDR ranges to reach directly, with commas, or `*`. Default: the `no_proxy` variable. */
  noProxy?: string;
  /** Tunnel through an HTTP proxy with CONNECT even where it could be sent the request. */
  proxyTunnel?: boolean;
  /** Credentials for the proxy. */
  proxyAuth?: AuthOptions;
  /** Headers for the proxy alone. */
  proxyHeaders?: RequestHeaders;
  /** TLS to an HTTPS proxy. */
  proxyTls?: TlsOptions;
  /** The HTTP version of CONNECT. Default: `'1.1'`. */
  proxyHttpVersion?: '1.0' | '1.1';
  /** Start each connection with a PROXY protocol line. A string is the client address to name in it. */
  haproxy?: boolean | string;
}
