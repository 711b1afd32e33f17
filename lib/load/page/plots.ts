// What each of the four plots shows.
import type { Histogram } from 'node:perf_hooks';
import type { Second } from '../timeline/timeline.js';
import { countAxis, latencyAxis, percentileAxis, rankOf, timeAxis, type Axis } from './axes.js';
import { markup, type Markup } from './markup.js';
import { drawPlot, type Line } from './plot.js';

/** The seconds that share one point of a plot. */
type Group = readonly Second[];

/** About one for every two pixels. It also keeps the page of a long run small. */
const MOST_POINTS = 240;
const POINTS_PER_NINE = 40;
const MOST_NINES = 5;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const lengthOf = (group: Group): number => sum(group.map(({ seconds }) => seconds));
const rateOf = (group: Group, count: (second: Second) => number): number => sum(group.map(count)) / lengthOf(group);

export const secondsPerPoint = (timeline: readonly Second[]): number => Math.ceil(timeline.length / MOST_POINTS);

export function plotsOf(timeline: readonly Second[], latency: Histogram): Markup[] {
  const size = secondsPerPoint(timeline);
  const groups = Array.from({ length: Math.ceil(timeline.length / size) || 0 }, (_, at) =>
    timeline.slice(at * size, (at + 1) * size),
  ).filter((group) => lengthOf(group) > 0);
  const x = timeAxis(lengthOf(timeline));
  return [
    plotOrNote('Responses a second', x, countAxis, throughputLines(groups), 'No response came.'),
    plotOrNote('Latency', x, latencyAxis, latencyLines(groups), 'No latency was measured.'),
    plotOrNote('Errors a second', x, countAxis, errorLines(groups), 'No failure, and no status of 4xx or 5xx.'),
    percentilePlot(latency),
  ];
}

/** Lines that never leave 0 are left out. */
function plotOrNote(title: string, x: Axis, axisFor: (values: number[]) => Axis, all: Line[], note: string): Markup {
  const lines = all.filter(({ points }) => points.some(([, value]) => value));
  if (lines.length === 0) return markup`<section><h2>${title}</h2><p class="empty">${note}</p></section>`;
  const y = axisFor(lines.flatMap(({ points }) => points.flatMap(([, value]) => value ?? [])));
  return drawPlot({ title, x, y, lines });
}

/** A point is in the middle of its time. That of a run which has only one is drawn out over all of it. */
function over(groups: readonly Group[], valueOf: (group: Group) => number | undefined): Line['points'] {
  if (groups.length === 1) return [0, lengthOf(groups[0])].map((at) => [at, valueOf(groups[0])]);
  return groups.map((group) => [group[0].second + lengthOf(group) / 2, valueOf(group)]);
}

function throughputLines(groups: readonly Group[]): Line[] {
  const mean = over(groups, (group) => rateOf(group, ({ responses }) => responses));
  if (groups.every((group) => group.length === 1)) return [{ name: 'responses', colour: 'blue', points: mean }];
  const least = over(groups, (group) => Math.min(...group.map(({ responses, seconds }) => responses / seconds)));
  return [
    { name: 'mean', colour: 'blue', points: mean },
    { name: 'slowest second', colour: 'grey', points: least },
  ];
}

function latencyLines(groups: readonly Group[]): Line[] {
  const line = (name: 'p50' | 'p90' | 'p99' | 'max', colour: Line['colour']): Line => {
    const points = over(groups, (group) => {
      const values = group.flatMap(({ latencyMs }) => latencyMs?.[name] ?? []);
      return values.length > 0 ? Math.max(...values) : undefined;
    });
    return { name, colour, points };
  };
  return [line('p50', 'blue'), line('p90', 'green'), line('p99', 'amber'), line('max', 'grey')];
}

function errorLines(groups: readonly Group[]): Line[] {
  const line = (name: string, colour: Line['colour'], count: (second: Second) => number): Line => {
    return { name, colour, points: over(groups, (group) => rateOf(group, count)) };
  };
  return [
    line('failures', 'red', ({ failures }) => failures),
    line('status 5xx', 'purple', ({ statuses }) => statuses['5xx'] ?? 0),
    line('status 4xx', 'amber', ({ statuses }) => statuses['4xx'] ?? 0),
  ];
}

/** It goes as far into the tail as there are requests to tell of it. `latency` is in microseconds. */
function percentilePlot(latency: Histogram): Markup {
  const nines = Math.min(Math.max(Math.ceil(Math.log10(2 * latency.count)), 1), MOST_NINES);
  const points = Array.from({ length: latency.count > 0 ? nines * POINTS_PER_NINE + 1 : 0 }, (_, step) => {
    const at = step / POINTS_PER_NINE;
    return [at, (step === 0 ? latency.min : latency.percentile(rankOf(at))) / 1000] as const;
  });
  const lines: Line[] = [{ name: 'whole run', colour: 'blue', points }];
  return plotOrNote('Latency by percentile', percentileAxis(nines), latencyAxis, lines, 'No latency was measured.');
}
