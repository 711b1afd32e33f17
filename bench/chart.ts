// The chart of the manual. It has a panel for each release of Node, so the figures of each are kept between runs.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

const CHART = 'docs/benchmark.svg';
const KEPT = '.cache/benchmark.json';
const COLOURS = { hawser: '#0b6e99', 'undici dispatch': '#e0a458' };
const [LEFT, PANEL, TOP, BAR, GAP] = [300, 260, 92, 13, 10];
/** A longer bar is cut off at this ratio, and drawn with a break. */
const [LONGEST, SCALE] = [2.75, 78];
const GROUP = Object.keys(COLOURS).length * BAR + GAP;

const text = (x, y, words, more = '') => `<text x="${x}" y="${y}"${more}>${words}</text>`;
const box = (x, y, width, name) =>
  `<rect x="${x}" y="${y}" width="${width}" height="${BAR - 2}" fill="${COLOURS[name]}"/>`;
const breakAt = (x, y) => `<path d="M${x} ${y - 1}l-6 ${BAR}" stroke="white" stroke-width="4"/>`;

/** Takes this Node's `{ title, figures }` for each row, and draws them beside those that other releases last had. */
export function updateChart(rows, libcurl) {
  const kept = existsSync(KEPT) ? JSON.parse(readFileSync(KEPT, 'utf8')) : {};
  kept[parseInt(process.versions.node)] = { libcurl, rows };
  mkdirSync('.cache', { recursive: true });
  writeFileSync(KEPT, JSON.stringify(kept));
  const panels = Object.entries(kept).filter(([, run]) => run.libcurl === libcurl);
  if (panels.length < 2) return console.log(`\n${CHART} needs both make bench and make bench-node-24`);
  writeFileSync(CHART, draw(rows, panels, libcurl));
  console.log(`\nDrew ${CHART}`);
}

function draw(rows, panels, libcurl) {
  const titles = rows.map(({ title }) => title);
  const [width, height] = [LEFT + PANEL * panels.length, TOP + titles.length * GROUP];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="${width}" height="${height}" fill="white"/>`,
    text(LEFT, 22, `CPU for a request, as a ratio to ${libcurl} (less is better)`, ' font-weight="bold"'),
    ...Object.keys(COLOURS).flatMap((name, at) => [
      box(LEFT + 90 * at, 34, 11, name),
      text(LEFT + 90 * at + 16, 44, name),
    ]),
    ...titles.map((title, row) => text(LEFT - 10, TOP + row * GROUP + BAR + 3, title, ' text-anchor="end"')),
    ...panels.flatMap(([release, run], at) => panel(LEFT + at * PANEL, `Node ${release}`, titles, run.rows)),
    '</svg>\n',
  ].join('\n');
}

function panel(left, heading, titles, rows) {
  const bars = titles.flatMap((title, row) =>
    Object.keys(COLOURS).flatMap((name, at) => {
      const ratio = rows.find((each) => each.title === title)?.figures.find((each) => each.name === name).ratio;
      if (ratio === undefined) return [];
      const [y, width] = [TOP + row * GROUP + at * BAR, Math.round(Math.min(ratio, LONGEST) * SCALE)];
      const label = text(left + Math.max(width, SCALE) + 5, y + BAR - 3, ratio.toFixed(2));
      return [box(left, y, width, name), ...(ratio > LONGEST ? [breakAt(left + width - 12, y)] : []), label];
    }),
  );
  return [
    text(left, TOP - 24, heading, ' font-weight="bold"'),
    ...bars,
    text(left + SCALE, TOP - 9, 'libcurl', ' text-anchor="middle"'),
    `<path d="M${left + SCALE} ${TOP - 5}v${titles.length * GROUP}" stroke="#333"/>`,
  ];
}
