import { readFileSync } from 'node:fs';
import { Code, Easy, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { cutAnswer, simulatedSite } from '../support/sim-exchange.js';
import { serveFtp } from '../support/sim-ftp.js';
import { httpScript, serveHttp } from '../support/sim-http.js';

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

test('a pause does not count against a server that is still silent after it', async () => {
  for (const [sentBefore, limit] of [
    ['', { stallTimeoutMs: 2000 }],
    ['', { lowSpeed: { bytesPerSecond: 100, durationMs: 3000 } }],
    ['x'.repeat(1000), { lowSpeed: { bytesPerSecond: 100, durationMs: 1000 } }],
  ]) {
    const { sim, multi } = simulatedSite(function* (_request, peer) {
      peer.send(`HTTP/1.1 200 OK\r\n\r\n${sentBefore}`);
      yield* peer.sleep(61_700);
      peer.close();
    });
    const easy = new Easy({ url: 'http://site.test', ...limit });
    multi.add(easy);
    await sim.sleep(500);
    easy.pause();
    await sim.sleep(60_000);
    easy.resume();
    await sim.idle();
    assert.is(multi.infoRead().code, Code.Ok, JSON.stringify(limit));
  }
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

const never = () => new Promise(() => {});
/** For each stage, the URL and options of a transfer that stays in it for good. */
const STAGES = {
  'Setting up': () => ['http://site.test', { content: { prepare: never, accept() {} } }],
  'In the queue': ({ get }) => (void get('http://full.test').catch(() => {}), ['http://full.test']),
  'In the queue again': ({ get }) => {
    get('http://full.test').catch(() => {});
    return ['http://site.test/redirect', { followRedirects: true }];
  },
  "Waiting for another's handshake": ({ get }) => (
    void get('https://mute.test').catch(() => {}),
    ['https://mute.test']
  ),
  Connecting: () => ['https://mute.test'],
  'Request and response': () => ['http://full.test'],
  'Opening a data connection': () => ['ftp://ftp.test/file'],
  'Held back': () => ['http://site.test/half', { onData: never }],
  Finishing: () => ['http://site.test', { content: { accept: () => ({ write() {}, finish: never }) } }],
};

test('each timeout fires in the stages that the manual names, and in no other', async () => {
  const page = readFileSync(new URL('../../docs/timeouts.md', import.meta.url), 'utf8');
  const [names, , ...rows] = /^\| Stage \| `[^]*?\n\n/m
    .exec(page)[0]
    .trim()
    .split('\n')
    .map((row) => row.split(/ ?\| ?/).slice(1, -1));
  assert.equal(
    rows.map(([stage]) => stage),
    Object.keys(STAGES),
  );
  for (const [stage, ...cells] of rows) {
    for (const [at, cell] of cells.entries()) {
      const option = names[at + 1].replaceAll('`', '');
      const client = simClient({}, stage.includes('queue') ? { maxHostConnections: 1 } : {});
      const { sim, multi, get } = client;
      const answers = {
        '/redirect': { status: 302, headers: { Location: 'http://full.test' } },
        '/half': 'HTTP/1.1 200 OK\r\n\r\nhalf',
      };
      serveHttp(sim, 'http://site.test', ({ path }) => answers[path] ?? {});
      serveHttp(sim, 'http://full.test', after(Infinity));
      sim.serve('mute.test:443', (peer) => peer.sleep(Infinity));
      serveFtp(sim, 'ftp.test:21', { files: { '/file': 'x' }, replies: { EPSV: '229 Passive (|||5000|)' } });
      sim.serve('ftp.test:5000', function* () {}, { connectMs: Infinity });
      const [url, options] = STAGES[stage](client);
      const limit = option === 'lowSpeed' ? { bytesPerSecond: 1, durationMs: 1000 } : 1000;
      let ended;
      get(url, { ...options, [option]: limit }).catch((error) => (ended = error));
      await sim.sleep(990);
      assert.is(ended, undefined, `${option} is early in: ${stage}`);
      await sim.sleep(cell === 'yes' ? 100 : 10_000);
      assert.is(ended?.message.includes(option) ? 'yes' : (ended?.message ?? 'no'), cell, `${option} in: ${stage}`);
      multi.close();
    }
  }
});

/** Serves HTTP/1.1 at `host` behind a handshake that takes `ms`. */
function slowHandshake(sim, host, ms, answer) {
  sim.serve(`${host}:443`, function* (peer) {
    yield* peer.sleep(ms);
    yield* peer.startTls({ alpn: ['http/1.1'] });
    yield* httpScript(answer)(peer);
  });
}

test('a transfer that waited for a handshake, and is then held by a cap, is in the queue', async () => {
  const run = (options) => {
    const { sim, get } = simClient({ latencyMs: 5 }, { maxConnections: 10 });
    for (let at = 0; at < 5; at++) serveHttp(sim, `https://h${at}.test`, after(700));
    return Promise.allSettled(
      Array.from({ length: 25 }, (_, at) => get(`https://h${Math.floor(at / 5)}.test`, options)),
    );
  };
  const reasons = async (options) => (await run(options)).flatMap(({ reason }) => (reason ? [reason.phase] : []));
  assert.equal(await reasons({ connectTimeoutMs: 500, timeoutMs: 900, stallTimeoutMs: 800 }), []);
  assert.equal(await reasons({ queueTimeoutMs: 300 }), Array(15).fill('queue'));
});

test("another's handshake that succeeds takes no time from a transfer's own", async () => {
  const { sim, get } = simClient();
  sim.host('a.test', { lookupMs: 150 });
  slowHandshake(sim, 'a.test', 300, {});
  const options = { connectTimeoutMs: 500, stallTimeoutMs: 400 };
  const [, second] = await Promise.all([get('https://a.test', options), get('https://a.test', options)]);
  near(second.info.timings.total, 750);
});

test('idle connections that fill the pool do not make a queue of the wait for a handshake', async () => {
  const { sim, get } = simClient({}, { maxConnections: 2 });
  serveHttp(sim, 'http://idle.test');
  sim.serve('mute.test:443', (peer) => peer.sleep(Infinity));
  await Promise.all([get('http://idle.test'), get('http://idle.test')]);
  const first = failure(get('https://mute.test', { timeoutMs: 5000 }), Code.OperationTimedOut);
  const { response } = await failure(get('https://mute.test', { stallTimeoutMs: 500 }), Code.OperationTimedOut);
  near(response.info.timings.total, 500);
  await first;
});

test('a reader that holds each chunk for a moment hides no trickle, and a slow one is none', async () => {
  const lowSpeed = { bytesPerSecond: 100, durationMs: 3000 };
  for (const reader of [(sim) => ({ onData: () => sim.sleep(5) }), () => ({ content: toFile('/saved') })]) {
    const { sim, send } = simulatedSite(drip(100, 5, 100));
    await failure(send({ lowSpeed, ...reader(sim) }), Code.OperationTimedOut, /lowSpeed/);
    near(sim.now(), 3000, 1200);
  }
  const { sim, send } = simulatedSite(drip(100, 12, 100));
  await send({ lowSpeed, onData: () => sim.sleep(4000) });
});

test('calls of resume, and short pauses, hide no stall', async () => {
  const { sim, multi } = simulatedSite(after(Infinity));
  const easy = new Easy({ url: 'http://site.test', stallTimeoutMs: 1000 });
  multi.add(easy);
  for (let round = 0; round < 20; round++) {
    await sim.sleep(100);
    easy.pause();
    await sim.sleep(50);
    easy.resume();
  }
  near(multi.infoRead().response.info.timings.total, 1450, 70);
});

test('a body that is sent again after a redirect is no drop in speed', async () => {
  const { send } = simulatedSite(function* ({ path }, peer) {
    yield* peer.sleep(path === '/again' ? 700 : 0);
    return path === '/again' ? {} : { status: 307, headers: { Location: '/again' } };
  });
  await send({ body: Buffer.alloc(5000), followRedirects: true, lowSpeed: { bytesPerSecond: 100, durationMs: 500 } });
});

test('the timer for connecting is gone once the request is sent', async () => {
  const { multi, send } = simulatedSite(after(100));
  let timers;
  await send({ connectTimeoutMs: 5000, onHeader: () => void (timers = multi.stats().timers) });
  assert.is(timers, 0);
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
