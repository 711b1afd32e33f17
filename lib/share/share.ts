import type { Share as SharedState, ShareOptions } from '../../include-types/index.js';

/** Cookies and caches that several handles, on any Multis, use together. */
export class Share implements SharedState {
  readonly dns: boolean;
  readonly tlsSessions: boolean;

  constructor(options: ShareOptions = {}) {
    this.dns = options.dns ?? false;
    this.tlsSessions = options.tlsSessions ?? false;
  }
}
