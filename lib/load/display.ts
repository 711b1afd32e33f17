// The report and the progress line, for people.
import { ERASE_LINE } from '../cli/constants.js';
import type { Load } from './generator.js';
import type { Report } from './report.js';
import type { ThresholdResult } from './thresholds.js';

const BAR_WIDTH = 40;
const REDRAW_MS = 500;

export const whole = (value: number): string => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
export const time = (ms: number): string => (ms < 1000 ? `${ms.toFixed(2)} ms` : `${(ms / 1000).toFixed(2)} s`);
const row = (label: string, value: string, rest = ''): string =>
  `  ${label.padEnd(12)}${value.padStart(12)}  ${rest}`.trimEnd();

/** Keeps a line up to date on a terminal. Returns a function that takes it away. */
export function showProgress({ progress }: Load, terminal: NodeJS.WriteStream, warmupMs: number): () => void {
  const startedAt = performance.now();
  let [drawnAt, before] = [startedAt, 0];
  const timer = setInterval(() => {
    const { responses, failures } = progress;
    const now = performance.now();
    const rate = ((responses - before) * 1000) / (now - drawnAt);
    const seconds = ((now - startedAt) / 1000).toFixed(1);
    const counts = `${whole(responses)} responses  ${whole(rate)}/s  ${whole(failures)} failures`;
    const line = `${seconds} s  ${now - startedAt < warmupMs ? 'warming up' : counts}`;
    terminal.write(ERASE_LINE + line.slice(0, (terminal.columns || Infinity) - 1));
    [drawnAt, before] = [now, responses];
  }, REDRAW_MS);
  return () => {
    clearInterval(timer);
    terminal.write(ERASE_LINE);
  };
}

export function formatReport(report: Report): string {
  const times = (values: Report['phasesMs']): string[] =>
    Object.entries(values ?? {}).map(([name, ms]) => row(name, time(ms)));
  const others = report.urlCount > 1 ? ` and ${whole(report.urlCount - 1)} more` : '';
  const sections = {
    [`${report.url}${others}${report.interrupted ? ' (interrupted)' : ''}`]: summary(report),
    Latency: times(report.latencyMs),
    'Latency, up to': chart(report.histogram),
    'Mean time by phase': times(report.phasesMs),
    Statuses: Object.entries(report.statuses).map(([status, count]) => row(status, whole(count))),
    Errors: Object.entries(report.errors).map(([name, { count, message }]) => `  ${whole(count)} ${name}: ${message}`),
    Thresholds: report.thresholds.map(
      (each) => `  ${each.met ? 'met   ' : 'missed'}  ${each.threshold}: ${formatActual(each)}`,
    ),
  };
  return Object.entries(sections)
    .filter(([, lines]) => lines.length > 0)
    .map(([title, lines]) => `${title}\n${lines.join('\n')}\n`)
    .join('\n');
}

/** The figure that a threshold was held against. */
export function formatActual({ actual, unit }: ThresholdResult): string {
  if (actual === null) return 'nothing to measure';
  return unit === 'ms' ? time(actual) : `${Number(actual.toFixed(4))}${unit}`;
}

function summary(report: Report): string[] {
  const { responses, failures, unsent, unfinished, warmupRequests, bytes, versions } = report;
  const protocols = Object.keys(versions).map((version) => `HTTP/${version}`);
  return [
    row('time', time(report.seconds * 1000)),
    row('responses', whole(responses), `${whole(report.responsesPerSecond)} a second`),
    row('bytes', whole(bytes), `${(report.bytesPerSecond / 1e6).toFixed(2)} MB a second`),
    row('connections', whole(report.connections), protocols.join(', ')),
    row('failures', whole(failures)),
    ...(unsent > 0 ? [row('unsent', whole(unsent), 'were due, but no connection was free')] : []),
    ...(unfinished > 0 ? [row('unfinished', whole(unfinished), 'were in flight')] : []),
    ...(warmupRequests > 0 ? [row('warm-up', whole(warmupRequests), 'came first, and are not measured')] : []),
  ];
}

function chart(histogram: Report['histogram']): string[] {
  const tallest = Math.max(...histogram.map(({ count }) => count));
  return histogram.map(({ upToMs, count }) => {
    const label = upToMs === Infinity ? 'more' : upToMs < 1000 ? `${upToMs} ms` : `${upToMs / 1000} s`;
    return row(label, whole(count), '█'.repeat(Math.ceil((count / tallest) * BAR_WIDTH)));
  });
}
