import type { Platform } from './platform.js';

/** What several handles, on any Multis, use together. */
export interface Share {
  /** Whether DNS answers are shared. */
  readonly dns: boolean;
  /** Whether TLS sessions are shared. */
  readonly tlsSessions: boolean;
}

/** What a `Share` holds. Each is off by default. */
export interface ShareOptions {
  /** Keep the cookies that servers set, and send them back. */
  cookies?: boolean;
  /** Keep DNS answers here, in place of each Multi's own cache. */
  dns?: boolean;
  /** Keep TLS sessions here, in place of each Multi's own cache. */
  tlsSessions?: boolean;
  /** Remember the hosts that ask for HTTPS only, and upgrade `http:` URLs to them. */
  hsts?: boolean;
  /** Remember the alternative services that HTTPS servers announce, and connect to those. */
  altSvc?: boolean;
  /** Where `load` and `save` find files and the time. Default: a `NodePlatform`. */
  platform?: Platform;
}

/** What a `Share` can load and save. */
export type ShareFileKind = 'cookies' | 'hsts' | 'altSvc';

export interface ShareLoadOptions {
  /** Leave out the cookies that have no expiry, as a browser does when it is restarted. Default: false. */
  skipSessionCookies?: boolean;
  /** Receives the number, from 1, of each line that is skipped as damaged, and that `save` would not write back. */
  onBadLine?: (lineNumber: number) => void;
}
