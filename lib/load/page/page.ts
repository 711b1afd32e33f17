// The page of `--report`. It has no script, and asks for nothing.
import type { Histogram } from 'node:perf_hooks';
import { VERSION } from '../../index.js';
import { formatActual, time, whole } from '../display.js';
import type { Plan } from '../plan.js';
import type { Report } from '../report.js';
import { requestsOf } from '../tally.js';
import { rounded } from '../timeline/latencies.js';
import { durationLabel } from './axes.js';
import { markup, type Content, type Markup } from './markup.js';
import { plotsOf, secondsPerPoint } from './plots.js';
import { maskedUrl, maySendSecrets } from './secrets.js';
import { STYLE } from './style.js';

export interface Run {
  readonly plan: Plan;
  readonly report: Report;
  /** In microseconds. */
  readonly latency: Histogram;
}

const WITHHELD = 'The message may quote a secret, and is only in the printed report.';

export function pageOf({ plan, report, latency }: Run): string {
  const url = maskedUrl(plan.urls[0]) + (plan.urls.length > 1 ? ` and ${whole(plan.urls.length - 1)} more` : '');
  const date = new Date().toISOString().replace(/T(.{8}).*/, ' $1 UTC');
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,">
<title>Load test of ${url}</title>
<style>${STYLE}</style>
<header><p>hawser-load ${VERSION} · ended ${date}</p><h1>${url}</h1><p>${settingsOf(plan).join(' · ')}</p></header>
<dl>${summaryOf(report)}</dl>
<div class="row">${verdictsOf(report)}</div>
<div class="row plots">${plotsOf(report.timeline, latency)}</div>
${groupingNote(secondsPerPoint(report.timeline))}
${errorsOf(report, plan)}
<div class="row">${detailsOf(report)}</div>
</html>
`.source;
}

function settingsOf({ transfer, connections, streams, workers, intervalMs, warmupMs, timeoutMs }: Plan): string[] {
  return [
    transfer.method ?? (transfer.body === undefined ? 'GET' : 'POST'),
    `${whole(connections)} ${connections === 1 ? 'connection' : 'connections'}`,
    streams > 1 && `${whole(streams)} streams on each`,
    transfer.forbidReuse === true && 'no keep-alive',
    workers > 1 && `${workers} threads`,
    intervalMs === undefined ? 'closed loop' : `open loop at ${rounded(1000 / intervalMs)} a second`,
    warmupMs > 0 && `warm-up ${durationLabel(warmupMs / 1000)}`,
    `timeout ${durationLabel(timeoutMs / 1000)}`,
  ].filter((setting) => setting !== false);
}

function summaryOf(report: Report): Markup[] {
  const { responses, failures, latencyMs, bytes, bytesPerSecond, seconds } = report;
  const figure = (name: string, value: Content, note: string): Markup =>
    markup`<div><dt>${name}</dt><dd>${value}<small>${note}</small></dd></div>`;
  const latency = (name: string): string => (latencyMs ? time(latencyMs[name]) : '–');
  const percent = Number(((100 * failures) / requestsOf(report)).toPrecision(3));
  const length = seconds < 60 ? time(seconds * 1000) : durationLabel(Math.round(seconds));
  return [
    figure('Time', length, report.interrupted ? 'interrupted' : ''),
    figure('Responses', whole(responses), `${whole(report.responsesPerSecond)} a second`),
    failures === 0
      ? figure('Failures', 0, '')
      : figure('Failures', markup`<span class="red">${whole(failures)}</span>`, `${percent}% of all`),
    figure('Median latency', latency('p50'), latencyMs ? `mean ${latency('mean')}` : ''),
    figure('p99 latency', latency('p99'), latencyMs ? `max ${latency('max')}` : ''),
    figure('Received', size(bytes), `${size(bytesPerSecond)} a second`),
  ];
}

function verdictsOf({ thresholds, warnings }: Report): Content {
  const outcomes = thresholds.map((result) => [
    result.threshold,
    formatActual(result),
    result.met ? markup`<b class="green">met</b>` : markup`<b class="red">missed</b>`,
  ]);
  return [
    table('Thresholds', outcomes),
    table(
      'Warnings',
      warnings.map((warning) => [warning]),
    ),
  ];
}

function groupingNote(seconds: number): Content {
  if (seconds <= 1) return undefined;
  return markup`<p class="note">A point stands for ${seconds} seconds: their mean rate, and the highest of their latencies.</p>`;
}

function errorsOf({ errors, failures }: Report, plan: Plan): Content {
  if (failures === 0) return undefined;
  const withheld = maySendSecrets(plan);
  const rows = Object.entries(errors).map(([name, { count, message }]) => [
    markup`${name}<small>${withheld ? WITHHELD : message}</small>`,
    whole(count),
  ]);
  return table('Errors', rows);
}

function detailsOf(report: Report): Content {
  const times = (values: Report['phasesMs']): Content[][] =>
    Object.entries(values ?? {}).map(([name, ms]) => [name, time(ms)]);
  const counts = (prefix: string, values: Record<string, number>): Content[][] =>
    Object.entries(values).map(([name, count]) => [prefix + name, whole(count)]);
  const { connections, unsent, unfinished, warmupRequests } = report;
  return [
    table('Counts', [
      ...counts('status ', report.statuses),
      ...counts('HTTP/', report.versions),
      ...counts('', { connections, unsent, unfinished, 'warm-up requests': warmupRequests }),
    ]),
    table('Latency', times(report.latencyMs)),
    table('Mean time by phase', times(report.phasesMs)),
  ];
}

function table(title: string, rows: readonly (readonly Content[])[]): Content {
  if (rows.length === 0) return undefined;
  const lines = rows.map((cells) => markup`<tr>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`);
  return markup`<section><h2>${title}</h2><table>${lines}</table></section>`;
}

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(2)} ${'kMGT'[power - 1]}B`;
}
