import { createHistogram } from 'node:perf_hooks';
import { Code, type TransferResponse } from '../index.js';

/** The upper ends of the bars of the latency chart. */
export const BOUNDS_MS = [0.1, 1, 10, 100, 1000, 10_000].flatMap((ms) => [ms, 2 * ms, 5 * ms]).concat(Infinity);

const codeNames = new Map(Object.entries(Code).map(([name, code]) => [code, name]));

/** All that a run counts. It has no methods, so that a thread can send it. */
export class Tally {
  elapsedMs = 0;
  responses = 0;
  failures = 0;
  /** Requests of an open loop that were due, and for which no connection came free before the end. */
  unsent = 0;
  /** Requests in flight when the run was interrupted. */
  unfinished = 0;
  /** Requests of the warm-up, which are in no other count. */
  warmupRequests = 0;
  connections = 0;
  bytes = 0;
  /** In microseconds. */
  readonly latency = createHistogram();
  readonly bars: Record<number, number> = {};
  /** Milliseconds, summed over the responses. */
  readonly phases = { queue: 0, dns: 0, connect: 0, tls: 0, wait: 0, receive: 0 };
  readonly statuses: Record<number, number> = {};
  readonly versions: Record<string, number> = {};
  /** By the name of the code, with the first message. */
  readonly errors: Record<string, { count: number; message: string }> = {};
}

export function countLatency({ latency, bars }: Tally, ms: number): void {
  latency.record(Math.max(1, Math.round(ms * 1000)));
  let bar = 0;
  while (ms > BOUNDS_MS[bar]) bar++;
  bars[bar] = (bars[bar] ?? 0) + 1;
}

/** `lateMs` is how long after the start of its latency the request was added. It is negative to leave the queue out. */
export function countResponse(tally: Tally, response: TransferResponse<unknown>, lateMs: number): void {
  const { phases, statuses, versions } = tally;
  const { status, httpVersion = '', info } = response;
  const { queue, dns, connect, tls, firstByte, total } = info.timings;
  tally.responses++;
  tally.bytes += info.headerBytes + info.bytesDownloaded;
  statuses[status] = (statuses[status] ?? 0) + 1;
  versions[httpVersion] = (versions[httpVersion] ?? 0) + 1;
  phases.queue += lateMs + queue;
  phases.dns += dns - queue;
  phases.connect += connect - dns;
  phases.tls += tls - connect;
  phases.wait += firstByte - tls;
  phases.receive += total - firstByte;
}

export function countFailure(tally: Tally, code: Code, message: string): void {
  tally.failures++;
  (tally.errors[codeNames.get(code)!] ??= { count: 0, message }).count++;
}

/** How many requests have ended. One with an unexpected status is both a response and a failure. */
export function requestsOf({ responses, failures, errors }: Pick<Tally, 'responses' | 'failures' | 'errors'>): number {
  return responses + failures - (errors.HttpReturnedError?.count ?? 0);
}

export function sumOf(parts: readonly Tally[]): Tally {
  const sum = new Tally();
  for (const { elapsedMs, latency, bars, phases, statuses, versions, errors, ...counts } of parts) {
    sum.elapsedMs = Math.max(sum.elapsedMs, elapsedMs);
    sum.latency.add(latency);
    addTo(sum, counts);
    addTo(sum.bars, bars);
    addTo(sum.phases, phases);
    addTo(sum.statuses, statuses);
    addTo(sum.versions, versions);
    for (const [name, { count, message }] of Object.entries(errors)) {
      (sum.errors[name] ??= { count: 0, message }).count += count;
    }
  }
  return sum;
}

export function addTo<Name extends string | number>(
  sums: NoInfer<Record<Name, number>>,
  counts: Record<Name, number>,
): void {
  for (const name in counts) sums[name] = (sums[name] ?? 0) + counts[name];
}
