// What a program may do inside a callback, and what comes of a throw: rules 5 and 6.
import { Code, Easy, Multi, SOCKET_TIMEOUT, TransferError } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { EVERYWHERE, Harness, linesOf } from './harness.js';

const BODY = linesOf(64 * 20);

const sink = (steps) => ({ content: { accept: () => ({ write() {}, finish() {}, ...steps }) } });

/** For each callback of a transfer, the options that have it run `act`. */
const CALLBACKS = {
  onData: (act) => ({ onData: act }),
  onHeader: (act) => ({ onHeader: act }),
  onProgress: (act) => ({ onProgress: act }),
  onDebug: (act) => ({ onDebug: act }),
  allowAddress: (act) => ({ allowAddress: () => (act(), true) }),
  resolver: (act) => ({ dns: { resolver: () => (act(), ['10.0.0.9']) } }),
  read: (act) => ({ body: () => (act(), Buffer.alloc(0)) }),
  accept: (act) => ({ content: { accept: () => (act(), { write() {}, finish() {} }) } }),
  write: (act) => sink({ write: act }),
  finish: (act) => sink({ finish: act }),
};

/** Each gives the codes that the target then ends with, if it had not ended. */
const CALLS = {
  add: (harness) => (harness.add('http://one.test/'), [Code.Ok]),
  remove: (harness, easy) => (harness.multi.remove(easy), []),
  pause: (harness, easy) => (easy.pause(), harness.sim.setTimer(50, () => easy.resume()), [Code.Ok]),
  resume: (_harness, easy) => (easy.pause(), easy.resume(), [Code.Ok]),
  abort: (_harness, _easy, controller) => (controller.abort(), [Code.AbortedByCallback]),
  'Easy.close': (_harness, easy) => (easy.close(), [Code.AbortedByCallback]),
  'Multi.close': (harness) => (harness.checker.close(), []),
  socketAction: (harness) => (harness.checker.act(SOCKET_TIMEOUT), harness.checker.act(1), [Code.Ok]),
};

/** Makes `call` from the first run of a callback, on the transfer that it belongs to or on a slower one. */
async function callFromCallback(url, where, call, { onItself }) {
  const label = `${call} from ${where} of ${url}, on ${onItself ? 'itself' : 'another'}`;
  let expected;
  let acted = false;
  function act() {
    if (acted || !transfers) return;
    acted = true;
    const { easy, controller } = transfers[onItself ? 0 : 1];
    expected = harness.checker.call(() => CALLS[call](harness, easy, controller));
  }
  const harness = new Harness({ onDone: where === 'onDone' ? act : undefined });
  harness.sim.host(new URL(url).hostname, { ips: ['10.0.0.9'] });
  harness.serveEverywhere(BODY);
  harness.checker.onLoopCall = (name) => name === where && act();
  let transfers = undefined;
  transfers = [CALLBACKS[where]?.(act), { onData: () => harness.sim.sleep(500) }].map((options) => {
    const controller = new AbortController();
    return { controller, easy: harness.add(url, { ...options, signal: controller.signal }) };
  });
  await harness.finish(label);
  assert.ok(acted, `${label}: it was not called`);
  assert.equal(harness.codesOf(transfers[onItself ? 0 : 1].easy), expected, label);
  if (call !== 'Multi.close') assert.equal(harness.codesOf(transfers[onItself ? 1 : 0].easy), [Code.Ok], label);
}

for (const where of [...Object.keys(CALLBACKS), 'onSocket', 'onTimer', 'onDone']) {
  test(`rule 5: every call is legal inside ${where}`, async () => {
    const urls = ['http://one.test/', 'https://two.test/', ...(where === 'read' ? [] : ['ftp://ftp.test/file'])];
    for (const url of urls) {
      for (const call of Object.keys(CALLS)) {
        await callFromCallback(url, where, call, { onItself: false });
        if (where !== 'onDone') await callFromCallback(url, where, call, { onItself: true });
      }
    }
  });
}

test('rule 5: a loop that answers onTimer(0) at once neither recurses nor loses a wake-up', async () => {
  const sim = new SimPlatform();
  serveHttp(sim, 'http://one.test');
  let [depth, deepest, ended] = [0, 0, 0];
  let cancelTimer;
  const multi = new Multi({
    platform: sim,
    onSocket: (socket, what) => sim.watch(socket, what & 3, () => multi.socketAction(socket)),
    onTimer(ms) {
      deepest = Math.max(deepest, ++depth);
      cancelTimer?.();
      if (ms === 0) multi.socketAction(SOCKET_TIMEOUT);
      else if (ms > 0) cancelTimer = sim.setTimer(ms, () => multi.socketAction(SOCKET_TIMEOUT));
      depth--;
    },
    // A bad URL fails with no I/O, so thousands follow each other within one call.
    onDone: ({ easy }) => ++ended < 5000 && multi.add(easy.set({ url: ended % 2000 ? 'bad://' : 'http://one.test/' })),
  });
  multi.add(new Easy({ url: 'http://one.test/' }));
  await sim.idle();
  assert.equal({ deepest, ended, succeeded: multi.stats().succeeded }, { deepest: 1, ended: 5000, succeeded: 3 });
});

test('rule 5: the last transfer can be removed while a nested socketAction waits', async () => {
  const harness = new Harness();
  const { sim, checker, multi } = harness;
  serveHttp2(sim, 'https://two.test', () => undefined);
  const easy = harness.add('https://two.test/');
  await sim.sleep(100);
  const closed = checker.shutdown();
  checker.onLoopCall = () => {
    checker.onLoopCall = undefined;
    multi.remove(easy);
    checker.act(99);
  };
  easy.resume();
  await sim.idle();
  assert.is(sim.stats().sockets, 0);
  await closed;
  await harness.finish();
});

test('rule 6: a callback that throws fails its own transfer, and no other on its connection', async () => {
  for (const [where, optionsFor] of Object.entries(CALLBACKS)) {
    const harness = new Harness({ maxHostConnections: 1 });
    const thrown = new Error('on purpose');
    const fail = () => {
      throw thrown;
    };
    const urls = harness.serveEverywhere(BODY).slice(0, where === 'read' ? 3 : undefined);
    const rounds = urls.map((url) => [harness.add(url, optionsFor(fail)), harness.add(url), harness.add(url)]);
    await harness.finish(where);
    for (const [thrower, ...others] of rounds) {
      const [{ error, response }, ...more] = harness.resultsOf(thrower);
      assert.is(error?.cause, thrown, `${where} of ${response.url}`);
      assert.equal(more, []);
      for (const easy of others) assert.equal(harness.resultsOf(easy)[0].response.content, BODY);
    }
  }
});

test('rule 6: so does one that throws or rejects with a value that cannot be looked at', async () => {
  const refuse = () => {
    throw new Error('do not look');
  };
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const getters = ['message', 'code'].map((name) => Object.defineProperty({}, name, { get: refuse }));
  const logger = (act) => ({ logger: { debug: act, info: act, warn: act } });
  const { sim, get } = simClient({ latencyMs: 1 });
  serveHttp(sim, 'http://a.test', { body: 'text' });
  for (const thrown of [...getters, Object.assign(() => {}, { toString: refuse }), proxy]) {
    const throws = () => {
      throw thrown;
    };
    for (const [optionsFor, code] of [
      [CALLBACKS.onData, Code.WriteError],
      [CALLBACKS.finish, Code.WriteError],
      [CALLBACKS.onProgress, Code.AbortedByCallback],
      [CALLBACKS.onDebug, Code.AbortedByCallback],
      [(body) => ({ body }), Code.ReadError],
      [logger, Code.AbortedByCallback],
    ]) {
      for (const act of [throws, async () => throws()]) {
        const error = await get('http://a.test', optionsFor(act)).catch((error) => error);
        assert.ok(error.code === code && error.cause === thrown, error.message);
      }
    }
  }
});

test('rule 6: a promise that nothing awaits fails its transfer if it rejects in time, and is never unhandled', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://a.test');
  serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\n');
  const rejects = () => Promise.reject(new Error('on purpose'));
  await failure(get('http://stream.test', { onHeader: rejects }), Code.WriteError, /on purpose/);
  await failure(get('http://a.test', { allowAddress: rejects }), Code.CouldNotConnect);
  await failure(get('http://a.test', { proxy: rejects }), Code.BadFunctionArgument);
  await failure(get('http://a.test', { body: { open: rejects } }), Code.ReadError);
  await failure(get('http://a.test', { content: { accept: rejects } }), Code.WriteError);
  await failure(get('http://stream.test', { content: { ...sink().content, watch: rejects } }), Code.WriteError);
  await get('http://a.test', { content: { ...sink().content, watch: () => rejects } });
  await get('http://a.test', { onHeader: () => sim.sleep(100).then(rejects) });
  for (const info of [rejects, assert.unreachable])
    await get('http://a.test', { logger: { debug() {}, info, warn() {} } });
  await sim.sleep(200);
});

test('rule 6: what onDone throws comes out of socketAction, and costs no other transfer its result', async () => {
  const harness = new Harness({
    onDone() {
      if (harness.results.length === 1) throw new Error('on purpose');
    },
  });
  for (const url of harness.serveEverywhere(BODY)) harness.add(url);
  await harness.sim.idle();
  assert.match(harness.checker.violations.pop(), 'a call threw Error: on purpose');
  await harness.finish();
  assert.is(harness.results.length, EVERYWHERE.length);
});

test('rule 6: a transfer ends once when its answer, its deadline and an abort come together', async () => {
  const endings = new Set();
  for (let ms = 1; ms < 30; ms++) {
    for (const abortAt of [ms, ms + 1]) {
      const harness = new Harness();
      const controller = new AbortController();
      const handles = harness
        .serveEverywhere(BODY)
        .map((url) => harness.add(url, { timeoutMs: ms, signal: controller.signal }));
      harness.sim.setTimer(abortAt, () => controller.abort());
      await harness.finish();
      for (const easy of handles) assert.is(harness.resultsOf(easy).length, 1);
      for (const { code } of harness.results) endings.add(code);
    }
  }
  assert.equal([...endings].sort(), [Code.Ok, Code.OperationTimedOut, Code.AbortedByCallback]);
});

test('rule 6: nonsense from a server fails its transfer, and throws nowhere', async () => {
  const harness = new Harness({}, { splitReads: true });
  const { sim } = harness;
  const starts = ['', 'HTTP/1.1 200 OK\r\n', '220 Hello\r\n', '* OK\r\n', '+OK\r\n', '\0\0\0\x04\0\0\0\0\0'];
  function* babble(peer) {
    peer.send(starts[sim.random(1)[0] % starts.length]);
    peer.send(sim.random(300).filter((byte) => byte !== 10));
    yield* peer.sleep(100);
  }
  sim.serve('mad.test:1', babble);
  sim.serve('mad.test:2', babble, { tls: { alpn: ['h2'] } });
  for (let round = 0; round < 20; round++) {
    for (const scheme of ['http', 'ftp', 'imap', 'pop3', 'smtp']) harness.add(`${scheme}://mad.test:1/a`);
    harness.add('https://mad.test:2/', { freshConnect: true });
  }
  await harness.finish();
  assert.is(harness.results.length, 120);
  for (const { error } of harness.results)
    assert.ok(error instanceof TransferError && !(error.cause instanceof TypeError));
});

test.run();
