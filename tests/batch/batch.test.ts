import { getEventListeners } from 'node:events';
import { readFileSync } from 'node:fs';
import { rejects } from 'node:assert';
import fc from 'fast-check';
import { asText, batch, Code, Url } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { collect, pages, world } from './world.js';

function endless(host) {
  const state = { pulled: 0, closed: false };
  state.items = (function* () {
    try {
      for (;;) yield `http://${host}/${state.pulled++}`;
    } finally {
      state.closed = true;
    }
  })();
  return state;
}

test('it takes strings, URL objects and options, on real sockets', async () => {
  const { url } = await httpServer((request, response) => response.end(`${request.method} ${request.url}`));
  const items = [`${url}/a`, new URL(`${url}/b`), new Url(`${url}/c`), { url: `${url}/d`, method: 'DELETE' }];
  const results = await collect(batch(items, { perHost: 1, defaults: { content: asText() } }));
  assert.equal(
    results.map((result) => [result.url, result.response.content, result.error, items.indexOf(result.item)]),
    ['GET /a', 'GET /b', 'GET /c', 'DELETE /d'].map((text, at) => [url + text.slice(-2), text, undefined, at]),
  );
});

test('results come as they finish, and an empty source gives none', async () => {
  const { site, run } = world();
  site('slow.test', { ms: 100 });
  site('quick.test');
  const results = await run(['http://slow.test/', 'http://quick.test/']);
  assert.equal([results[0].url, results[1].url], ['http://quick.test/', 'http://slow.test/']);
  assert.equal([await run([]), await run((async function* () {})())], [[], []]);
});

test('a bad item is a result', async () => {
  const { sim, site, run } = world();
  sim.files.set('/secret', 'text');
  site('a.test', { answer: () => ({ status: 302, headers: { Location: 'ftp://a.test/' } }) });
  const cases = new Map([
    ['http://a b/', Code.UrlMalformed],
    ['', Code.UrlMalformed],
    ['file:///secret', Code.UnsupportedProtocol],
    ['http://nowhere.test/', Code.CouldNotResolveHost],
    [{ url: 'http://a.test/', followRedirects: true }, Code.UnsupportedProtocol],
    ...[null, undefined, 7, {}, new Url(), { url: 7 }].map((item) => [item, Code.BadFunctionArgument]),
    [{ url: 'http://a.test/', timeout: 1 }, Code.BadFunctionArgument],
    ['http://a.test/', undefined],
  ]);
  const results = await run(cases.keys());
  assert.is(results.length, cases.size);
  for (const { item, error } of results) assert.is(error?.code, cases.get(item), error?.message);
});

test('a server that never answers is a timeout by default', async () => {
  const { sim, site, run } = world();
  site('a.test', { ms: Infinity });
  assert.is((await run(['http://a.test/']))[0].error.code, Code.OperationTimedOut);
  assert.is(Math.round(sim.now() / 1000), 120);
});

test('a slow host and a delayed host hold up no other', async () => {
  const { site, run, times } = world();
  site('slow.test', { ms: 10_000 });
  site('delayed.test');
  site('other.test');
  const source = [...pages('slow.test', 50), ...pages('delayed.test', 3), 'http://other.test/'].values();
  await run(source, { concurrency: 3, perHost: 2, hostDelayMs: 500 });
  assert.equal([times('other.test'), times('delayed.test')], [[0], [0, 500, 1000]]);
});

test('every spelling of a host counts as that host', async () => {
  const { sim, run } = world();
  const hosts = [
    'xn--bcher-kva.test',
    'BÜCHER.test',
    'u:p@bücher.test:81',
    'xn--bcher-kva.test.',
    'XN--BCHER-KVA.test',
  ];
  await run([...hosts.map((host) => `http://${host}/`), 'bücher.test/x'], { hostDelayMs: 1000 });
  assert.is(Math.round(sim.now() / 1000), 5);
});

test('it reads no more than it can start, and waits for a slow consumer', async () => {
  const { sim, site, start, log } = world();
  site('a.test');
  const source = endless('a.test');
  const results = start(source.items, { concurrency: 4 });
  await sim.sleep(1000);
  assert.is(source.pulled, 0);
  let read = 0;
  for await (const { error } of results) {
    await sim.sleep(1000);
    assert.ok(!error && source.pulled <= ++read + 4 && log.length === source.pulled);
    if (read === 20) break;
  }
  assert.ok(source.closed);
});

test('behind a busy host it reads only as far as lookAhead', async () => {
  const { site, start } = world();
  site('a.test', { ms: 10 });
  const source = endless('a.test');
  const results = start(source.items, { perHost: 1, lookAhead: 50 })[Symbol.asyncIterator]();
  await results.next();
  assert.is(source.pulled, 52);
  await results.return();
});

test('an async source that is waiting holds up no result', async () => {
  const { sim, site, start } = world();
  site('a.test');
  async function* source() {
    for (const url of pages('a.test', 2)) yield (await sim.sleep(1000), url);
    await sim.sleep(1000);
  }
  const seen = [];
  for await (const { response } of start(source())) seen.push([response.status, Math.round(sim.now())]);
  assert.equal(seen.flat(), [200, 1000, 200, 2000]);
});

test('what is pushed while the last result is handled still runs', async () => {
  const { sim, site, start, log } = world();
  site('a.test');
  const run = start([]);
  run.push('http://a.test/');
  for await (const { url } of run) {
    await sim.sleep(10);
    if (log.length < 3) run.push(`${url}x`);
  }
  assert.equal(log.map(({ path }) => path).join(' '), '/ /x /xx');
  assert.throws(() => run.push('http://a.test/'), /has ended/);
});

test('higher priority goes first, across hosts, and equals keep their order', async () => {
  const { site, start, log } = world();
  site('a.test');
  site('b.test');
  const item = (priority, at) => ({ url: `http://${'ab'[at % 2]}.test/${at}`, priority });
  const run = start([0, 5, -1, 5, 9].map(item), { concurrency: 1 });
  run.push(item(7, 5));
  await collect(run);
  assert.is(log.map(({ path }) => path).join(''), '/4/5/1/3/0/2');
});

for (const kind of ['sync', 'async']) {
  test(`when a ${kind} source throws, what it gave is finished first`, async () => {
    const { site, start } = world();
    site('a.test', { ms: 10 });
    function* broken() {
      yield* pages('a.test', 3);
      throw new Error('the list broke');
    }
    const source = kind === 'sync' ? broken() : ReadableStream.from(broken());
    const seen = [];
    await rejects(async () => {
      for await (const { url } of start(source)) seen.push(url);
    }, /the list broke/);
    assert.equal(seen.sort(), pages('a.test', 3));
  });
}

test('an item may have an unknown option that is undefined, and an href that is not a string', async () => {
  const { site, run } = world();
  site('a.test');
  const results = await run([{ url: 'http://a.test/1', unknown: undefined }, { href: new URL('http://a.test/2') }]);
  assert.equal(results.map(({ url, response }) => `${url} ${response?.status}`).sort(), [
    'http://a.test/1 200',
    'http://a.test/2 200',
  ]);
});

test('an item with a bad option is reported at the turn that its priority gives it', async () => {
  const { site, run } = world();
  site('a.test');
  const items = ['http://a.test/good', { url: 'http://a.test/bad', priority: 1, timeout: 1 }];
  const [first] = await run(items, { concurrency: 1 });
  assert.equal([first.url, first.error?.code], ['http://a.test/bad', Code.BadFunctionArgument]);
});

test('an iterator that gives no { value, done } fails the loop', async () => {
  const broken = { [Symbol.iterator]: () => ({ next: () => 'http://a.test/' }) };
  assert.match(await world().run(broken).catch(String), /TypeError.*\{ value, done \}/);
});

test('calls of next that overlap are answered in order, and return ends those that wait', async () => {
  const { sim, site, start } = world();
  site('a.test', { ms: 10 });
  const results = start(pages('a.test', 4), { concurrency: 1 })[Symbol.asyncIterator]();
  const steps = [results.next(), results.next(), results.next()];
  await steps[1];
  await results.return();
  const urls = (await Promise.all([...steps, results.next()])).map(({ value, done }) => done || value.url);
  assert.equal([urls, sim.stats().sockets], [[...pages('a.test', 2), true, true], 0]);
});

test('a signal stops it at once and leaves nothing behind', async () => {
  const { sim, site, run } = world();
  site('a.test', { ms: Infinity });
  const [source, controller] = [endless('a.test'), new AbortController()];
  const { signal } = controller;
  sim.setTimer(1500, () => controller.abort(new Error('enough')));
  await rejects(run(source.items, { signal, hostDelayMs: 1000, lookAhead: 5 }), /enough/);
  assert.equal([sim.now(), sim.stats().sockets, sim.stats().timers, source.closed], [1500, 0, 0, true]);
  assert.equal(getEventListeners(signal, 'abort'), []);
  await rejects(run(['http://a.test/'], { signal }), /enough/);
});

test('for any mix of hosts and limits, each item ends once and no limit is passed', async () => {
  const items = fc.array(fc.record({ host: fc.nat(3), priority: fc.nat(2), fails: fc.boolean() }), { maxLength: 30 });
  const few = fc.integer({ min: 1, max: 5 });
  const limits = fc.record({ concurrency: few, perHost: few, lookAhead: few, hostDelayMs: fc.constantFrom(0, 7, 50) });
  const property = fc.asyncProperty(items, limits, fc.boolean(), async (list, options, lazy) => {
    const { sim, site, run, load, times } = world();
    const answer = ({ path }, count) => ({
      status: path.endsWith('true') ? 503 : 200,
      headers: { 'Retry-After': count % 2 },
    });
    const sites = [0, 1, 2, 3].map((host) => site(`h${host}.test`, { ms: host * 13, answer }));
    const source = list.map(({ host, priority, fails }, at) => ({
      url: `http://h${host}.test/${at}${fails}`,
      priority,
    }));
    const results = await run(lazy ? source.values() : source, { ...options, retries: 1 });
    assert.equal(
      results.map(({ url, attempts }) => `${url} ${attempts}`).sort(),
      source.map(({ url }) => `${url} ${url.endsWith('true') ? 2 : 1}`).sort(),
    );
    assert.ok(load.most <= options.concurrency && sites.every(({ most }) => most <= options.perHost));
    for (const starts of sites.map((_, host) => times(`h${host}.test`))) {
      assert.ok(starts.slice(1).every((at, before) => at - starts[before] >= options.hostDelayMs));
    }
    assert.equal([sim.stats().sockets, sim.stats().timers], [0, 0]);
  });
  await fc.assert(property, { numRuns: 60, seed: 1 });
});

test('it waits and retries on the real clock too', async () => {
  let seen = 0;
  const { url } = await httpServer((_, response) => response.writeHead(++seen < 3 ? 503 : 200).end());
  const [{ response, attempts }] = await collect(batch([url], { retries: 2, retryDelayMs: 2, hostDelayMs: 2 }));
  assert.equal([response.status, attempts], [200, 3]);
});

test('it keeps nothing of the items and hosts that are done', async () => {
  function* refused() {
    for (let at = 0; at < 15_000; at++) yield `gopher://h${at}.test/`;
  }
  const heaps = [];
  for await (const { url } of world().start(refused())) {
    if (/h(4000|14000)\./.test(url)) heaps.push((globalThis.gc(), process.memoryUsage().heapUsed));
  }
  assert.ok(heaps[1] - heaps[0] < 500_000, String(heaps));
});

test('misuse throws at the call, and names the option', () => {
  assert.throws(() => batch('http://a.test/'), /batch\(\[url\]\)/);
  assert.throws(() => batch([], { concurency: 1 }), /"concurency".*concurrency/);
  assert.throws(() => batch([], { perHost: 0 }), /"perHost" must be/);
  assert.throws(() => batch([], { hostDelayMs: NaN }), /"hostDelayMs" must be/);
  assert.throws(() => batch([], { hostKey: 'domain' }), /"hostKey" must be/);
  assert.throws(() => batch([], { retryIf: () => true }), /"retryIf" needs "retries"/);
  assert.throws(() => batch([], { defaults: { timeout: 1 } }), /"timeoutMs"/);
  assert.throws(() => batch([], { multi: { autoDrive: false } }), /drives itself/);
});

test('none of it is in the command', () => {
  assert.not.match(readFileSync('dist/cli/main.js', 'utf8'), /^\/\/ lib\/batch/m);
});

test.run();
