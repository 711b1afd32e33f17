import { randomBytes } from 'node:crypto';
import { createServer } from 'node:tls';
import { Code, Easy, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../../support/certificates.js';
import { failure } from '../../support/failure.js';
import { listen } from '../../support/servers.js';
import { simClient } from '../../support/sim-client.js';
import { readHead, serveHttp } from '../../support/sim-http.js';

function* echo(peer) {
  for (let bytes; (bytes = yield* peer.read());) peer.send(bytes);
}

/** `open(connectOnly, options)` makes a transfer to a server that runs `script`, and lets the network settle. */
function site(script, simulation) {
  const { sim, multi, get } = simClient(simulation);
  const { peers } = sim.serve('site.test:80', script);
  const open = (connectOnly, options) =>
    get('http://site.test/', { connectOnly, ...options }).finally(() => sim.idle());
  return { sim, multi, get, peers, open };
}

const saying = (data) => ({ onOpen: (channel) => (channel.send(data), channel.end()) });

test('with true it connects, shakes hands without ALPN, sends nothing and closes', async () => {
  const { sim, get } = simClient();
  const { peers } = sim.serve('site.test:443', echo, { tls: { alpn: ['h2'] } });
  const { status, info } = await get('https://site.test/', { connectOnly: true });
  await sim.idle();
  assert.equal([status, info.remotePort, info.tls.alpn], [0, 443, undefined]);
  assert.equal([String(peers[0].transcript), peers[0].ending, sim.stats().sockets], ['', 'close-notify', 0]);
  await failure(get('https://site.test:444/', { connectOnly: true }), Code.CouldNotConnect);
});

test('what is sent is copied, and after end the answer is read until the server closes', async () => {
  const { open } = site(echo, { splitReads: true, shortWrites: true });
  const bytes = randomBytes(600_000);
  const expected = Buffer.concat([bytes, Buffer.from('é')]);
  const onOpen = (channel) => {
    channel.send(bytes);
    bytes.fill(0);
    channel.send('é');
    channel.end();
    assert.is(channel.send('late'), false);
  };
  assert.ok(expected.equals((await open({ onOpen })).content));
});

test('close delivers what is queued, and does not wait for the server to close', async () => {
  const { open, peers } = site(function* (peer) {
    yield* peer.take(1_000_000);
    yield* peer.sleep(Infinity);
  });
  await open({ onOpen: (channel) => (channel.send(Buffer.alloc(1_000_000)), channel.close()) });
  assert.is(peers[0].transcript.length, 1_000_000);
});

test('a server that ends its direction first still gets what was queued', async () => {
  const { open, peers } = site(function* (peer) {
    peer.end();
    yield* peer.sleep(100);
    while (yield* peer.read());
  });
  await open({ onOpen: (channel) => channel.send(Buffer.alloc(1_000_000)) });
  assert.is(peers[0].transcript.length, 1_000_000);
});

test('a sender that heeds onDrain keeps little queued behind a slow reader', async () => {
  const { open, peers } = site(function* (peer) {
    while (yield* peer.read()) yield* peer.sleep(100);
  });
  let [left, mostQueued] = [200, 0];
  const pump = (channel) => {
    for (let room = true; room && left > 0; left--) room = channel.send(Buffer.alloc(10_000));
    mostQueued = Math.max(mostQueued, channel.bufferedBytes);
    if (left === 0) channel.end();
  };
  await open({ onOpen: pump, onDrain: pump });
  assert.equal([peers[0].transcript.length, mostQueued], [2_000_000, 70_000]);
});

test('a paused transfer reads nothing and loses nothing, and its channel works outside callbacks', async () => {
  const { sim, multi } = site(echo);
  let channel;
  const easy = new Easy({ url: 'http://site.test/', connectOnly: { onOpen: (opened) => (channel = opened) } });
  multi.add(easy);
  await sim.idle();
  easy.pause();
  saying('later').onOpen(channel);
  await sim.idle();
  assert.not.ok(multi.infoRead());
  easy.resume();
  await sim.idle();
  assert.is(String(multi.infoRead().response.content), 'later');
});

test('it takes no pooled connection, and leaves none', async () => {
  const { sim, multi, get } = simClient();
  const { peers } = serveHttp(sim, 'http://site.test');
  await get('http://site.test/');
  for (let count = 0; count < 2; count++) await get('http://site.test/', { connectOnly: true });
  assert.equal([peers.length, multi.stats().idleConnections], [3, 1]);
});

test('an HTTP proxy is asked for a tunnel, even for http:', async () => {
  const { sim, open } = site(echo);
  sim.serve('proxy.test:3128', function* (peer) {
    const { method, path } = yield* readHead(peer);
    peer.send(`HTTP/1.1 200 Open\r\n\r\n${method} ${path} `);
    yield* echo(peer);
  });
  const { content } = await open(saying('hello'), { proxy: 'http://proxy.test:3128' });
  assert.is(String(content), 'CONNECT site.test:80 hello');
});

test("a protocol's greeting and login come first", async () => {
  const { sim, get } = simClient();
  const { peers } = sim.serve('mail.test:110', function* (peer) {
    peer.send('+OK ready\r\n');
    for (let line; (line = yield* peer.line());) peer.send(line === 'CAPA' ? '-ERR\r\n' : `+OK ${line}\r\n`);
  });
  const { content } = await get('pop3://u:p@mail.test/', { connectOnly: saying('STAT\r\n') });
  assert.is(String(content), '+OK STAT\r\n');
  assert.is(String(peers[0].transcript), 'CAPA\r\nUSER u\r\nPASS p\r\nSTAT\r\n');
});

test('prior knowledge sends no HTTP/2 preface', async () => {
  assert.is(String((await site(echo).open(saying('mine'), { httpVersion: '2-prior-knowledge' })).content), 'mine');
});

test('a reset, a silence, a callback that throws, a body and a scheme with no connection are errors', async () => {
  const resetting = site(function* (peer) {
    yield* peer.read();
    peer.reset();
  });
  await failure(resetting.open({ onOpen: (channel) => channel.send('a') }), Code.RecvError);
  const { open, get } = site(echo);
  await failure(open({ onOpen() {} }, { stallTimeoutMs: 100 }), Code.OperationTimedOut);
  await failure(open({ onOpen: async () => assert.unreachable() }), Code.AbortedByCallback, /onOpen/);
  await failure(open(true, { body: 'a' }), Code.BadFunctionArgument, /channel.send/);
  for (const url of ['file:///a', 'tftp://site.test/a']) {
    await failure(get(url, { connectOnly: true }), Code.UnsupportedProtocol, /connectOnly/);
  }
  assert.throws(() => open({}), /onOpen/);
});

test('a megabyte comes back over real TLS, after the sending direction has ended', async () => {
  const server = createServer({ ...certificates().server, allowHalfOpen: true }, (socket) => socket.pipe(socket));
  const { url } = await listen(server, { scheme: 'https' });
  const bytes = randomBytes(1_000_000);
  const { content } = await transfer(url, { tls: { ca: certificates().authority.cert }, connectOnly: saying(bytes) });
  assert.ok(bytes.equals(content));
});

test.run();
