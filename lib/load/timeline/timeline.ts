import { addTo } from '../tally.js';
import { addLatencies, rounded, summaryOf, type LatencySummary } from './latencies.js';
import { SECOND_MS, type Counts, type Sample } from './recorder.js';

/** An entry of the report's `timeline`. */
export interface Second extends Readonly<Counts> {
  /** When it starts, from 0. */
  readonly second: number;
  /** How long it is: 1, except at the end. */
  readonly seconds: number;
  readonly latencyMs: LatencySummary | null;
}

/** A shorter rest at the end of a run gives no rate worth the name, and joins the second before it. */
const SHORTEST_MS = 100;

/**
 * Joins the samples of all threads. Percentiles cannot be added, so a second keeps its buckets until every thread is
 * past it, and from then on only its figures.
 */
export class Timeline {
  private readonly closed: Second[] = [];
  /** The seconds that follow those of `closed`. */
  private readonly open: Sample[] = [];
  /** For each thread, the second that it is in, or Infinity once it has ended. */
  private readonly positions: number[];

  constructor(threads: number) {
    this.positions = Array.from({ length: threads }, () => 0);
  }

  /** It takes the sample for its own. */
  add(thread: number, sample: Sample): void {
    const { closed, open, positions } = this;
    const at = positions[thread] - closed.length;
    positions[thread] += sample.ms === SECOND_MS ? 1 : Infinity;
    if (at === open.length) open.push(sample);
    else join(open[at], sample, Math.max(open[at].ms, sample.ms));
    // The last two stay open, since they may have to be joined.
    while (open.length > 2 && closed.length < Math.min(...positions)) this.closeFirst();
  }

  /** To be called when all threads have ended. */
  end(): readonly Second[] {
    const { open } = this;
    if (open.length > 0 && open.at(-1)!.ms < SHORTEST_MS) {
      const [rest, before] = [open.at(-1)!, open.at(-2)];
      if (before) join(before, rest, before.ms + rest.ms);
      if (before || rest.ms === 0) open.pop();
    }
    while (open.length > 0) this.closeFirst();
    return this.closed;
  }

  private closeFirst(): void {
    const { ms, responses, failures, bytes, statuses, errors, latencies } = this.open.shift()!;
    const [second, seconds, latencyMs] = [this.closed.length, rounded(ms / SECOND_MS), summaryOf(latencies)];
    this.closed.push({ second, seconds, responses, failures, bytes, statuses, errors, latencyMs });
  }
}

function join(sum: Sample, { responses, failures, bytes, statuses, errors, latencies }: Sample, ms: number): void {
  sum.ms = ms;
  addTo(sum, { responses, failures, bytes });
  addTo(sum.statuses, statuses);
  addTo(sum.errors, errors);
  addLatencies(sum.latencies, latencies);
}
