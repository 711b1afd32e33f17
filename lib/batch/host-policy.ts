import type { HostOptions } from '../../include-types/index.js';
import { callback, integer, string, type Check, type Checks } from '../checks/checks.js';
import { hostNameOf } from './host-name.js';
import { ask, delayCheck } from './settings.js';

const perHostCheck = integer(1);

function orFunction(check: Check<number>): Check<number | ((host: string) => number)> {
  return (value, name) => (typeof value === 'function' ? callback(value, name) : check(value, name));
}

export const hostChecks: Checks<HostOptions> = {
  perHost: orFunction(perHostCheck),
  hostDelayMs: orFunction(delayCheck),
  hostKey: callback,
};

/**
 * Which host a URL counts against, and that host's limits. It keeps no answer of the user's functions, as they may
 * change. If one throws or gives nonsense, the method throws a TransferError with `Code.BadFunctionArgument`.
 */
export class HostPolicy {
  private readonly options: HostOptions;

  constructor({ perHost, hostDelayMs, hostKey }: HostOptions) {
    this.options = { perHost, hostDelayMs, hostKey };
  }

  /** Whether any host may have a delay. */
  get hasDelays(): boolean {
    return Boolean(this.options.hostDelayMs);
  }

  hostOf(url: string): string {
    const { hostKey } = this.options;
    return hostKey ? ask('hostKey', hostKey, url, string) : hostNameOf(url);
  }

  perHost(host: string): number {
    const { perHost = 6 } = this.options;
    return typeof perHost === 'number' ? perHost : ask('perHost', perHost, host, perHostCheck);
  }

  delayMs(host: string): number {
    const { hostDelayMs = 0 } = this.options;
    return typeof hostDelayMs === 'number' ? hostDelayMs : ask('hostDelayMs', hostDelayMs, host, delayCheck);
  }
}
