import type { Axis } from './axes.js';
import { markup, type Markup } from './markup.js';

/** Without `y`, the line has a gap. */
export type Point = readonly [x: number, y: number | undefined];

export interface Line {
  readonly name: string;
  /** A class of the style sheet. */
  readonly colour: 'blue' | 'green' | 'amber' | 'red' | 'purple' | 'grey';
  readonly points: readonly Point[];
}

export interface Plot {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly lines: readonly Line[];
}

const [WIDTH, HEIGHT] = [540, 220];
const [LEFT, RIGHT, TOP, BOTTOM] = [54, WIDTH - 26, 10, HEIGHT - 24];
/** A line with more points has no room for a dot on each. */
const MOST_DOTS = 40;

const between = (from: number, to: number, share: number): string => (from + (to - from) * share).toFixed(1);

export function drawPlot({ title, x, y, lines }: Plot): Markup {
  const across = (value: number): string => between(LEFT, RIGHT, x.position(value));
  const up = (value: number): string => between(BOTTOM, TOP, y.position(value));
  const rows = y.ticks.map(
    ({ value, label }) => markup`<path class="grid" d="M${LEFT} ${up(value)}H${RIGHT}"/>
<text x="${LEFT - 8}" y="${up(value)}" dy="4" text-anchor="end">${label}</text>`,
  );
  const columns = x.ticks.map(
    ({ value, label }) => markup`<path class="grid" d="M${across(value)} ${BOTTOM}v5"/>
<text x="${across(value)}" y="${BOTTOM + 18}" text-anchor="middle">${label}</text>`,
  );
  const paths = lines.map((line) =>
    drawLine(
      line,
      line.points.map(([at, value]) => (value === undefined ? undefined : `${across(at)} ${up(value)}`)),
    ),
  );
  const legend = lines.map(({ name, colour }) => markup`<span><i class="${colour}"></i>${name}</span>`);
  // The first line is drawn last, and so lies on top.
  return markup`<section><h2>${title}</h2><p class="legend">${legend}</p>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${rows}${columns}${paths.reverse()}</svg>
</section>`;
}

/** A point between two gaps has no line, and is always given a dot. */
function drawLine({ name, colour }: Line, places: readonly (string | undefined)[]): Markup {
  const steps = places.map((place, at) => place && `${places[at - 1] ? 'L' : 'M'}${place}`);
  const dots = places
    .filter((place, at) => place && (places.length <= MOST_DOTS || !(places[at - 1] || places[at + 1])))
    .map((place) => `M${place}h0`);
  return markup`
<g class="${colour}"><title>${name}</title><path class="line" d="${steps}"/><path class="dots" d="${dots}"/></g>`;
}
