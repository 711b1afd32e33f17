import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { simClient } from '../../support/sim-client.js';
import { simulatedSite } from '../../support/sim-exchange.js';
import { httpResponse, readBody, readHead } from '../../support/sim-http.js';

const MIB = 1024 * 1024;
const EXPECT = { Expect: '100-continue' };

function* once(...pieces) {
  yield* pieces;
}

/** A server that leaves the body of each request to `script(peer, request)`. */
function headsOnly(script) {
  const { sim, get } = simClient();
  const requests = [];
  const { peers } = sim.serve('site.test:80', function* (peer) {
    for (;;) {
      requests.push(yield* readHead(peer));
      yield* script(peer, requests.at(-1));
    }
  });
  return { sim, requests, peers, send: (options) => get('http://site.test/', options) };
}

function* echo(peer, request) {
  peer.send(httpResponse({ body: yield* readBody(peer, request) }));
}

const bodyOnTheWire = ({ transcript }) => transcript.slice(transcript.indexOf('\r\n\r\n') + 4);

test('a body of unknown size goes in chunks, and an empty piece does not end it', async () => {
  const { send, server } = simulatedSite();
  const { info } = await send({ body: once('one', '', 'sixteen letters!') });
  assert.equal([String(server.requests[0].body), info.bytesUploaded], ['onesixteen letters!', 19]);
  assert.equal(
    [server.requests[0].headers['transfer-encoding'], server.requests[0].headers['content-length']],
    ['chunked', undefined],
  );
});

test('trailers make a body chunked, and are asked for when it has ended', async () => {
  const { send, server } = simulatedSite();
  let sent = 0;
  const onDebug = (kind, data) => kind === 'data-out' && (sent += data.length);
  await send({ body: 'abc', onDebug, trailers: () => ({ Size: sent }) });
  assert.is(bodyOnTheWire(server.peers[0]), '3\r\nabc\r\n0\r\nSize: 3\r\n\r\n');
});

test('trailers are refused when the headers rule out chunks', async () => {
  const { send, server } = simulatedSite();
  for (const headers of [{ 'Content-Length': 3 }, { 'Transfer-Encoding': null }]) {
    await failure(send({ body: 'abc', headers, trailers: () => ({ A: 'b' }) }), Code.UploadFailed, /trailers/);
  }
  assert.equal(server.requests, []);
});

test('promised trailers are waited for, which is no stall of the server', async () => {
  const { send, server, sim } = simulatedSite();
  await send({ body: 'abc', stallTimeoutMs: 100, trailers: () => sim.sleep(500).then(() => ({ Sum: 1 })) });
  assert.is(bodyOnTheWire(server.peers[0]), '3\r\nabc\r\n0\r\nSum: 1\r\n\r\n');
  await failure(send({ body: 'abc', trailers: async () => JSON.parse('') }), Code.AbortedByCallback, /trailers/);
});

test('a refusal ends an upload whose last bytes have been read, and wait for a server that reads no more', async () => {
  const { sim, get } = simClient({ bufferBytes: 10_000 });
  sim.serve('site.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send(httpResponse({ status: 413 }));
    yield* peer.sleep(Infinity);
  });
  assert.is((await get('http://site.test/', { body: Buffer.alloc(60_000), timeoutMs: 1000 })).status, 413);
});

test('a fast upload goes in large pieces, but for a function that makes it or a user who watches it', async () => {
  const largestPiece = async (options) => {
    let largest = 0;
    const onDebug = (kind, data) => kind === 'data-out' && (largest = Math.max(largest, data.length));
    const { send, server } = simulatedSite({}, { bufferBytes: 64 * MIB, latencyMs: 0 });
    await send({ body: Buffer.alloc(8 * MIB, 'abc'), onDebug, ...options });
    assert.ok(server.requests[0].body.equals(Buffer.alloc(8 * MIB, 'abc')));
    return largest;
  };
  assert.ok((await largestPiece({})) > MIB / 2);
  assert.is(await largestPiece({ onProgress() {} }), MIB / 4);
  assert.is(await largestPiece({ lowSpeed: { bytesPerSecond: 1, durationMs: 1000 } }), 65_536);
  const left = Buffer.alloc(8 * MIB, 'abc');
  let at = 0;
  assert.is(
    await largestPiece({ body: (most) => (at < left.length ? left.subarray(at, (at += most)) : null) }),
    65_536,
  );
});

test('an upload that stops is counted little further than it got', async () => {
  const { sim, get } = simClient({ bufferBytes: 2 * MIB });
  sim.serve('site.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send('HTTP/1.1 100 Continue\r\n\r\n');
    yield* peer.sleep(100);
    peer.send(httpResponse({ status: 413 }));
    yield* peer.sleep(Infinity);
  });
  const { status, info } = await get('http://site.test/', { body: Buffer.alloc(16 * MIB) });
  assert.is(status, 413);
  assert.ok(info.bytesUploaded <= 2.25 * MIB, `${info.bytesUploaded} bytes`);
});

test('an upload that slows down is no stall, however large', async () => {
  const { sim, get } = simClient({ bufferBytes: 65_536 });
  sim.serve('site.test:80', function* (peer) {
    yield* readHead(peer);
    yield* peer.take(2 * MIB);
    for (let taken = 0; taken < MIB; taken += 65_536, yield* peer.sleep(100)) yield* peer.take(65_536);
    yield* peer.take(MIB);
    peer.send(httpResponse());
  });
  const options = { body: Buffer.alloc(4 * MIB), headers: { Expect: null }, stallTimeoutMs: 250 };
  assert.is((await get('http://site.test/', options)).status, 200);
});

test('an early answer reaches the reader while the upload goes on', async () => {
  const { sim, get } = simClient({ bufferBytes: 10_000 });
  sim.serve('site.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send(httpResponse({ body: '.'.repeat(3000) }));
    yield* peer.sleep(Infinity);
  });
  let received = 0;
  const options = { maxReceiveRate: 10_000, onData: (chunk) => void (received += chunk.length), timeoutMs: 5000 };
  await failure(get('http://site.test/', { body: Buffer.alloc(500_000), ...options }), Code.OperationTimedOut);
  assert.is(received, 3000);
});

test('trailers that cannot be sent leave the request unfinished', async () => {
  const { send, server, sim } = simulatedSite();
  await failure(send({ body: 'abc', trailers: () => ({ A: 'b\r\nC: d' }) }), Code.BadFunctionArgument, /CR, LF/);
  await failure(send({ body: 'abc', trailers: () => ['no colon'] }), Code.BadFunctionArgument, /trailers must be/);
  await failure(send({ body: 'abc', trailers: () => JSON.parse('') }), Code.AbortedByCallback, /trailers callback/);
  await sim.idle();
  assert.equal(server.requests, []);
});

test("the user's headers choose the framing, and a stream is held to their length", async () => {
  const { send, server } = simulatedSite();
  await send({ body: 'abc', headers: { 'Transfer-Encoding': 'chunked' } });
  assert.is(bodyOnTheWire(server.peers[0]), '3\r\nabc\r\n0\r\n\r\n');
  const headers = { 'Content-Length': 3 };
  await send({ body: once('a', 'bc'), headers });
  assert.equal([String(server.requests[1].body), server.requests[1].headers['transfer-encoding']], ['abc', undefined]);
  await failure(send({ body: once('ab'), headers }), Code.ReadError, /ended after 2 of the 3 bytes/);
  await failure(send({ body: once('abcd'), headers }), Code.ReadError, /more than the 3 bytes/);
});

test('HTTP/1.0 cannot carry a body of unknown size', async () => {
  await failure(simulatedSite().send({ httpVersion: '1.0', body: once('a') }), Code.UploadFailed, /no chunks/);
});

test('Expect is sent for a body over 1 MiB or of unknown size, unless it is removed', async () => {
  const { send, server } = simulatedSite();
  for (const [options, expects] of [
    [{ body: Buffer.alloc(MIB) }, false],
    [{ body: Buffer.alloc(MIB + 1) }, true],
    [{ body: once('a') }, true],
    [{ body: once('a'), headers: { Expect: null } }, false],
    [{ body: Buffer.alloc(MIB + 1), httpVersion: '1.0' }, false],
  ]) {
    const { info } = await send(options);
    assert.is('expect' in server.requests.at(-1).headers, expects);
    assert.ok(info.timings.total < 1000);
  }
});

test('the body waits for 100 Continue or for its timer, and not for another 1xx', async () => {
  for (const [interim, expectContinueMs, wait] of [
    ['HTTP/1.1 100 Continue\r\n\r\n', undefined, 0],
    ['', undefined, 1000],
    ['HTTP/1.1 103 Early Hints\r\n\r\n', 300, 300],
    ['', 0, 0],
  ]) {
    const { send } = headsOnly((peer, request) => (peer.send(interim), echo(peer, request)));
    const { content, info } = await send({ body: 'abc', headers: EXPECT, expectContinueMs });
    assert.equal([String(content), Math.round(info.timings.total / 100) * 100], ['abc', wait]);
  }
});

test('onDebug is told in a whole line that 100 Continue did not come', async () => {
  let text = '';
  const onDebug = (kind, data) => kind === 'text' && (text += data);
  await headsOnly(echo).send({ body: 'abc', headers: EXPECT, onDebug });
  assert.match(text, /^No 100 Continue came in time: sending the body anyway$/m);
});

test('a refusal in place of 100 Continue saves the body, and costs the connection', async () => {
  const { send, sim, peers } = headsOnly((peer) => once(peer.send(httpResponse({ status: 403, body: 'no' }))));
  const { status, content, info } = await send({ body: 'abc', headers: EXPECT });
  await sim.idle();
  assert.equal([status, String(content), info.bytesUploaded], [403, 'no', 0]);
  assert.equal([bodyOnTheWire(peers[0]), sim.stats().sockets], ['', 0]);
});

test('after 417 the request is made once more without Expect, even from a stream', async () => {
  const { send, requests } = headsOnly(function* (peer, request) {
    if (request.headers.expect) peer.send(httpResponse({ status: 417 }));
    else yield* echo(peer, request);
  });
  assert.is(String((await send({ body: once('abc') })).content), 'abc');
  assert.is(String((await send({ body: 'abc', headers: EXPECT })).content), 'abc');
  assert.is(requests.length, 4);
  const stubborn = simulatedSite({ status: 417 });
  assert.is((await stubborn.send({ body: 'abc', headers: EXPECT })).status, 417);
  assert.is(stubborn.server.requests.length, 2);
  assert.is((await stubborn.send({ body: 'abc', headers: EXPECT, autoRetry: false })).status, 417);
  assert.is(stubborn.server.requests.length, 3);
});

test('an early answer to a large upload is the result, though the server then closes', async () => {
  for (const status of [413, 200]) {
    for (const ending of ['close', 'reset']) {
      const { send } = headsOnly(function* (peer) {
        yield* peer.take(1000);
        peer.send(httpResponse({ status, body: 'enough' }));
        peer[ending]();
      });
      const response = await send({ body: Buffer.alloc(8 * MIB), headers: { Expect: null } });
      assert.equal([response.status, String(response.content)], [status, 'enough']);
      assert.ok(response.info.bytesUploaded < 2 * MIB);
    }
  }
});

test('a server that says yes early and goes on reading gets the whole body', async () => {
  let size = 0;
  const { send, sim } = headsOnly(function* (peer, request) {
    peer.send(httpResponse());
    size = (yield* readBody(peer, request)).length;
  });
  await send({ body: Buffer.alloc(2 * MIB) });
  await sim.idle();
  assert.is(size, 2 * MIB);
});

test('a server may answer while it reads, without either side blocking', async () => {
  const body = Buffer.alloc(2 * MIB, 'abcdefg');
  const { send } = headsOnly(function* (peer) {
    peer.send(`HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n`);
    for (let piece; (piece = yield* peer.read()); yield* peer.drain()) peer.send(piece);
  });
  assert.ok(body.equals((await send({ body })).content));
});

test('a body is sent again from its start after a 307, if its source can go back', async () => {
  const moved = { status: 307, headers: { Location: '/b' } };
  const { send, server, sim } = simulatedSite(({ path }) => (path === '/' ? moved : {}));
  sim.files.set('/file', 'abc');
  for (const body of ['abc', { path: '/file' }, { open: () => once('a', 'bc') }]) {
    await send({ body, followRedirects: true });
    assert.equal(
      server.requests.splice(0).map((request) => String(request.body)),
      ['abc', 'abc'],
    );
  }
  await failure(send({ body: once('abc'), followRedirects: true }), Code.SendFailRewind);
  await sim.idle();
  assert.is(server.peers.at(-1).transcript.match(/POST \/b/g).length, 3);
});

test.run();
