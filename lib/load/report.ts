import { withoutPassword } from '../errors/secrets.js';
import type { Plan } from './plan.js';
import { BOUNDS_MS, type Tally } from './tally.js';

/** What `--json` prints. */
export interface Report extends Omit<Tally, 'elapsedMs' | 'latency' | 'bars' | 'phases'> {
  readonly url: string;
  readonly interrupted: boolean;
  readonly seconds: number;
  readonly responsesPerSecond: number;
  readonly bytesPerSecond: number;
  readonly latencyMs: Record<string, number> | null;
  /** The last bound is Infinity, which JSON writes as `null`. */
  readonly histogram: readonly { upToMs: number; count: number }[];
  readonly phasesMs: Record<string, number> | null;
}

const PERCENTILES = [50, 75, 90, 95, 99, 99.9];

export function reportOf(plan: Plan, tally: Tally, interrupted: boolean): Report {
  const { elapsedMs, latency, bars, phases, ...counts } = tally;
  const seconds = elapsedMs / 1000;
  const used = Object.keys(bars).map(Number);
  const { min, mean, max } = latency;
  const percentiles = Object.fromEntries(PERCENTILES.map((rank) => [`p${rank}`, latency.percentile(rank)]));
  return {
    url: withoutPassword(plan.transfer.url),
    interrupted,
    seconds: rounded(seconds),
    responsesPerSecond: rounded(counts.responses / seconds),
    bytesPerSecond: Math.round(counts.bytes / seconds),
    ...counts,
    latencyMs: used.length > 0 ? divided({ min, mean, ...percentiles, max }, 1000) : null,
    histogram: BOUNDS_MS.map((upToMs, at) => ({ upToMs, count: bars[at] ?? 0 })).filter(
      (_, at) => at >= used[0] && at <= used.at(-1)!,
    ),
    phasesMs: counts.responses > 0 ? divided(phases, counts.responses) : null,
  };
}

const rounded = (value: number): number => Math.round(value * 1000) / 1000;

function divided(values: Record<string, number>, divisor: number): Record<string, number> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, rounded(value / divisor)]));
}
