import type { Tally } from '../tally.js';
import { addLatency, noLatencies, type Latencies } from './latencies.js';

export interface Counts {
  responses: number;
  failures: number;
  bytes: number;
  /** By class, such as `2xx`. */
  readonly statuses: Record<string, number>;
  /** By name. */
  readonly errors: Record<string, number>;
}

/** What ended on one thread in one second. It is plain data, so that the thread can send it. */
export interface Sample extends Counts {
  /** Only a thread's last sample is shorter than a second. */
  ms: number;
  readonly latencies: Latencies;
}

export const SECOND_MS = 1000;

/**
 * Cuts the run of one thread into seconds. Their counts are what the tally has gained, so they add up to it and cost a
 * request nothing.
 */
export class Recorder {
  private latencies = noLatencies();
  private before: Counts;
  private secondsPast = 0;

  /** `onSample` gets every second in order, also those in which nothing ended. */
  constructor(
    private readonly tally: Tally,
    private readonly onSample: (sample: Sample) => void,
  ) {
    this.before = countsOf(tally);
  }

  /** To be called before the tally counts anything, and at intervals. */
  advance(elapsedMs: number): void {
    while (elapsedMs >= (this.secondsPast + 1) * SECOND_MS) {
      this.takeSample(SECOND_MS);
      this.secondsPast++;
    }
  }

  countLatency(ms: number): void {
    addLatency(this.latencies, ms);
  }

  end(elapsedMs: number): void {
    this.advance(elapsedMs);
    this.takeSample(Math.max(0, elapsedMs - this.secondsPast * SECOND_MS));
  }

  private takeSample(ms: number): void {
    const { before, latencies } = this;
    const after = countsOf(this.tally);
    this.before = after;
    this.latencies = noLatencies();
    this.onSample({
      ms,
      responses: after.responses - before.responses,
      failures: after.failures - before.failures,
      bytes: after.bytes - before.bytes,
      statuses: gains(before.statuses, after.statuses),
      errors: gains(before.errors, after.errors),
      latencies,
    });
  }
}

function countsOf({ responses, failures, bytes, statuses, errors }: Tally): Counts {
  const counts: Counts = { responses, failures, bytes, statuses: {}, errors: {} };
  for (const [status, count] of Object.entries(statuses)) {
    const name = `${status[0]}xx`;
    counts.statuses[name] = (counts.statuses[name] ?? 0) + count;
  }
  for (const [name, { count }] of Object.entries(errors)) counts.errors[name] = count;
  return counts;
}

function gains(before: Record<string, number>, after: Record<string, number>): Record<string, number> {
  const differences = Object.entries(after).map(([name, count]) => [name, count - (before[name] ?? 0)] as const);
  return Object.fromEntries(differences.filter(([, gain]) => gain > 0));
}
