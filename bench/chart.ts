const COLOURS = { hawser: '#0b6e99', libcurl: '#9aa4ab', 'undici dispatch': '#e0a458' };
const [WIDTH, LEFT, TOP, BAR, GAP, RIGHT] = [760, 290, 64, 13, 14, 50];

/** An SVG with a group of bars for each `{ title, figures }`. */
export function drawChart(rows) {
  const names = Object.keys(COLOURS);
  const ratios = rows.map(({ figures }) => names.map((name) => figures.find((each) => each.name === name).ratio));
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(...ratios.flat());
  const group = names.length * BAR + GAP;
  const height = TOP + rows.length * group;
  const text = (x, y, words, more = '') => `<text x="${x}" y="${y}"${more}>${words}</text>`;
  const box = (x, y, width, name) =>
    `<rect x="${x}" y="${y}" width="${width}" height="${BAR - 2}" fill="${COLOURS[name]}"/>`;

  const legend = names.flatMap((name, at) => [box(LEFT + 90 * at, 36, 11, name), text(LEFT + 90 * at + 16, 46, name)]);
  const bars = rows.flatMap(({ title }, row) => [
    text(LEFT - 10, TOP + row * group + 2 * BAR - 3, title, ' text-anchor="end"'),
    ...names.flatMap((name, at) => {
      const [y, width] = [TOP + row * group + at * BAR, Math.round(ratios[row][at] * scale)];
      return [box(LEFT, y, width, name), text(LEFT + width + 5, y + BAR - 3, ratios[row][at].toFixed(2))];
    }),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="${WIDTH}" height="${height}" fill="white"/>`,
    text(LEFT, 22, 'CPU per request, as a ratio to libcurl (less is better)', ' font-weight="bold"'),
    ...legend,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
