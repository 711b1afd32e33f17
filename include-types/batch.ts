/** The limits for each host. A function is asked each time that a request may start, so its answer may change. */
export interface HostOptions {
  /** The most transfers at once to one host. Default: 6. */
  perHost?: number | ((host: string) => number);
  /** The least time between two requests to one host. Default: 0. */
  hostDelayMs?: number | ((host: string) => number);
  /** The host that a URL counts against, such as its registered domain. Default: its host name, on any port. */
  hostKey?: (url: string) => string;
}
