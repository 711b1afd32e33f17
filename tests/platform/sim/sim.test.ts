import { rejects } from 'node:assert';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Code, Poll } from '../../../include-types/index.js';
import { Client, echo, silence, swallow } from '../../../lib/platform/contract/client.js';
import { simulatedSite } from '../../support/sim-exchange.js';

function start(options) {
  const sim = new SimPlatform(options);
  return { sim, client: new Client(sim) };
}

const lookUp = (sim, host, family = 0) =>
  new Promise((resolve) => sim.lookup({ host, family }, (error, ips) => resolve(error?.code ?? ips)));

function shakeHands(sim, client, socket) {
  sim.tls.start(socket, { host: 'a.test', options: {}, onSession() {} });
  return client.when(socket, Poll.In, () => sim.tls.handshake(socket));
}

const saying = (text) =>
  function* (peer) {
    peer.send(text);
    yield* peer.drain();
  };

async function arrivals(options) {
  const { sim, client } = start(options);
  const socket = await client.connect(sim.serve('a.test:1', saying('abcdefghijklmnopqrstuvwxyz')));
  const pieces = [];
  await client.when(socket, Poll.In, () => {
    const bytes = sim.recv(socket);
    if (bytes) pieces.push(`${bytes}@${sim.now()}`);
    return bytes === null;
  });
  return pieces;
}

test('the clock jumps to what is due, and only once promises have settled', async () => {
  const sim = new SimPlatform({ startDate: new Date(1000) });
  const year = sim.sleep(365 * 86_400_000);
  await sim.sleep(5);
  for (let count = 0; count < 1000; count++) await undefined;
  assert.equal([sim.now(), sim.wallClock()], [5, 1005]);
  await year;
  assert.is(sim.now(), 365 * 86_400_000);
});

test('connecting takes a round trip, and bytes take one way', async () => {
  assert.equal(await arrivals({ latencyMs: 10 }), ['abcdefghijklmnopqrstuvwxyz@30']);
});

test('a seed decides the pieces and their times, and never their order', async () => {
  const run = (seed) => arrivals({ seed, latencyMs: [1, 50], splitReads: true });
  const runs = await Promise.all([1, 2, 3, 4, 1].map(run));
  assert.equal(runs[0], runs[4]);
  assert.is(new Set(runs.map(String)).size, 4);
  for (const pieces of runs) assert.is(pieces.join('').replace(/@\d+/g, ''), 'abcdefghijklmnopqrstuvwxyz');
});

test("the pieces of a body that was held back do not depend on Node's pool of buffers", async () => {
  const usual = Buffer.poolSize;
  const sizesWith = async (poolSize) => {
    const { send } = simulatedSite(
      `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${'8\r\n12345678\r\n'.repeat(8)}0\r\n\r\n`,
    );
    const sizes = [];
    Buffer.poolSize = poolSize;
    await send({ maxReceiveRate: 100_000, onData: (chunk) => void sizes.push(chunk.length) }).finally(
      () => (Buffer.poolSize = usual),
    );
    return sizes;
  };
  assert.equal(await sizesWith(usual), await sizesWith(0));
});

test('reads can have a fixed size', async () => {
  assert.equal(await arrivals({ latencyMs: 0, splitReads: 10 }), ['abcdefghij@0', 'klmnopqrst@0', 'uvwxyz@0']);
});

test('short writes take part of what fits', async () => {
  const { sim, client } = start({ shortWrites: true });
  const socket = await client.connect(sim.serve('a.test:1', swallow));
  const taken = Array.from({ length: 20 }, () => sim.send(socket, 'x'.repeat(100)));
  assert.ok(taken.every((size) => size > 0) && taken.some((size) => size < 100));
});

test('a lent buffer is overwritten by the next recv and by the return to the loop', async () => {
  const { sim, client } = start({ splitReads: 1 });
  const socket = await client.connect(sim.serve('a.test:1', saying('ab')));
  const kept = await client.when(socket, Poll.In, () => {
    const [first, second] = [sim.recv(socket), sim.recv(socket)];
    assert.equal([first[0], second[0]], [0xdb, 0x62]);
    return second;
  });
  assert.is(kept[0], 0xdb);
});

test('a script reads lines and sizes across pieces, and is stopped when no more can come', async () => {
  const { sim, client } = start({ latencyMs: [1, 5], bufferBytes: 1 });
  const heard = [];
  const server = sim.serve('a.test:1', function* (peer) {
    try {
      heard.push(yield* peer.line(), String(yield* peer.take(3)), yield* peer.line('\r\n.\r\n'));
      heard.push(yield* peer.line());
    } finally {
      heard.push('stopped');
    }
  });
  const socket = await client.connect(server);
  await client.write(socket, 'one\r\ntwoa\r\nb\r\n.\r\nunfinished');
  client.close(socket);
  await sim.idle();
  assert.equal(heard, ['one', 'two', 'a\r\nb', 'stopped']);
  assert.is(server.peers[0].transcript, 'one\r\ntwoa\r\nb\r\n.\r\nunfinished');
});

test('a script that sends for ever is stopped once the client has gone', async () => {
  for (const wait of [(peer) => peer.sleep(1000), (peer) => peer.drain()]) {
    const { sim, client } = start({ bufferBytes: 10 });
    const server = sim.serve('a.test:1', function* (peer) {
      for (; ; yield* wait(peer)) peer.send('tick');
    });
    const socket = await client.connect(server);
    await client.read(socket, 100);
    client.close(socket);
    await sim.idle();
    assert.ok(server.peers[0].ending);
  }
});

test('bytes sent to a server that has closed bring a reset', async () => {
  const { sim, client } = start();
  const socket = await client.connect(sim.serve('a.test:1', saying('')));
  await sim.idle();
  assert.is(sim.send(socket, 'late'), 4);
  await sim.idle();
  assert.throws(() => sim.send(socket, 'later'), /EPIPE/);
});

test('a server sees close_notify after a close, and not after an abort', async () => {
  const { sim, client } = start();
  const server = sim.serve('a.test:1', swallow, { tls: true });
  for (const abort of [false, true]) {
    const socket = await client.connect(server);
    await shakeHands(sim, client, socket);
    client.close(socket, abort);
  }
  await sim.idle();
  assert.equal([server.peers[0].ending, server.peers[1].ending], ['close-notify', 'reset']);
  assert.equal(server.peers[0].tls, { host: 'a.test', alpn: undefined, resumed: false });
});

test('a TLS server can refuse, and hangs up on clear text', async () => {
  const { sim, client } = start();
  const server = sim.serve('a.test:1', echo, { tls: { refuse: true } });
  await rejects(shakeHands(sim, client, await client.connect(server)), { code: Code.SslConnectError });
  const socket = await client.connect(server);
  await client.write(socket, 'GET');
  assert.is(await client.read(socket), '');
});

test('look-ups follow the hosts: by family, slow, failed or never', async () => {
  const sim = new SimPlatform();
  sim.host('Both.test', { ips: ['fd00::2', '10.9.9.9'], lookupMs: 500 });
  sim.host('silent.test', { lookupMs: Infinity });
  let answered = false;
  lookUp(sim, 'silent.test').then(() => (answered = true));
  assert.equal([await lookUp(sim, 'both.test', 4), sim.now()], [['10.9.9.9'], 500]);
  assert.is(sim.serve('both.test:1', silence).ip, 'fd00::2');
  sim.host('both.test', { ips: [] });
  assert.is(await lookUp(sim, 'both.test'), 'ENOTFOUND');
  await sim.idle();
  assert.equal([answered, sim.stats().lookups], [false, 3]);
  assert.throws(() => sim.serve('no-port.test', silence), /host:port/);
});

test('a connect can hang, and sockets can run out', async () => {
  const { sim, client } = start({ socketLimit: 1 });
  const to = sim.serve('a.test:1', silence, { connectMs: Infinity });
  const socket = client.keep(sim.connect({ to }));
  sim.watch(socket, Poll.Out, () => assert.unreachable());
  await sim.idle();
  assert.is(sim.connected(socket), false);
  assert.equal(sim.stats(), { sockets: 1, watchedSockets: 1, timers: 0, openFiles: 0, lookups: 0 });
  assert.throws(() => sim.connect({ to }), /EMFILE/);
  client.close(socket);
  assert.throws(() => sim.recv(socket), /EBADF/);
  assert.not.throws(() => sim.connect({ to }));
});

test('while the program blocks, servers go on and callbacks wait', async () => {
  const { sim, client } = start();
  const socket = await client.connect(sim.serve('a.test:1', echo));
  let fired = false;
  sim.setTimer(1, () => (fired = true));
  sim.send(socket, 'ping');
  sim.block(100);
  assert.equal([String(sim.recv(socket)), fired, sim.now()], ['ping', false, 102]);
});

test('a full disk takes what fits, and then fails', async () => {
  const sim = new SimPlatform({ diskBytes: 8 });
  sim.files.set('/old', 'kept');
  const file = await sim.files.open('/new', 'create');
  await rejects(file.write(Buffer.from('too long')), { code: 'ENOSPC' });
  assert.equal([String(sim.files.get('/new')), sim.files.paths()], ['too ', ['/new', '/old']]);
  assert.is(sim.stats().openFiles, 1);
});

test('each call on a slow disk takes its time', async () => {
  const sim = new SimPlatform({ diskMs: 7 });
  const file = await sim.files.open('/new', 'create');
  const written = file.write(Buffer.from('late'));
  await sim.sleep(6);
  assert.is(sim.files.get('/new').length, 0);
  await written;
  assert.equal([sim.now(), String(sim.files.get('/new'))], [14, 'late']);
});

test('a loop that spins is stopped with an error', async () => {
  const { sim, client } = start();
  sim.watch(await client.connect(sim.serve('a.test:1', silence)), Poll.Out, () => {});
  const error = await new Promise((resolve) => process.once('uncaughtException', resolve));
  assert.match(error.message, /the loop spins/);
});

test.run();
