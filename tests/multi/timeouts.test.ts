import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { cutAnswer, simulatedSite } from '../support/sim-exchange.js';
import { serveHttp } from '../support/sim-http.js';

const near = (actual, expected, slack = 20) =>
  assert.ok(actual >= expected && actual <= expected + slack, `${actual} is not just over ${expected}`);

/** Sends `count` pieces of `size` bytes, one every `everyMs`. */
const drip = (count, size, everyMs) =>
  function* (_request, peer) {
    peer.send(`HTTP/1.1 200 OK\r\nContent-Length: ${count * size}\r\n\r\n`);
    for (let sent = 0; sent < count; sent++) {
      yield* peer.sleep(everyMs);
      peer.send('x'.repeat(size));
    }
  };

const after = (ms) =>
  function* (_request, peer) {
    yield* peer.sleep(ms);
    return { body: 'late' };
  };

test('timeoutMs ends a transfer that is still moving, and keeps what came', async () => {
  const { sim, send } = simulatedSite(drip(100, 1, 100));
  const error = await failure(send({ timeoutMs: 1050 }), Code.OperationTimedOut, /timeoutMs \(1050\).*site\.test/);
  near(sim.now(), 1050);
  assert.is(error.phase, 'response');
  assert.is(error.response.status, 200);
  assert.is(error.response.content.length, 10);
  assert.is(sim.stats().sockets, 0);
});

test('timeoutMs covers all the hops of a redirect together', async () => {
  const { sim, send } = simulatedSite(function* (_request, peer) {
    yield* peer.sleep(400);
    return { status: 302, headers: { Location: '/again' } };
  });
  await failure(send({ timeoutMs: 1000, followRedirects: true }), Code.OperationTimedOut);
  near(sim.now(), 1000);
});

test('connectTimeoutMs covers the look-up, the connect and the handshake, and names the step', async () => {
  const { sim, get } = simClient();
  sim.host('slow-name.test', { lookupMs: 60_000 });
  serveHttp(sim, 'http://slow-connect.test', undefined, { connectMs: Infinity });
  sim.serve('slow-tls.test:443', function* (peer) {
    yield* peer.sleep(Infinity);
  });
  const urls = { dns: 'http://slow-name.test', connect: 'http://slow-connect.test', tls: 'https://slow-tls.test' };
  for (const [phase, url] of Object.entries(urls)) {
    const error = await failure(get(url, { connectTimeoutMs: 500 }), Code.OperationTimedOut, /connectTimeoutMs/);
    assert.is(error.phase, phase);
    near(error.response.info.timings.total, 500);
  }
});

test('connectTimeoutMs is 300 s unless set, and stops counting once connected', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://hang.test', undefined, { connectMs: Infinity });
  serveHttp(sim, 'http://slow.test', after(900_000));
  await failure(get('http://hang.test'), Code.OperationTimedOut);
  near(sim.now(), 300_000);
  assert.is(String((await get('http://slow.test', { connectTimeoutMs: 100 })).content), 'late');
});

test('the wait in the queue counts for queueTimeoutMs, and not for timeoutMs', async () => {
  const { sim, get } = simClient({}, { maxConnections: 1 });
  const server = serveHttp(sim, 'http://site.test', after(1000));
  const first = get('http://site.test/first');
  const patient = get('http://site.test/patient', { timeoutMs: 1100 });
  const error = await failure(get('http://site.test/hasty', { queueTimeoutMs: 300 }), Code.OperationTimedOut, /queue/);
  near(sim.now(), 300);
  assert.is(error.phase, 'queue');
  await first;
  near((await patient).info.timings.queue, 1000);
  assert.equal(
    server.requests.map(({ path }) => path),
    ['/first', '/patient'],
  );
});

test("the wait for another transfer's handshake counts as connecting, unless a cap would hold it back", async () => {
  const { sim, get } = simClient({}, { maxHostConnections: 3 });
  sim.serve('silent.test:443', function* (peer) {
    yield* peer.sleep(Infinity);
  });
  const limits = [{ connectTimeoutMs: 900 }, { connectTimeoutMs: 900 }, { timeoutMs: 200 }, { timeoutMs: 200 }];
  const errors = await Promise.all(limits.map((limit) => failure(get('https://silent.test', limit), 28)));
  [900, 900, 200, 1100].forEach((ms, at) => near(errors[at].response.info.timings.total, ms));
});

test('stallTimeoutMs counts from the last byte', async () => {
  assert.is((await simulatedSite(drip(20, 1, 400)).send({ stallTimeoutMs: 500 })).content.length, 20);
  const { sim, send } = simulatedSite(cutAnswer('half', 8, { stall: true }));
  await failure(send({ stallTimeoutMs: 500 }), Code.OperationTimedOut, /stallTimeoutMs/);
  near(sim.now(), 500);
});

test('a pause is no stall and no low speed, but timeoutMs goes on', async () => {
  const { sim, multi } = simulatedSite(drip(4, 1000, 100));
  const run = async (options) => {
    const easy = new Easy({ url: 'http://site.test', ...options });
    multi.add(easy);
    await sim.sleep(150);
    easy.pause();
    await sim.sleep(60_000);
    easy.resume();
    await sim.sleep(1000);
    return multi.infoRead().code;
  };
  assert.is(await run({ stallTimeoutMs: 500, lowSpeed: { bytesPerSecond: 100, durationMs: 2000 } }), Code.Ok);
  assert.is(await run({ timeoutMs: 5000 }), Code.OperationTimedOut);
});

test('a slow onData is no stall', async () => {
  const { sim, send } = simulatedSite(drip(3, 10, 10));
  const { info } = await send({ stallTimeoutMs: 100, onData: () => sim.sleep(5000) });
  assert.is(info.bytesDownloaded, 30);
});

test('lowSpeed ends a trickle, and lets a body at the limit through', async () => {
  const lowSpeed = { bytesPerSecond: 100, durationMs: 3000 };
  assert.is((await simulatedSite(drip(100, 12, 100)).send({ lowSpeed })).content.length, 1200);
  const { sim, send } = simulatedSite(drip(100, 5, 100));
  await failure(send({ lowSpeed }), Code.OperationTimedOut, /under 100 bytes a second for 3000 ms/);
  near(sim.now(), 3000, 1000);
});

test('maxReceiveRate and maxSendRate stretch a body to its rate', async () => {
  const body = Buffer.alloc(1_000_000, 'rate');
  const down = simulatedSite({ body });
  assert.ok((await down.send({ maxReceiveRate: 100_000 })).content.equals(body));
  near(down.sim.now(), 9000, 1200);
  const up = simulatedSite();
  await up.send({ body, maxSendRate: 100_000 });
  assert.ok(up.server.requests[0].body.equals(body));
  near(up.sim.now(), 9000, 1200);
});

test('many deadlines fire in their order, and leave no timer', async () => {
  const { sim, multi, send } = simulatedSite(after(Infinity));
  const limits = Array.from({ length: 300 }, (_, at) => 100 + ((at * 7919) % 300) * 10);
  const ended = [];
  await Promise.all(limits.map((timeoutMs) => send({ timeoutMs }).catch(() => ended.push(timeoutMs))));
  assert.equal(
    ended,
    limits.toSorted((a, b) => a - b),
  );
  assert.is(multi.stats().timers, 0);
  assert.is(sim.stats().timers, 0);
});

test.run();
