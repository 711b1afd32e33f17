// Imports run down, and never in a circle. docs/architecture.md draws the floors.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MOVES, Stage } from '../../lib/multi/stages.js';

const architecture = readFileSync('docs/architecture.md', 'utf8');

/** The rooms of each floor, from the ground up, as the diagram has them. */
const FLOORS = Array.from(architecture.matchAll(/^│ \d +│(.*)│$/gm), ([, rooms]) => rooms.trim().split(/ +/)).reverse();

const floorOf = (path) => FLOORS.findIndex((rooms) => rooms.includes(path.replace('lib/', '').split('/')[0]));
const roomOf = (path) => /^(include-types|lib\/(protocols\/|platform\/)?[^/]+)/.exec(path)[0];

const files = ['lib', 'include-types']
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, name)))
  .filter((path) => /\.c?ts$/.test(path));

/** Also `import './x.js'`, `import('./x.js')` and `require`. A path into `hawser` itself counts as one to the index. */
const IMPORT = /(^(?:import|export) type [^;]*? )?\b(?:from |import |import\(|require\()'(\.[^']+|hawser\b[^']*)'/gm;

const imports = files.flatMap((from) =>
  Array.from(readFileSync(from, 'utf8').matchAll(IMPORT), ([, typeOnly, path]) => {
    const to = path.startsWith('.') ? join(dirname(from), path.replace(/js$/, 'ts')) : 'lib/index.ts';
    return { from, to, typeOnly };
  }),
);
const crossings = imports.filter(({ from, to }) => roomOf(from) !== roomOf(to));
const breaking = (rule) => crossings.filter(rule).map(({ from, to }) => `${from} imports ${to}`);

/** A circle among these `[from, to]` pairs, or nothing. */
function circleIn(edges) {
  const cleared = new Set();
  const visit = (path) => {
    const node = path.at(-1);
    if (path.indexOf(node) < path.length - 1) return path.slice(path.indexOf(node)).join(' > ');
    if (cleared.has(node)) return undefined;
    for (const [from, to] of edges) {
      const circle = from === node && visit([...path, to]);
      if (circle) return circle;
    }
    return void cleared.add(node);
  };
  return edges.map(([from]) => visit([from])).find(Boolean);
}

/** The entry point hands out `batch` too. */
const isExport = ({ from, to }) => from === 'lib/index.ts' && roomOf(to) === 'lib/batch';

/** The I/O thread of a ThreadPlatform runs a NodePlatform. */
const runsNodePlatform = ({ from, to }) => roomOf(from) === 'lib/platform/thread' && roomOf(to) === 'lib/platform/node';

test('every file has a floor, and every room of the diagram has files', () => {
  assert.equal(
    FLOORS.flat().filter((room) => !files.some((path) => path.replace('lib/', '').startsWith(room))),
    [],
  );
  assert.ok(crossings.length > 100);
  assert.equal(
    files.filter((path) => floorOf(path) === -1),
    [],
  );
});

test('no import goes up', () => {
  assert.equal(
    breaking((edge) => floorOf(edge.to) > floorOf(edge.from) && !isExport(edge)),
    [],
  );
});

test('the engine, the protocols, the platforms and the content handlers meet only through include-types', () => {
  assert.equal(
    breaking(({ from, to }) => floorOf(from) === 3 && floorOf(to) === 3 && !runsNodePlatform({ from, to })),
    [],
  );
});

test('the programs know the engine only by its public API', () => {
  assert.equal(
    breaking(({ from, to }) => floorOf(from) === 5 && [2, 3].includes(floorOf(to))),
    [],
  );
});

test('no rooms import each other in a circle', () => {
  const edges = crossings.filter((edge) => !isExport(edge)).map(({ from, to }) => [roomOf(from), roomOf(to)]);
  assert.is(circleIn(edges), undefined);
});

test("no files import each other in a circle, not even for types, but those of the pool's data structure", () => {
  assert.is(circleIn([...'abc'].map((from, at) => [from, 'bcb'[at]])), 'b > c > b');
  const merged = (path) => path.replace(/pool\/(bundle|slot|waiter)\.ts$/, 'pool/(structure)');
  const edges = imports.map(({ from, to }) => [merged(from), merged(to)]).filter(([from, to]) => from !== to);
  assert.is(circleIn(edges), undefined);
  assert.is(circleIn(imports.filter(({ typeOnly }) => !typeOnly).map(({ from, to }) => [from, to])), undefined);
});

test('the diagram of the stages has the legal moves', () => {
  const drawn = Array.from(architecture.matchAll(/^ +(\w+) --> (\w+)/gm), ([, from, to]) => `${from} ${to}`);
  const names = Object.keys(Stage);
  const legal = Object.entries(MOVES).flatMap(([from, all]) => all.map((to) => `${names[from]} ${names[to]}`));
  assert.equal(drawn.sort(), legal.sort());
});

test('the files that docs/architecture.md names exist', () => {
  const named = Array.from(architecture.matchAll(/`([\w/.-]+\.(?:ts|js))`/g), ([, path]) => path);
  assert.ok(named.length > 10);
  assert.equal(
    named.filter((path) => !existsSync(path) && !existsSync(join('lib', path))),
    [],
  );
});

test.run();
