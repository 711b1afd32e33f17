// Pausing and fairness: rules 7 and 8.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Code, Easy, Multi, NodePlatform, Poll, SOCKET_TIMEOUT, discard } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { tcpServer } from '../support/servers.js';
import { readHead, serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { EVERYWHERE, Harness, linesOf } from './harness.js';

const MIB = 1024 * 1024;
const digestOf = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** Counts what the engine takes from the platform. */
function meter(sim) {
  const recv = sim.recv.bind(sim);
  const taken = { bytes: 0 };
  sim.recv = (socket) => {
    const bytes = recv(socket);
    taken.bytes += bytes?.length ?? 0;
    return bytes;
  };
  return taken;
}

/** Adds a transfer that pauses itself at its first chunk. */
function addPausing(harness, url, options) {
  const chunks = [];
  const easy = harness.add(url, { ...options, onData: (chunk) => void (chunks.push(chunk) === 1 && easy.pause()) });
  return { easy, chunks };
}

test('rule 7: a paused transfer takes at most 1 MiB, or its window, and resume() alone brings the rest', async () => {
  for (const url of EVERYWHERE) {
    const multiplexed = url.includes('two.test');
    const body = linesOf((multiplexed ? 12 : 3) * MIB);
    const harness = new Harness();
    const taken = meter(harness.sim);
    harness.serveEverywhere(body);
    const { easy, chunks } = addPausing(harness, url);
    await harness.sim.sleep(10_000);
    assert.is(chunks.length, 1, url);
    assert.ok(taken.bytes <= (multiplexed ? 10.1 : 1) * MIB, `${url} took ${taken.bytes} bytes`);
    easy.resume();
    assert.is(harness.multi.timeout(), 0);
    await harness.finish(url);
    assert.is(digestOf(Buffer.concat(chunks)), digestOf(body), url);
  }
});

test('rule 7: the end waits behind what is held, though the server has long gone', async () => {
  const body = linesOf(64 * 50);
  const harness = new Harness({}, { splitReads: 1000 });
  harness.sim.serve('gone.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send(`HTTP/1.1 200 OK\r\n\r\n${body}`);
  });
  const transfers = ['http://gone.test/', ...harness.serveEverywhere(body)].map((url) => addPausing(harness, url));
  await harness.sim.sleep(10_000);
  assert.equal(harness.results, []);
  for (const { easy } of transfers) easy.resume();
  await harness.finish();
  for (const { easy, chunks } of transfers)
    assert.equal([harness.codesOf(easy), Buffer.concat(chunks)], [[Code.Ok], body]);
});

test('rule 7: what is held is held ahead of the decoder', async () => {
  const size = 64 * MIB;
  const bomb = gzipSync(Buffer.alloc(size), { level: 1 });
  const { url } = await tcpServer((socket) => {
    socket.write(`HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: ${bomb.length}\r\n\r\n`);
    socket.write(bomb);
  });
  const heldNow = () => (globalThis.gc(), globalThis.gc(), process.memoryUsage().arrayBuffers);
  const before = heldNow();
  let received = 0;
  let ended;
  const easy = new Easy({ url, decompress: true });
  await new Promise((paused) => {
    ended = easy
      .set({ onData: ({ length }) => void ((received += length) === length && paused(easy.pause())) })
      .perform();
  });
  for (let turn = 0; turn < 100; turn++) await new Promise(setImmediate);
  assert.ok(received + heldNow() - before < 8 * MIB, `${received} given and ${heldNow() - before} held`);
  easy.resume();
  await ended;
  assert.is(received, size);
  easy.close();
});

test('rule 7: a paused stream does not hold up its HTTP/2 connection', async () => {
  const harness = new Harness();
  const server = serveHttp2(harness.sim, 'https://two.test', { body: Buffer.alloc(12 * MIB) });
  const { easy } = addPausing(harness, 'https://two.test/');
  await harness.sim.sleep(1000);
  const other = harness.add('https://two.test/', { content: discard() });
  await harness.sim.sleep(1000);
  assert.equal([harness.codesOf(other), server.peers.length], [[Code.Ok], 1]);
  easy.resume();
  await harness.finish();
});

test('rule 8: a transfer whose socket is always ready leaves room for a small one', async () => {
  const flood = linesOf(8 * MIB);
  const headers = ['Expect:'];
  const floods = [
    ...EVERYWHERE.map((url) => [url, {}]),
    ['http://one.test/', { body: flood, headers, onProgress() {} }],
    ['http://one.test/', { body: flood, headers, crlf: true }],
    ['http://one.test/', { body: Buffer.alloc(32 * MIB), headers }, 8 * MIB],
  ];
  for (const [url, options, most = MIB] of floods) {
    let [counted, mostInATurn] = [0, 0];
    const afterTurn = () => {
      mostInATurn = Math.max(mostInATurn, moved.bytes - counted);
      counted = moved.bytes;
    };
    const harness = new Harness({ afterTurn }, { bufferBytes: 64 * MIB });
    const { sim } = harness;
    const moved = meter(sim);
    const send = sim.send.bind(sim);
    sim.send = (socket, data) => ((moved.bytes += data.length), send(socket, data));
    harness.serveEverywhere(flood);
    serveHttp(sim, 'http://small.test');
    harness.add(url, { ...options, content: discard() });
    harness.add('http://small.test/');
    await harness.finish(url);
    assert.is(harness.multi.stats().succeeded, 2);
    assert.ok(mostInATurn <= most + MIB / 4, `${url} moved ${mostInATurn} bytes in a turn`);
  }
});

test('rule 8: an answer that came while the loop was blocked is no timeout', async () => {
  for (const driver of ['socketAction', 'perform', 'itself']) {
    for (const limit of ['timeoutMs', 'stallTimeoutMs']) {
      const harness = new Harness({ driver });
      const { sim } = harness;
      const body = linesOf(64 * 500);
      serveHttp(sim, 'http://one.test', function* (_request, peer) {
        yield* peer.sleep(50);
        return { body };
      });
      serveHttp(sim, 'http://mute.test', () => undefined);
      const [answered, unanswered] = ['one', 'mute'].map((name) =>
        harness.add(`http://${name}.test/`, { [limit]: 100 }),
      );
      await sim.sleep(20);
      sim.block(5000);
      await harness.finish();
      assert.equal([harness.codesOf(answered), harness.codesOf(unanswered)], [[Code.Ok], [Code.OperationTimedOut]]);
    }
  }
});

test('rule 8: so it is on real sockets, where Node has not yet seen the answer when the timer fires', async () => {
  const platform = new NodePlatform();
  const now = platform.now.bind(platform);
  let cancelTimer;
  const multi = new Multi({
    platform,
    onSocket: (socket, what) =>
      what === Poll.Remove ? platform.unwatch(socket) : platform.watch(socket, what, () => multi.socketAction(socket)),
    onTimer(ms) {
      cancelTimer?.();
      if (ms >= 0) cancelTimer = platform.setTimer(ms, () => multi.socketAction(SOCKET_TIMEOUT));
    },
  });
  const { url } = await tcpServer((socket) =>
    socket.once('data', () => {
      socket.write('HTTP/1.1 204 No Content\r\n\r\n');
      platform.now = () => now() + 120_000;
      multi.socketAction(SOCKET_TIMEOUT);
    }),
  );
  assert.is((await multi.transfer(url, { timeoutMs: 60_000 })).status, 204);
  multi.close();
});

test.run();
