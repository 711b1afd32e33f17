import { execFile } from 'node:child_process';
import { rejects } from 'node:assert';
import { promisify } from 'node:util';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { asText, batch, Code, toFile, Url } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { collect, pages, world } from './world.js';

const url = 'http://a.test/';
const viaJson = (value) => JSON.parse(JSON.stringify(value));

test("a result has its item's meta, whatever became of it", async () => {
  const { site, run } = world();
  site('a.test');
  const meta = { depth: 2 };
  const results = await run([{ url, meta }, { url, meta: 0, timeout: 1 }, url], { concurrency: 1 });
  assert.equal(
    results.map((result) => [result.meta, result.error?.code]),
    [
      [meta, undefined],
      [0, Code.BadFunctionArgument],
      [undefined, undefined],
    ],
  );
  assert.is(results[0].meta, meta);
  assert.match(results[1].error.message, '"timeout"');
});

test('stats count every item once', async () => {
  const { sim, site, start } = world();
  site('a.test', { ms: 1000 });
  site('busy.test', { answer: () => ({ status: 503 }) });
  site('quick.test');
  const urls = ['http://quick.test/', 'http://a b/', 'http://busy.test/', ...pages('a.test', 5)];
  const run = start(urls, { perHost: 2, retries: 1 });
  const results = run[Symbol.asyncIterator]();
  await results.next();
  await sim.sleep(100);
  const calm = { taken: 8, retries: 1, failed: 1, paused: false, lookAheadFull: false, blockedBy: undefined };
  assert.equal(run.stats(), { ...calm, waiting: 4, running: 2, unread: 1, succeeded: 1 });
  await collect(results);
  assert.equal(run.stats(), { ...calm, waiting: 0, running: 0, unread: 0, succeeded: 7 });
});

test('a pause starts no request, not even a redirect, and lets those under way end', async () => {
  const { sim, site, start, log } = world();
  site('a.test', {
    ms: 100,
    answer: ({ path }) => (path === '/1' ? { status: 302, headers: { Location: '/x' } } : {}),
  });
  const run = start(pages('a.test', 3), { perHost: 2, defaults: { followRedirects: true, timeoutMs: 1000 } });
  sim.setTimer(50, () => run.pause());
  sim.setTimer(9000, () => run.resume());
  const ends = [];
  for await (const { response } of run) ends.push(`${response.status} ${Math.round(sim.now())} ${run.stats().paused}`);
  assert.equal(ends, ['200 100 true', '200 9100 false', '200 9100 false']);
  assert.equal(log.map(({ path, at }) => `${path} ${at}`).sort(), ['/0 0', '/1 0', '/2 9000', '/x 9000']);
});

test('a paused batch keeps the process alive, and lets it end when it is stopped', async () => {
  const program = `import { batch } from 'hawser';
    const run = batch(['bad url'], { signal: AbortSignal.timeout(50) });
    run.pause();
    try { for await (const _ of run); } catch (error) { console.log(error.name, run.pending()); }`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program]);
  assert.is(stdout, "TimeoutError [ 'bad url' ]\n");
});

test('stats name the host that fills the look-ahead, and withdraw makes way for the others', async () => {
  const { sim, site, start, times } = world();
  site('slow.test', { ms: 10_000 });
  site('other.test');
  const source = [...pages('slow.test', 30), 'http://other.test/'];
  const run = start(source.values(), { perHost: 1, lookAhead: 10 });
  const results = collect(run);
  const later = [];
  await sim.sleep(100);
  assert.equal([run.stats().lookAheadFull, run.stats().blockedBy], [true, 'slow.test']);
  for (let host; (host = run.stats().blockedBy); await sim.sleep(100)) later.push(...run.withdraw(host));
  const done = (await results).map((result) => result.url);
  assert.equal([times('other.test'), later.length], [[200], 20]);
  assert.equal([...done, ...later].sort(), source.sort());
});

test('withdraw takes an item that waits for a retry too, and lets the loop end', async () => {
  const { sim, site, start } = world();
  site('a.test', { answer: () => ({ status: 503 }) });
  const run = start([url], { retries: 1 });
  const results = collect(run);
  await sim.sleep(100);
  assert.equal([run.withdraw('a.test'), await results, run.pending(), Math.round(sim.now())], [[url], [], [], 100]);
});

test('wherever a batch is stopped, its results and the JSON of what is pending make up the whole list', async () => {
  const stops = fc.record({ atMs: fc.nat(300), afterResults: fc.integer({ min: 1, max: 20 }), lazy: fc.boolean() });
  const property = fc.asyncProperty(stops, async ({ atMs, afterResults, lazy }) => {
    const { sim, site, start, run } = world();
    const answers = [{}, { status: 503 }, { status: 302, headers: { Location: 'http://h0.test/' } }];
    for (const host of [0, 1, 2]) site(`h${host}.test`, { ms: 5 + host * 13, answer: () => answers[host] });
    const items = Array.from({ length: 24 }, (_, at) => ({ url: new URL(`http://h${at % 3}.test/`), meta: { at } }));
    const options = { concurrency: 4, perHost: 2, lookAhead: 5, hostDelayMs: 9, retries: 1, retryDelayMs: 50 };
    const controller = new AbortController();
    sim.setTimer(atMs, () => controller.abort());
    const defaults = { followRedirects: true };
    const first = start(lazy ? items.values() : items, { ...options, defaults, signal: controller.signal });
    const results = [];
    try {
      for await (const result of first) if ((await sim.sleep(7), results.push(result)) === afterResults) break;
    } catch (error) {
      assert.is(error.name, 'AbortError');
    }
    const untaken = lazy ? items.slice(first.stats().taken) : [];
    results.push(...(await run([...viaJson(first.pending()), ...untaken])));
    assert.equal(
      results.map(({ meta }) => meta.at).sort((a, b) => a - b),
      [...items.keys()],
    );
  });
  await fc.assert(property, { numRuns: 40, seed: 1 });
});

test('an item that an async source gives as the batch stops is pending', async () => {
  const { sim, start } = world();
  async function* source() {
    yield (await sim.sleep(100), url);
  }
  const controller = new AbortController();
  const run = start(source(), { signal: controller.signal });
  sim.setTimer(50, () => controller.abort());
  await rejects(collect(run));
  await sim.sleep(100);
  assert.equal([run.pending(), run.stats().taken], [[url], 1]);
});

test('pending gives the very items, or what they were when they were taken', () => {
  const run = batch([]);
  const [kept, reused] = [{ url, headers: { A: '1' }, meta: [1] }, { url: `${url}1` }];
  for (const item of [kept, reused, new Url(`${url}2`), null]) run.push(item);
  reused.url = `${url}changed`;
  assert.equal(run.pending(), [kept, { url: `${url}1` }, `${url}2`, null]);
  assert.is(run.pending()[0], kept);
});

test('bytes, forms, headers, dates and Infinity come back from JSON, as a real server sees them', async () => {
  const server = await httpServer(async (request, response) => {
    const { 'content-type': type, 'x-a': a, 'if-modified-since': since } = request.headers;
    response.end(JSON.stringify([request.method, type, a, since, Buffer.concat(await request.toArray())]));
  });
  const items = [
    { body: Buffer.of(0, 255), maxBodyBytes: Infinity },
    { body: new Uint8Array([1, 2, 3]).subarray(1) },
    { body: ['a', Uint8Array.of(200)] },
    { body: new URLSearchParams({ q: 'a b' }) },
    { headers: new Headers({ 'X-A': '1' }) },
    { headers: new Map([['X-A', '2']]), timeCondition: { modifiedSince: new Date(1e12) } },
  ].map((options, meta) => ({ url: new URL(server.url), meta, ...options }));
  const echoes = async (source) =>
    (await collect(batch(source, { perHost: 1, defaults: { content: asText() } }))).map(
      ({ meta, response }) => `${meta} ${response.content}`,
    );
  const saved = viaJson(batch(items).pending());
  assert.equal(await echoes(saved), await echoes(items));
  assert.equal(viaJson(batch(saved).pending()), saved);
  assert.equal(saved[0].body, { $bytes: 'AP8=' });
  const [damaged] = await collect(batch([{ ...saved[0], body: { $bytes: 'AP8*' } }]));
  assert.match(damaged.error.message, '"body"');
});

test('an option that JSON cannot hold is named, and not dropped', () => {
  const options = { allowAddress: () => false, content: toFile('/a'), body: Readable.from([]), dns: { resolver() {} } };
  for (const [name, value] of Object.entries(options)) {
    const pending = batch([{ url, [name]: value }]).pending();
    assert.throws(() => JSON.stringify(pending), new RegExp(`cannot hold the option "${name}"`));
    assert.ok(name in pending[0]);
  }
});

test('an item that has a part of a file is pending with its version', async () => {
  const { sim, site, start } = world();
  const answer = (_request, _count, peer) => {
    peer.send('HTTP/1.1 200 OK\r\nETag: "1"\r\nContent-Length: 9\r\n\r\nhalf');
    peer.close();
  };
  site('a.test', { answer });
  const run = start([url], { retries: 1, defaults: { content: toFile('/file', { resume: true }) } });
  const results = collect(run);
  await sim.sleep(400);
  assert.equal(viaJson(run.pending()), [{ url, resumeVersion: { size: 9, etag: '"1"' } }]);
  await results;
});

test.run();
