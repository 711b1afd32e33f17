import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { assertLinear, fuzzAsync } from '../../support/fuzz.js';
import { simClient } from '../../support/sim-client.js';
import { serveHttp } from '../../support/sim-http.js';
import { everySplit } from '../../support/splits.js';
import { againstCannedReply } from '../../support/transcript.js';

const url = 'rtsp://host.test:99/cam';
const packet = (channel, data) => `$${String.fromCharCode(channel, data.length >> 8, data.length & 0xff)}${data}`;
const ok = (sequence, more = '') => `RTSP/1.0 200 OK\r\nCSeq: ${sequence}\r\n${more}\r\n`;

/** Options for a request in a session. The packets that it gets are noted in `got`. */
function listening(method, rtsp = {}) {
  const got = [];
  const onInterleaved = (channel, data) => void got.push(`${channel} ${data.toString('latin1')}`);
  return { got, options: { method, rtsp: { sessionId: 'a', onInterleaved, ...rtsp } } };
}

/** A server that agrees to all, and sends what `behind` has for the method behind its answer. */
function camera(behind) {
  const { sim, multi } = simClient();
  const server = serveHttp(sim, 'rtsp://host.test:99', ({ method, headers }) => {
    const setUp = `Session: ${headers.transport?.at(-1)}\r\nTransport: ${headers.transport}\r\n`;
    return ok(headers.cseq, method === 'SETUP' ? setUp : '') + (behind[method] ?? '');
  });
  return { sim, multi, server, ask: (options) => multi.transfer(url, options) };
}

const STREAM = `${packet(0, 'RTSP/')}${ok(1, 'Content-Length: 2\r\n')}$$\r\n${packet(1, '')}${packet(255, '$\0')}`;

test('packets are told from a response and its body, however they are cut', async () => {
  for (const pieces of everySplit(STREAM)) {
    const { got, options } = listening('PLAY', { packets: Infinity });
    const { content } = await againstCannedReply(pieces, url, options);
    assert.equal([String(content), ...got], ['$$', '0 RTSP/', '1 ', '255 $\0']);
  }
});

test('packets wait between two transfers, and RECEIVE takes them without a request', async () => {
  const { sim, server, ask } = camera({ PLAY: ['a', 'b', 'c', 'd'].map((data) => packet(0, data)).join('') });
  await ask({ method: 'PLAY', rtsp: { sessionId: 'a' } });
  await sim.sleep(1000);
  const [one, two] = [listening('RECEIVE'), listening('RECEIVE', { packets: 2 })];
  await ask(one.options);
  await ask(two.options);
  assert.equal([one.got, two.got], [['0 a'], ['0 b', '0 c']]);
  assert.is((await ask({ method: 'TEARDOWN', rtsp: { sessionId: 'a' } })).status, 200);
  assert.equal([server.peers.length, server.requests.length], [1, 2]);
});

test('other requests use the connection while a stream plays, and TEARDOWN ends the stream', async () => {
  const { server, ask } = camera({ PLAY: packet(0, 'a'), GET_PARAMETER: packet(0, 'b') });
  const { got, options } = listening('PLAY', { packets: Infinity });
  const playing = ask(options);
  await ask({ method: 'GET_PARAMETER', rtsp: { sessionId: 'a' } });
  await ask({ method: 'TEARDOWN', rtsp: { sessionId: 'a' } });
  assert.is((await playing).status, 200);
  assert.equal([got, server.peers.length], [['0 a', '0 b'], 1]);
});

test('each session gets the packets of the channels that it set up', async () => {
  const { ask } = camera({ OPTIONS: [2, 0, 3, 1].map((channel) => packet(channel, 'x')).join('') });
  const play = async (channels) => {
    const { info } = await ask({ method: 'SETUP', rtsp: { transport: `RTP/AVP/TCP;interleaved=${channels}` } });
    return listening('RECEIVE', { sessionId: info.sessionId, packets: 2 });
  };
  const streams = [await play('0-1'), await play('2-3')];
  await Promise.all([...streams.map(({ options }) => ask(options)), ask()]);
  assert.equal(streams[0].got, ['0 x', '1 x']);
  assert.equal(streams[1].got, ['2 x', '3 x']);
});

test('a paused stream holds the server back, and loses nothing', async () => {
  const { sim, multi, server } = camera({ PLAY: packet(0, 'x'.repeat(50_000)).repeat(100) });
  let count = 0;
  const onInterleaved = () => ++count === 1 && easy.pause();
  const easy = new Easy({ url, method: 'PLAY', rtsp: { sessionId: 'a', packets: 100, onInterleaved } });
  multi.add(easy);
  await sim.sleep(100_000);
  assert.is(count, 1);
  assert.ok(server.peers[0].backlog > 4_000_000);
  easy.resume();
  await sim.idle();
  assert.equal([count, multi.infoRead().code], [100, Code.Ok]);
});

test('a promise from onInterleaved holds back the next packet, and the end', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'rtsp://host.test:99', (_, peer) => {
    peer.send(ok(1) + packet(0, 'a').repeat(3));
    peer.close();
  });
  const onInterleaved = () => sim.sleep(1000);
  await get(url, { method: 'PLAY', rtsp: { sessionId: 'a', packets: Infinity, onInterleaved } });
  assert.is(Math.floor(sim.now() / 1000), 3);
});

test('a callback that throws, or an abort, ends its own transfer and leaves the connection in step', async () => {
  const { sim, server, ask } = camera({ PLAY: packet(0, 'a') + packet(0, 'b') });
  const onInterleaved = () => assert.unreachable('no room');
  const throwing = listening('PLAY', { packets: 2, onInterleaved }).options;
  await failure(ask(throwing), Code.AbortedByCallback, /onInterleaved failed: no room/);
  const controller = new AbortController();
  void sim.sleep(100).then(() => controller.abort());
  const endless = listening('PLAY', { packets: Infinity }).options;
  await failure(ask({ ...endless, signal: controller.signal }), Code.AbortedByCallback);
  assert.equal([(await ask()).status, server.peers.length], [200, 1]);
});

test('a stream that is cut short or out of step is an error', async () => {
  const play = (text, packets) => againstCannedReply([ok(1) + text], url, listening('PLAY', { packets }).options);
  await failure(play(packet(0, 'a'), 3), Code.PartialFile, /2 packets to come/);
  await failure(play(packet(0, 'abc').slice(0, -1), Infinity), Code.PartialFile, /inside a packet/);
  await failure(play(ok(2), Infinity), Code.WeirdServerReply, /unasked/);
});

test('a damaged stream ends in a TransferError at worst, and the work grows in line with it', async () => {
  const play = (pieces) => againstCannedReply(pieces, url, listening('PLAY', { packets: Infinity }).options);
  const samples = [STREAM, `RTSP/1.0 100 Continue\r\n\r\n${ok(1, 'Session: a;timeout=5\r\n')}${packet(0, 'abc')}`];
  await fuzzAsync(samples, (_, pieces) => play(pieces));
  for (const unit of [packet(0, 'a'), '\r\n']) await assertLinear((size) => [ok(1) + unit.repeat(size)], play);
});

test.run();
