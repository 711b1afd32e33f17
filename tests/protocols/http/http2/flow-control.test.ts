import { randomBytes } from 'node:crypto';
import { constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Code, discard, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { answeringSite, echo, ORIGIN, scriptedSite, textOf, times } from './site.js';

const KIB = 1024;
const MIB = 1024 * KIB;
const LARGE = randomBytes(3 * MIB);
const largeOrPath = ({ path }) => ({ body: path === '/large' ? LARGE : path });
const total = (frames) => frames.reduce((sum, { length }) => sum + length, 0);

test('with a round trip of 100 ms, the window lets one stream run at over 50 MB/s', async () => {
  const body = Buffer.alloc(128e6);
  const { get } = answeringSite({ body }, { simulation: { latencyMs: 50, bufferBytes: 64 * MIB } });
  const { info } = await get('/', { content: discard() });
  assert.is(info.bytesDownloaded, body.length);
  const megabytesPerSecond = body.length / 1000 / info.timings.total;
  assert.ok(megabytesPerSecond > 50, `${megabytesPerSecond} MB/s`);
});

test('a paused stream is sent no more than its window, holds back no other, and loses nothing', async () => {
  const { sim, multi, get, server } = answeringSite(largeOrPath);
  const easy = new Easy({
    url: `${ORIGIN}/large`,
    stallTimeoutMs: 500,
    onHeader: () => sim.now() < 100 && easy.pause(),
  });
  multi.add(easy);
  await sim.sleep(1000);
  assert.ok(LARGE.equals((await get('/large')).content));
  assert.is(LARGE.length - server.requests[0].unsent.length, 256 * KIB);
  easy.resume();
  await sim.idle();
  assert.ok(LARGE.equals(multi.infoRead().response.content));
  assert.is(server.sessions.length, 1);
});

test('a window grows no further than 10 MiB', async () => {
  const { sim, multi, server } = answeringSite({ body: Buffer.alloc(50 * MIB) });
  let received = 0;
  const easy = new Easy({
    url: ORIGIN,
    onData: (chunk) => void ((received += chunk.length) > 30 * MIB && easy.pause()),
  });
  multi.add(easy);
  await sim.sleep(10_000);
  const held = 50 * MIB - server.requests[0].unsent.length - received;
  assert.ok(held > 8 * MIB && held <= 10 * MIB, `${held} bytes`);
  multi.close();
});

test('a rate limit, or a slow onData, holds back only its own stream', async () => {
  for (const slowly of [() => ({ maxReceiveRate: MIB }), (sim) => ({ onData: () => sim.sleep(50) })]) {
    const { sim, get } = answeringSite(largeOrPath);
    const [slow, fast] = await Promise.all([get('/large', { ...slowly(sim), stallTimeoutMs: 40 }), get('/large')]);
    assert.ok(slow.info.timings.total > 2000 && fast.info.timings.total < 200);
    assert.is(slow.info.bytesDownloaded, LARGE.length);
  }
});

test('padding earns credit like data', async () => {
  const padded = `\xff.${'\0'.repeat(255)}`;
  const { get } = scriptedSite(function* (h2) {
    const request = yield* h2.request();
    h2.headers(1, { ':status': 200 });
    for (let spent = padded.length; spent <= 3000 * padded.length; spent += padded.length) {
      while (spent > h2.clientSettings.INITIAL_WINDOW_SIZE + request.credit) yield* h2.next();
      h2.send('DATA', 8, 1, padded);
    }
    h2.send('DATA', 1, 1);
  });
  assert.is(await textOf(get('/', { timeoutMs: 10_000 })), '.'.repeat(3000));
});

test('an upload stops at the smaller window, sets no timer while it waits, and goes on with credit', async () => {
  const { sim, get, sent, server } = scriptedSite(function* (h2) {
    h2.credits = false;
    yield* echo(h2);
  });
  const body = LARGE.subarray(0, 200_000);
  const done = get('/', { body });
  await sim.idle();
  const [h2] = server.sessions;
  assert.is(total(await sent('DATA')), 65_535);
  h2.credit(1, 1000);
  assert.is(total(await sent('DATA')), 65_535);
  h2.credit(0, MIB);
  assert.is(total(await sent('DATA')), 66_535);
  // The window goes below zero, and credit must first make up for that.
  h2.settings({ INITIAL_WINDOW_SIZE: 60_535 });
  h2.credit(1, 5001);
  assert.is(total(await sent('DATA')), 66_536);
  h2.settings({ INITIAL_WINDOW_SIZE: 60_535 + body.length - 66_536 });
  assert.ok(body.equals((await done).content));
});

test('an upload that gets no credit holds back no other request, and meets stallTimeoutMs', async () => {
  const { get, sent } = scriptedSite(function* (h2) {
    h2.credits = false;
    yield* echo(h2);
  });
  const stalled = failure(get('/', { body: Buffer.alloc(MIB), stallTimeoutMs: 1000 }), Code.OperationTimedOut, /stall/);
  await sent('DATA');
  assert.is(await textOf(get('/other')), '/other');
  await stalled;
});

test("uploads take turns at the connection's window", async () => {
  const { get } = scriptedSite(echo, { settings: { INITIAL_WINDOW_SIZE: 100 * MIB } });
  const large = get('/', { body: LARGE, headers: { Expect: null } });
  const small = get('/', { body: LARGE.subarray(0, 100_000) });
  const [long, short] = (await Promise.all([large, small])).map(({ info }) => info.timings.firstByte);
  assert.ok(short < long / 4, `${short} and ${long} ms`);
});

test('a server that grants wide windows and does not read leaves the body unread', async () => {
  const { sim, multi } = scriptedSite(
    function* (h2) {
      h2.credit(0, 2 ** 30);
      yield* h2.peer.sleep(Infinity);
    },
    { settings: { INITIAL_WINDOW_SIZE: 2 ** 30 } },
  );
  let read = 0;
  multi.add(new Easy({ url: ORIGIN, body: (size) => ((read += size), Buffer.alloc(size)) }));
  await sim.idle();
  assert.ok(read > 256 * KIB && read < MIB, `${read} bytes`);
  multi.close();
});

test('any bodies come back whole through any windows, however the network cuts them', async () => {
  const sizes = fc.array(fc.nat(80_000), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(
    sizes,
    fc.integer({ min: 500, max: 100_000 }),
    fc.nat(),
    async (all, window, seed) => {
      const simulation = { seed, splitReads: true, shortWrites: true, latencyMs: [1, 20], bufferBytes: 30_000 };
      const { get } = scriptedSite(echo, { simulation, settings: { INITIAL_WINDOW_SIZE: window } });
      const bodies = all.map((size, index) => LARGE.subarray(index, index + size + 1));
      const responses = await Promise.all(times(all.length, (index) => get('/', { body: bodies[index] })));
      return responses.every(({ content }, index) => content.equals(bodies[index]));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('all that has come reaches a reader that wants it, though the server then says nothing', async () => {
  const event = Buffer.alloc(95_000, 'data ');
  const flushed = gzipSync(event, { finishFlush: constants.Z_SYNC_FLUSH });
  for (const [bytes, size, headers, options] of [
    [flushed, event.length, { 'content-encoding': 'gzip' }, { decompress: true }],
    [event.subarray(0, 12_000), 12_000, {}, { maxReceiveRate: 10_000 }],
  ]) {
    for (const delayMs of [0, 100]) {
      const { sim, multi } = scriptedSite(function* (h2) {
        h2.headers((yield* h2.request()).id, { ':status': 200, ...headers });
        yield* h2.peer.sleep(delayMs);
        h2.send('DATA', 0, 1, bytes);
      });
      let received = 0;
      multi.add(new Easy({ url: ORIGIN, onData: (chunk) => ((received += chunk.length), sim.sleep(5)), ...options }));
      await sim.sleep(5000);
      assert.is(received, size);
      multi.close();
    }
  }
});

test('onProgress hears of each piece as it comes', async () => {
  const { get } = scriptedSite(function* (h2) {
    h2.headers((yield* h2.request()).id, { ':status': 200 });
    for (let count = 1; count <= 20; count++) {
      yield* h2.peer.sleep(20);
      h2.send('DATA', count === 20 ? 1 : 0, 1, '.');
    }
  });
  const counts = new Set();
  await get('/', { onProgress: ({ downloaded }) => void counts.add(downloaded) });
  assert.is(counts.size, 21);
});

test.run();
