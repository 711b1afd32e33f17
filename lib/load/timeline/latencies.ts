/**
 * The latencies of one second, as plain data that a thread can send. One of Node's histograms for each second would
 * take hundreds of kilobytes, which the garbage collector does not see.
 */
export interface Latencies {
  /** Bucket `n` counts those of up to `e ** (n / SCALE)` milliseconds. */
  readonly buckets: Map<number, number>;
  count: number;
  sumMs: number;
  maxMs: number;
}

export type LatencySummary = Readonly<Record<'mean' | 'p50' | 'p90' | 'p99' | 'max', number>>;

/** Makes a bucket 0.5% wide. */
const SCALE = 200;
const LEAST_MS = 0.001;

export const noLatencies = (): Latencies => ({ buckets: new Map(), count: 0, sumMs: 0, maxMs: 0 });

export function addLatency(latencies: Latencies, ms: number): void {
  const bucket = Math.ceil(Math.log(Math.max(ms, LEAST_MS)) * SCALE) | 0;
  latencies.buckets.set(bucket, (latencies.buckets.get(bucket) ?? 0) + 1);
  latencies.count++;
  latencies.sumMs += ms;
  if (ms > latencies.maxMs) latencies.maxMs = ms;
}

export function addLatencies(sum: Latencies, { buckets, count, sumMs, maxMs }: Latencies): void {
  for (const [bucket, inBucket] of buckets) sum.buckets.set(bucket, (sum.buckets.get(bucket) ?? 0) + inBucket);
  sum.count += count;
  sum.sumMs += sumMs;
  sum.maxMs = Math.max(sum.maxMs, maxMs);
}

export function summaryOf({ buckets, count, sumMs, maxMs }: Latencies): LatencySummary | null {
  if (count === 0) return null;
  const ascending = [...buckets].sort(([one], [other]) => one - other);
  function percentile(rank: number): number {
    // Rounded as in Node's histogram, which gives the percentiles of the whole run.
    const place = Math.round((rank * count) / 100);
    let below = 0;
    const [bucket] = ascending.find(([, inBucket]) => (below += inBucket) >= place)!;
    return rounded(Math.min(Math.exp(bucket / SCALE), maxMs));
  }
  return {
    mean: rounded(sumMs / count),
    p50: percentile(50),
    p90: percentile(90),
    p99: percentile(99),
    max: rounded(maxMs),
  };
}

export const rounded = (value: number): number => Math.round(value * 1000) / 1000;
