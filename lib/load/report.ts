import { withoutPassword } from '../errors/secrets.js';
import type { Plan } from './plan.js';
import { BOUNDS_MS, type Tally } from './tally.js';
import type { ThresholdResult } from './thresholds.js';
import { rounded } from './timeline/latencies.js';
import type { Second } from './timeline/timeline.js';

/** What is known of a run besides its counts. */
interface Verdict {
  readonly interrupted: boolean;
  readonly warnings: readonly string[];
  readonly thresholds: readonly ThresholdResult[];
}

/** What `--json` prints. */
export interface Report extends Omit<Tally, 'elapsedMs' | 'latency' | 'bars' | 'phases'>, Verdict {
  /** The first of `urlCount`. */
  readonly url: string;
  readonly urlCount: number;
  readonly seconds: number;
  readonly responsesPerSecond: number;
  readonly bytesPerSecond: number;
  readonly latencyMs: Record<string, number> | null;
  /** The last bound is Infinity, which JSON writes as `null`. */
  readonly histogram: readonly { upToMs: number; count: number }[];
  readonly phasesMs: Record<string, number> | null;
  readonly timeline: readonly Second[];
}

const PERCENTILES = [50, 75, 90, 95, 99, 99.9];

export function reportOf(plan: Plan, tally: Tally, timeline: readonly Second[], verdict: Verdict): Report {
  const { elapsedMs, latency, bars, phases, ...counts } = tally;
  const seconds = elapsedMs / 1000;
  const used = Object.keys(bars).map(Number);
  const { min, mean, max } = latency;
  const percentiles = Object.fromEntries(PERCENTILES.map((rank) => [`p${rank}`, latency.percentile(rank)]));
  return {
    url: withoutPassword(plan.transfer.url),
    urlCount: plan.urls.length,
    ...verdict,
    seconds: rounded(seconds),
    responsesPerSecond: rounded(counts.responses / seconds || 0),
    bytesPerSecond: Math.round(counts.bytes / seconds || 0),
    ...counts,
    latencyMs: used.length > 0 ? divided({ min, mean, ...percentiles, max }, 1000) : null,
    histogram: BOUNDS_MS.map((upToMs, at) => ({ upToMs, count: bars[at] ?? 0 })).filter(
      (_, at) => at >= used[0] && at <= used.at(-1)!,
    ),
    phasesMs: counts.responses > 0 ? divided(phases, counts.responses) : null,
    timeline,
  };
}

function divided(values: Record<string, number>, divisor: number): Record<string, number> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, rounded(value / divisor)]));
}
