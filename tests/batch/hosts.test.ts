import fc from 'fast-check';
import { batch, Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { collect, pages, world } from './world.js';

const redirectTo = (Location) => ({ status: 302, headers: { Location } });
const gaps = (times) => times.slice(1).map((at, before) => at - times[before]);
const following = { followRedirects: true };

test('perHost and hostDelayMs may be functions of the host', async () => {
  const { site, run, times } = world();
  const [a, b] = [site('a.test', { ms: 10 }), site('b.test', { ms: 10 }), site('c.test')];
  await run(
    ['a.test', 'b.test', 'c.test'].flatMap((host) => pages(host, 4)),
    { perHost: (host) => (host === 'a.test' ? 1 : 3), hostDelayMs: (host) => (host === 'c.test' ? 700 : 0) },
  );
  assert.equal([a.most, b.most, times('c.test')], [1, 3, [0, 700, 1400, 2100]]);
});

test('a delay that is learnt from a response counts from the request that brought it', async () => {
  const { site, start, times } = world();
  site('a.test', { ms: 10 });
  let delayMs = 0;
  const run = start(['http://a.test/robots.txt'], { hostDelayMs: () => delayMs });
  for await (const { url } of run) {
    delayMs = 5000;
    if (url.endsWith('.txt')) for (const page of pages('a.test', 2)) run.push(page);
  }
  assert.equal(times('a.test'), [0, 5000, 10_000]);
});

test('hostKey groups hosts, on every hop, and the functions are given its answer', async () => {
  const { site, run, log } = world();
  site('www.a.test', { answer: () => redirectTo('http://shop.a.test/') });
  site('shop.a.test');
  const hostKey = (url) => new URL(url).hostname.split('.').slice(-2).join('.');
  const hostDelayMs = (host) => ({ 'a.test': 100 })[host];
  await run(['http://www.a.test/', 'http://shop.a.test/'], { hostKey, hostDelayMs, defaults: following });
  assert.equal(gaps(log.map(({ at }) => at)), [100, 100]);
});

test('a function that throws or gives nonsense fails the items that it was asked about, and no others', async () => {
  const good = { perHost: 1, hostDelayMs: 10, hostKey: 'key' };
  const failures = [() => assert.unreachable('broken'), () => undefined, () => NaN, () => Promise.reject(new Error())];
  for (const [name, answer] of Object.entries(good)) {
    for (const fail of failures) {
      const { site, run } = world();
      site('a.test', { answer: ({ path }) => (path === '/away' ? redirectTo('http://bad.test/') : {}) });
      const bad = site('bad.test');
      const options = { [name]: (asked) => (asked.includes('bad') ? fail() : answer), retries: 1, defaults: following };
      const results = await run([...pages('bad.test', 2), 'http://a.test/away', ...pages('a.test', 2)], options);
      const errors = results.flatMap(({ error }) => error ?? []);
      assert.equal([results.length, errors.length, bad.count], [5, 3, 0]);
      for (const { code, message } of errors) assert.ok(code === Code.BadFunctionArgument && message.includes(name));
    }
  }
});

test('the server sees the delay, however slow the look-up or the handshake', async () => {
  for (const slow of [{ lookupMs: 1000 }, { connectMs: 1000 }]) {
    const { sim, site, run, times } = world();
    site('a.test', { ms: 3000, connectMs: slow.connectMs });
    if (slow.lookupMs) sim.host('a.test', slow);
    await run(pages('a.test', 6), { hostDelayMs: 200 });
    assert.ok(times('a.test').length === 6 && gaps(times('a.test')).every((gap) => gap >= 200), `${times('a.test')}`);
  }
});

test('a request that the engine repeats on a new connection keeps the delay too', async () => {
  const { site, run, times } = world();
  site('a.test', { answer: (_, count, peer) => (count === 1 ? void peer.close() : {}) });
  await run(pages('a.test', 3), { hostDelayMs: 200 });
  assert.equal(times('a.test'), [0, 200, 400, 600]);
});

test('100 hosts that redirect to one keep to its limit, time out in no wait, and hold up no other', async () => {
  const { site, run, times } = world();
  const target = site('target.test', { ms: 10_000 });
  const hosts = Array.from({ length: 100 }, (_, at) => `h${at}.test`);
  for (const host of hosts) site(host, { answer: () => redirectTo('http://target.test/') });
  site('other.test');
  const urls = [...hosts, 'other.test'].map((host) => `http://${host}/`);
  const results = await run(urls, { perHost: 2, concurrency: 10, defaults: following });
  assert.equal([target.most, target.count, times('other.test')], [2, 100, [0]]);
  assert.ok(results.every(({ response }) => response?.status === 200));
});

test('no more than lookAhead redirects wait', async () => {
  const { sim, site, start } = world();
  const short = site('short.test', { answer: () => redirectTo('http://target.test/') });
  site('target.test', { ms: 1000 });
  const run = start([], { perHost: 1, lookAhead: 5, defaults: following });
  for (const url of pages('short.test', 20)) run.push(url);
  const results = collect(run);
  await sim.sleep(500);
  assert.is(short.count, 6);
  assert.is((await results).length, 20);
});

test('for any web of redirects, each item ends once and every server sees its limits', async () => {
  const few = fc.integer({ min: 1, max: 4 });
  const routes = fc.array(fc.array(fc.nat(2), { minLength: 1, maxLength: 4 }), { maxLength: 20 });
  const limits = fc.record({ concurrency: few, perHost: few, lookAhead: few, hostDelayMs: fc.constantFrom(0, 7, 50) });
  const urlOf = ([first, ...rest]) => `http://h${first}.test/${rest.join('')}`;
  const property = fc.asyncProperty(routes, limits, async (list, options) => {
    const { sim, site, run, load, log, times } = world();
    const answer = ({ path }) => (path === '/' ? {} : redirectTo(urlOf([...path.slice(1)])));
    const sites = [0, 1, 2].map((host) => site(`h${host}.test`, { ms: host * 13, connectMs: host * 20, answer }));
    const results = await run(list.map(urlOf), { ...options, defaults: following });
    assert.equal([results.filter(({ response }) => response).length, log.length], [list.length, list.flat().length]);
    assert.ok(load.most <= options.concurrency && sites.every(({ most }) => most <= options.perHost));
    assert.ok(sites.every((_, host) => gaps(times(`h${host}.test`)).every((gap) => gap >= options.hostDelayMs)));
    assert.equal([sim.stats().sockets, sim.stats().timers], [0, 0]);
  });
  await fc.assert(property, { numRuns: 60, seed: 1 });
});

test('whatever its servers answer, the names of one hostKey share its limits and its rests', async () => {
  const names = ['a1.test', 'a2.test', 'b1.test'];
  const slow = { status: 429, headers: { 'Retry-After': 2 } };
  const kinds = [{}, { status: 503 }, slow, ...names.map((name) => redirectTo(`http://${name}/`))];
  const limits = fc.record({ perHost: fc.integer({ min: 1, max: 3 }), hostDelayMs: fc.constantFrom(0, 7, 300) });
  const answers = fc.array(fc.constantFrom(...kinds), { minLength: 10, maxLength: 30 });
  const property = fc.asyncProperty(answers, limits, async (script, options) => {
    const { sim, site, run, log } = world();
    const rests = [];
    for (const name of names) {
      const answer = () => {
        const next = script[log.length - 1] ?? {};
        if (next === slow && name[0] === 'a') rests.push(Math.round(sim.now()));
        return next;
      };
      site(name, { ms: 50, answer });
    }
    sim.host('a2.test', { lookupMs: 500 });
    const urls = names.flatMap((name) => pages(name, 4));
    const results = await run(urls, { ...options, hostKey: (url) => url[7], retries: 2, defaults: following });
    assert.equal(results.map(({ url }) => url).sort(), urls);
    const times = log.filter(({ host }) => host[0] === 'a').map(({ at }) => at);
    const within = (from, ms) => times.filter((at) => at >= from && at < from + ms).length;
    assert.ok(gaps(times).every((gap) => gap >= options.hostDelayMs));
    assert.ok(times.every((at) => within(at, 50) <= options.perHost));
    // Those that had their turn before the 429 may still be looking their host up.
    assert.ok(rests.every((at) => within(at + 1, 1998) < options.perHost));
  });
  await fc.assert(property, { numRuns: 40, seed: 1 });
});

test('an item that is aborted while its redirect waits gives up its turn', async () => {
  const { sim, site, run, times } = world();
  site('a.test', { answer: ({ path }) => (path === '/old' ? redirectTo('/new') : {}) });
  const controller = new AbortController();
  sim.setTimer(500, () => controller.abort());
  const items = [{ url: 'http://a.test/old', signal: controller.signal, ...following }, 'http://a.test/'];
  const [{ error }] = await run(items, { hostDelayMs: 1000, perHost: 1 });
  assert.equal([error.code, times('a.test')], [Code.AbortedByCallback, [0, 1000]]);
});

test("the user's own beforeRequest and onRequest are called, and can refuse a redirect", async () => {
  const { site, run, log } = world();
  site('a.test', { answer: ({ path }) => redirectTo(`${path}x`) });
  const sent = [];
  const beforeRequest = async (url) => assert.not.match(url, 'xx', 'forbidden');
  const defaults = { ...following, beforeRequest, onRequest: (url) => sent.push(url) };
  const results = await run(['http://a.test/', 'http://a.test/x'], { defaults, perHost: 1, hostDelayMs: 10 });
  assert.ok(results.every(({ error }) => /forbidden/.test(error.message)));
  assert.equal([sent, log.length], [['http://a.test/', 'http://a.test/x', 'http://a.test/x'], 3]);
});

test('on real sockets, a redirect keeps to its host and to the rules for credentials and cookies', async () => {
  const load = { now: 0, most: 0 };
  const seen = new Set();
  const target = await httpServer(({ headers }, response) => {
    load.most = Math.max(load.most, ++load.now);
    seen.add(`${headers.authorization} ${headers.cookie}`);
    setImmediate(() => (load.now--, response.end()));
  });
  const moved = await httpServer((_, response) =>
    response.writeHead(302, { Location: target.url, 'Set-Cookie': 'a=1' }).end(),
  );
  const results = await collect(
    batch(Array(12).fill(moved.url), {
      hostKey: (url) => new URL(url).origin,
      perHost: (origin) => (origin === target.url ? 1 : 12),
      defaults: { ...following, auth: { user: 'u', password: 'p' }, cookies: true },
    }),
  );
  assert.equal([results.filter(({ response }) => response).length, load.most, [...seen]], [12, 1, ['undefined a=1']]);
});

test('cookies pass between items through a share', async () => {
  const { site, run, log } = world();
  site('a.test', { answer: () => ({ headers: { 'Set-Cookie': 'id=7' } }) });
  await run(pages('a.test', 2), { perHost: 1, defaults: { cookies: true, share: new Share() } });
  assert.equal([log[0].headers.cookie, log[1].headers.cookie], [undefined, 'id=7']);
});

test.run();
