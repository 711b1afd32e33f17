// What the engine asks of the loop: rules 1, 3, 4 and 9. The ContractChecker sees each call as it is made.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Code, Easy, Multi, Poll, SOCKET_TIMEOUT, toFile } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { serveFtp } from '../support/sim-ftp.js';
import { readHead, serveHttp } from '../support/sim-http.js';
import { Harness, linesOf } from './harness.js';

const BODY = linesOf(64 * 100);

test('rule 1: nothing moves until the loop calls, however long that takes', async () => {
  for (const driving of [{ onSocket() {}, onTimer() {} }, { autoDrive: false }]) {
    const sim = new SimPlatform();
    const server = serveHttp(sim, 'http://one.test');
    const multi = new Multi({ platform: sim, ...driving });
    const turn = () => (driving.onSocket ? multi.socketAction(SOCKET_TIMEOUT) : multi.perform());
    const heard = [];
    multi.add(new Easy({ url: 'http://one.test/', onDebug: (kind) => heard.push(kind) }));
    await sim.sleep(1000);
    assert.equal([sim.stats().lookups, sim.stats().sockets, heard.length], [0, 0, 0]);

    turn();
    await sim.sleep(1000);
    assert.equal([sim.stats().lookups, sim.stats().sockets], [1, 0], 'the answer to a look-up only asks for a turn');
    turn();
    await sim.sleep(1000);
    assert.equal([server.peers.length, server.requests.length], [1, 0]);
    multi.close();
  }
});

test('rule 1: callbacks run only in a turn, also after a promise, a file or resume() has woken the transfer', async () => {
  for (const driver of ['socketAction', 'perform']) {
    const harness = new Harness({ driver }, { splitReads: 1000 });
    const { sim, checker } = harness;
    const called = new Set();
    const hear = (name, result) => () => (called.add(checker.inTurn ? name : `${name}, outside`), result?.());
    const listeners = { onHeader: hear('onHeader'), onProgress: hear('onProgress'), onDebug: hear('onDebug') };
    const pause = (easy) => void (easy.pause(), sim.setTimer(5, () => easy.resume()));
    for (const url of harness.serveEverywhere(BODY)) {
      harness.add(url, { ...listeners, onData: hear('slow onData', () => sim.sleep(5)) });
      harness.add(url, { ...listeners, content: toFile('/saved') });
      const easy = harness.add(url, { ...listeners, onData: hear('pausing onData', () => pause(easy)) });
    }
    const pieces = [BODY, BODY, Buffer.alloc(0)];
    harness.add('http://one.test/', { body: hear('read', () => sim.sleep(5).then(() => pieces.shift())) });
    await harness.finish();
    assert.equal([...called].sort(), ['onDebug', 'onHeader', 'onProgress', 'pausing onData', 'read', 'slow onData']);
    assert.is(harness.multi.stats().succeeded, 19);
  }
});

test('rule 3: fifty requests on a connection tell the loop of its socket three times', async () => {
  const harness = new Harness({ maxConnections: 1 }, { splitReads: 100 });
  const told = [];
  serveHttp(harness.sim, 'http://one.test', { body: BODY });
  harness.checker.onLoopCall = (name, _socket, what) => name === 'onSocket' && told.push(what);
  for (let count = 0; count < 50; count++) harness.add('http://one.test/');
  await harness.finish();
  assert.equal(told, [Poll.Out, Poll.In, Poll.Remove]);
});

test('rule 3: a thousand calls of add() set the timer once', async () => {
  const harness = new Harness();
  const told = [];
  harness.checker.onLoopCall = (...call) => told.push(call);
  for (let count = 0; count < 1000; count++) harness.add('http://one.test/');
  harness.checker.close();
  assert.equal(told, [
    ['onTimer', 0],
    ['onTimer', -1],
  ]);
  await harness.finish();
});

test('rule 3: each announced socket is removed while it is open, also one that lost a race or listened', async () => {
  const harness = new Harness();
  const { sim, multi } = harness;
  const [announced, removed] = [new Set(), []];
  sim.serve('10.9.9.1:80', function* () {}, { connectMs: Infinity });
  serveHttp(sim, 'http://10.9.9.3');
  sim.host('race.test', { ips: ['10.9.9.1', '10.9.9.2', '10.9.9.3'] });
  serveFtp(sim, 'ftp.test:21', { files: { '/file': BODY } });
  harness.checker.onLoopCall = (name, socket, what) => {
    if (what === Poll.Remove) removed.push(socket);
    else if (name === 'onSocket') announced.add(socket);
  };
  harness.add('http://race.test/');
  harness.add('ftp://ftp.test/file', { ftp: { active: true } });
  await harness.finish();
  assert.is(multi.stats().succeeded, 2);
  assert.ok(announced.size >= 4);
  assert.equal(removed.sort(), [...announced].sort());
});

test('rule 4: early, late, repeated and stale calls change no result', async () => {
  for (const skewMs of [-7, 0, 23]) {
    const harness = new Harness({}, { splitReads: 500, shortWrites: true });
    const { sim, checker, multi } = harness;
    let calls = 0;
    checker.skewMs = () => (calls++ % 2) * skewMs;
    for (const url of harness.serveEverywhere(BODY)) harness.add(url, { timeoutMs: 60_000 });
    while (multi.stats().running > 0) {
      for (let socket = 0; socket < 10; socket++) checker.act(socket);
      checker.act(SOCKET_TIMEOUT);
      await sim.sleep(1);
    }
    await harness.finish();
    assert.equal(
      harness.results.map(({ response }) => response.content),
      Array(6).fill(BODY),
    );
  }
});

test('rule 4: a timer that fires early is asked for again, and the deadline holds', async () => {
  const harness = new Harness();
  const skews = [0, 0, 0, -400, -100];
  serveHttp(harness.sim, 'http://one.test', () => undefined);
  harness.checker.skewMs = () => skews.shift() ?? 0;
  harness.add('http://one.test/', { timeoutMs: 1000 });
  await harness.sim.sleep(500);
  harness.checker.act(SOCKET_TIMEOUT);
  await harness.finish();
  assert.equal([harness.results[0].code, harness.results[0].at], [Code.OperationTimedOut, 1000]);
});

test('rule 4: events are hints, and the wrong ones serve as well', async () => {
  for (const events of [undefined, Poll.None, Poll.In, Poll.Out]) {
    const sim = new SimPlatform();
    serveHttp(sim, 'http://one.test');
    let cancelTimer;
    const multi = new Multi({
      platform: sim,
      onSocket: (socket, what) =>
        what === Poll.Remove ? sim.unwatch(socket) : sim.watch(socket, what, () => multi.socketAction(socket, events)),
      onTimer(ms) {
        cancelTimer?.();
        if (ms >= 0) cancelTimer = sim.setTimer(ms, () => multi.socketAction(SOCKET_TIMEOUT));
      },
    });
    assert.is(String((await multi.transfer('http://one.test/')).content), 'hello');
  }
});

test('rule 4: a socket that is ready and unwanted does not turn the loop', async () => {
  const harness = new Harness();
  const { sim, checker } = harness;
  const paused = harness.serveEverywhere(linesOf(64 * 10_000)).map((url) => {
    const easy = harness.add(url, { onData: () => void (sim.now() < 1000 && easy.pause()) });
    return easy;
  });
  sim.serve('rude.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send('HTTP/1.1 204 No Content\r\n\r\n');
    yield* peer.sleep(100);
    peer.send('words that nobody asked for');
  });
  harness.add('http://rude.test/');
  harness.add('http://one.test/', { body: () => sim.sleep(5000).then(() => Buffer.alloc(0)), headers: ['Expect:'] });
  await sim.sleep(1000);
  const { turns } = checker;
  await sim.sleep(3000);
  assert.is(checker.turns, turns);
  for (const easy of paused) easy.resume();
  await harness.finish();
  assert.is(harness.multi.stats().succeeded, 8);
});

test('rule 9: with no transfer left, connections stay open but nothing is watched or timed', async () => {
  const harness = new Harness();
  const { sim, multi } = harness;
  for (const url of harness.serveEverywhere(BODY)) harness.add(url, { timeoutMs: 60_000 });
  await sim.sleep(1000);
  const { sockets, watchedSockets, timers } = sim.stats();
  assert.equal({ sockets, watchedSockets, timers }, { sockets: 6, watchedSockets: 0, timers: 0 });
  assert.equal([multi.sockets(), multi.timeout()], [[], -1]);
  await harness.finish();
});

test('rule 9: after close() nothing fires, whatever was under way', async () => {
  for (let closeAt = 0; closeAt < 30; closeAt++) {
    const harness = new Harness({}, { splitReads: 2000 });
    const { sim, checker } = harness;
    const hear = () => checker.check(!checker.closed, 'a callback ran after close()');
    for (const url of harness.serveEverywhere(BODY)) {
      harness.add(url, { onDebug: hear, onProgress: hear, onHeader: hear, onData: () => (hear(), sim.sleep(2)) });
    }
    await sim.sleep(closeAt);
    const reported = harness.results.length;
    checker.close();
    assert.is(sim.stats().sockets, 0);
    checker.act(SOCKET_TIMEOUT);
    await harness.finish();
    assert.is(harness.results.length, reported);
  }
});

test('rule 9: an idle connection does not keep a process alive', async () => {
  const { url, server } = await httpServer((_request, response) => response.end());
  server.keepAliveTimeout = 0;
  const program = `
    import { Multi } from 'hawser';
    const multi = new Multi();
    await multi.transfer(process.argv[1], { timeoutMs: 600_000 });
    console.log(multi.stats().idleConnections);`;
  const run = promisify(execFile)(process.execPath, ['--input-type=module', '-e', program, url], { timeout: 60_000 });
  assert.is((await run).stdout, '1\n');
});

test.run();
