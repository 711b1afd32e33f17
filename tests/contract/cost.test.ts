// Rule 2. Cost is counted in blocks of code that ran, as V8's coverage reports them, so no clock is involved.
import { readFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const inspector = new Session();
inspector.connect();
inspector.post('Profiler.enable');
inspector.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

// Only code that is compiled from here on has counters.
const { Harness } = await import('./harness.js');
const { serveHttp } = await import('../support/sim-http.js');
const { serveHttp2 } = await import('../support/sim-http2.js');

/** A splay tree's cost is amortized: its first few steps pay for the insertions, so only the later ones count. */
const [ROUNDS, COUNTED] = [15, 5];

const headings = new Map();

/** The source file of a piece of code. In the runner's compiled files, a comment above each part names it. */
function sourceAt(url, offset) {
  if (!url.includes('/.cache/')) return url;
  if (!headings.has(url)) headings.set(url, [...readFileSync(new URL(url), 'utf8').matchAll(/^\/\/ (\S+\.c?ts)$/gm)]);
  return headings.get(url).findLast(({ index }) => index < offset)?.[1] ?? '';
}

/** How many of the engine's blocks have run since the last call. */
function blocksRun() {
  let count = 0;
  inspector.post('Profiler.takePreciseCoverage', (_error, { result }) => {
    for (const { url, functions } of result)
      for (const { startOffset, count: runs } of functions.flatMap(({ ranges }) => ranges))
        if (runs > 0 && /(^|\/)lib\/(?!platform)|tinyqueue/.test(sourceAt(url, startOffset))) count += runs;
  });
  return count;
}

/** The median cost of one transfer's answer, and of all that follows from it, among `count` that wait. */
async function costOfAnAnswer(count, { limits, urlOf }) {
  const harness = new Harness(limits, { latencyMs: 0 });
  const { sim } = harness;
  const answers = [];
  serveHttp(sim, 'http://10.0.0.1', (_request, peer) => void answers.push(() => peer.send('HTTP/1.1 204 OK\r\n\r\n')));
  serveHttp2(sim, 'https://10.0.0.1', (request, h2) => void answers.push(() => h2.respond(request)));
  const options = { timeoutMs: 60_000, queueTimeoutMs: 60_000, connectTo: ['::10.0.0.1:'] };
  for (let number = 0; number < count; number++) harness.add(urlOf(number), options);
  await sim.sleep(100);
  const costs = [];
  for (let round = 0; round < ROUNDS; round++) {
    answers.shift()();
    await sim.sleep(100);
    if (round >= ROUNDS - COUNTED - 1) costs.push(blocksRun());
  }
  assert.is(harness.multi.stats().succeeded, ROUNDS);
  harness.multi.close();
  return costs.slice(1).sort((a, b) => a - b)[COUNTED >> 1];
}

const BACKGROUNDS = {
  running: { urlOf: () => 'http://a.test/' },
  'running as HTTP/2 streams': { limits: { maxStreams: 10_000 }, urlOf: () => 'https://a.test/' },
  'queued for one host': { limits: { maxHostConnections: 2 }, urlOf: () => 'http://a.test/' },
  'queued for a stream': { limits: { maxConnections: 1, maxStreams: 2 }, urlOf: () => 'https://a.test/' },
  'queued, each for its own host': { limits: { maxConnections: 2 }, urlOf: (number) => `http://a${number}.test/` },
};

for (const [name, background] of Object.entries(BACKGROUNDS)) {
  test(`rule 2: an answer costs about the same with 20 or 3,000 transfers ${name}`, async () => {
    const [few, many] = [await costOfAnAnswer(20, background), await costOfAnAnswer(3000, background)];
    // Heaps and the splay tree add a logarithm. One look at each transfer would add 3,000.
    assert.ok(few > 100 && many < few + 500, `${few} blocks among 20, and ${many} among 3,000`);
  });
}

test('rule 2: a freed slot goes to a transfer that can use it, past those that cannot', async () => {
  const harness = new Harness({ maxConnections: 2, maxHostConnections: 1 });
  const { sim } = harness;
  const busy = serveHttp(sim, 'http://busy.test', () => undefined);
  const free = serveHttp(sim, 'http://free.test', () => undefined);
  serveHttp(sim, 'http://quick.test');
  for (const host of ['busy', 'quick', 'busy', 'busy', 'free', 'free']) harness.add(`http://${host}.test/`);
  await sim.sleep(100);
  assert.equal([busy.requests.length, free.requests.length, harness.multi.stats().queued], [1, 1, 3]);
  harness.checker.close();
  await harness.finish();
});

test.run();
