import type { Share, ShareOptions } from '../../include-types/index.js';
import { AltSvcCache } from './alt-svc.js';
import { CookieJar } from './cookies/jar.js';
import { HstsCache } from './hsts.js';

/** What a `Share` holds, as the protocol handlers see it. Every checked `options.share` is one of these. */
export class Stores implements Share {
  readonly dns: boolean;
  readonly tlsSessions: boolean;
  /** @internal Whether a transfer that does not set `cookies` uses the jar. */
  readonly usesCookies: boolean;
  /** @internal */
  readonly cookies = new CookieJar();
  /** @internal */
  readonly hsts: HstsCache | undefined;
  /** @internal */
  readonly altSvc: AltSvcCache | undefined;

  constructor(options: ShareOptions) {
    this.dns = options.dns ?? false;
    this.tlsSessions = options.tlsSessions ?? false;
    this.usesCookies = options.cookies ?? false;
    this.hsts = options.hsts ? new HstsCache() : undefined;
    this.altSvc = options.altSvc ? new AltSvcCache() : undefined;
  }
}
