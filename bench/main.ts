// Runs the rows that are named as arguments, or all. ROUNDS and CLIENTS, in the environment, narrow a run further.
import { cpus } from 'node:os';
import { updateChart } from './chart.js';
import { ROWS } from './rows.js';
import { buildLibcurl } from './runners.js';
import { stopServers } from './site.js';

const MEASURES = {
  cpuSeconds: 'CPU',
  threadCpuSeconds: "the calling thread's CPU",
  seconds: 'time',
  slowFrameMs: "the 99th percentile of a frame's time",
};

const isCharted = ({ clients }) => 'libcurl' in clients && 'undici dispatch' in clients;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const ratioText = (ratio) => ratio.toFixed(ratio < 10 ? 2 : 0);
const rounded = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/** The clients take turns, so that a slow spell of the machine falls on all of them. */
async function measure({ clients, job, rounds = 5, against = 'libcurl' }) {
  const wanted = (name) => name === against || new RegExp(process.env.CLIENTS ?? '').test(name);
  const runs = new Map(Object.keys(clients).flatMap((name) => (wanted(name) ? [[name, []]] : [])));
  const settings = await job();
  for (let round = 0; round < Number(process.env.ROUNDS ?? rounds); round++) {
    for (const [name, results] of runs) results.push(await clients[name](settings));
  }
  return runs;
}

function compare(runs, { against = 'libcurl', by = 'cpuSeconds' }) {
  const cpu = by === 'threadCpuSeconds' ? by : 'cpuSeconds';
  const cost = (result) => result[by] / result.requests;
  return Array.from(runs, ([name, results]) => {
    const ratios = results.map((result, round) => cost(result) / cost(runs.get(against)[round]));
    return {
      name,
      ratio: median(ratios),
      range: [Math.min(...ratios), Math.max(...ratios)],
      cpuMicroseconds: median(results.map((result) => (1e6 * result[cpu]) / result.requests)),
      rate: median(results.map(({ seconds, requests }) => requests / seconds)),
      peakMb: median(results.map(({ peakMb }) => peakMb)),
      note: results.at(-1).note,
    };
  });
}

function print({ title, target, against = 'libcurl', by = 'cpuSeconds' }, figures) {
  const verdict = target && ` (target ${target.toFixed(2)}: ${figures[0].ratio <= target ? 'met' : 'MISSED'})`;
  console.log(`\n${title}: ${MEASURES[by]} as a ratio to ${against}${verdict ?? ''}`);
  const line = (name, cells, note = '') =>
    console.log(`  ${name.padEnd(24)}${cells.map((cell) => cell.padStart(12)).join('')}  ${note}`.trimEnd());
  line('', ['ratio', 'range', 'CPU µs', 'requests/s', 'peak MB']);
  for (const { name, ratio, range, cpuMicroseconds, rate, peakMb, note } of figures) {
    const spread = range.map(ratioText).join('-');
    line(name, [ratioText(ratio), spread, ...[cpuMicroseconds, rate, peakMb].map(rounded)], note);
  }
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROWS);
const unknown = names.find((name) => !ROWS[name]);
if (unknown) throw new Error(`There is no row "${unknown}". There are: ${Object.keys(ROWS).join(' ')}`);
if (cpus().length < 2) throw new Error('The benchmark needs two cores');

const libcurlVersion = buildLibcurl();
console.log(`Node ${process.version} on ${cpus()[0].model}\n${libcurlVersion}`);
const results = [];
try {
  for (const row of names.map((name) => ROWS[name])) {
    const runs = await measure(row);
    const figures = compare(runs, row);
    print(row, figures);
    if (row.also) print({ ...row, ...row.also }, compare(runs, { ...row, ...row.also }));
    if (isCharted(row)) results.push({ title: row.title, figures });
  }
} finally {
  await stopServers();
}
if (results.length === Object.values(ROWS).filter(isCharted).length && !process.env.CLIENTS) {
  updateChart(results, libcurlVersion.split(' ')[0].replace('/', ' '));
}
