// Whether a run had as many requests in flight as its flags ask for.
import type { Multi } from '../index.js';
import { concurrencyOf, type Plan } from './plan.js';
import type { Tally } from './tally.js';

/** What one thread could not have. */
export interface Shortfall {
  readonly requests: number;
  readonly connections: number;
}

/** Looks at a Multi after each response, but only until it has seen all the requests in flight at once. */
export class ConcurrencyGauge {
  private readonly wanted: number;
  private mostInFlight = 0;
  private mostConnections = 0;
  private allWereNeeded = false;
  private timesQueued = 0;

  constructor(
    private readonly plan: Plan,
    private readonly multi: Multi,
  ) {
    this.wanted = concurrencyOf(plan);
  }

  /** To be called for a response, whose request has just left the Multi. */
  sample(): void {
    if (this.mostInFlight === this.wanted) return;
    const { running, queued, connections } = this.multi.stats();
    this.mostInFlight = Math.max(this.mostInFlight, running + 1 - queued);
    this.mostConnections = Math.max(this.mostConnections, connections);
    this.allWereNeeded ||= running + 1 === this.wanted;
    if (queued > 0) this.timesQueued++;
  }

  /** Requests also queue behind the first handshakes, so only a queue that outlasts a round of responses counts. */
  get shortfall(): Shortfall {
    const { wanted, mostInFlight, mostConnections, plan } = this;
    if (mostInFlight === wanted || !this.allWereNeeded || this.timesQueued <= mostInFlight) {
      return { requests: 0, connections: 0 };
    }
    return { requests: wanted - mostInFlight, connections: Math.max(0, plan.connections - mostConnections) };
  }
}

/** What the flags asked for and the run could not do. */
export function warningsOf(plan: Plan, { versions }: Tally, shortfalls: readonly Shortfall[]): string[] {
  const missing = (name: keyof Shortfall): number => shortfalls.reduce((sum, part) => sum + part[name], 0);
  const fellBack = plan.http2 && Object.keys(versions).some((version) => version !== '2');
  const warnings = fellBack ? ['--http2 was not met: the server chose HTTP/1'] : [];
  if (missing('requests') === 0) return warnings;
  const wanted = concurrencyOf(plan);
  const reached = `at most ${wanted - missing('requests')} of ${wanted} requests were in flight at once`;
  if (plan.streams > 1 && missing('connections') === 0) {
    return [...warnings, `--streams was not met: ${reached}, as the server takes no more on a connection`];
  }
  return [...warnings, `--connections was not met: ${reached}, for lack of file descriptors. Raise "ulimit -n"`];
}
