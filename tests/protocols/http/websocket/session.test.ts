import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { BINARY, CLOSE, closeFrame, FINAL, frame, PING, PONG, readFrame, TEXT } from './site.js';
import { siteSaying, webSocketSite } from './site.js';

const text = (payload) => frame(FINAL | TEXT, payload);

function* answerClose(peer, ...lastWords) {
  while ((yield* readFrame(peer)).opcode !== CLOSE);
  peer.send(Buffer.concat([...lastWords, closeFrame(4000)]));
}

test("after our close frame, messages still arrive until the server's, and nothing more is sent", async () => {
  const { open, frames, server, sim } = webSocketSite((peer) => answerClose(peer, text('late'), frame(FINAL | PING)));
  const seen = [];
  await open({
    onOpen: (channel) => channel.close(4000),
    onMessage: (message, channel) => seen.push(message, channel.send('more'), channel.close()),
  });
  assert.equal([seen, frames], [['late', false, undefined], []]);
  assert.is(server.peers[0].ending, 'end');
  assert.is(sim.stats().sockets, 0);
});

test("the server's close frame is answered behind what is queued, and nothing behind it is read", async () => {
  const { open, frames } = siteSaying([Buffer.concat([text('a'), frame(FINAL | CLOSE), text('b')])]);
  let close;
  await open({ onMessage: (message, channel) => channel.send(message), onClose: (...given) => (close = given) });
  assert.equal(close, [1005, '']);
  assert.is(frames.map(({ opcode, payload }) => `${opcode}:${payload}`).join(), '1:a,8:');
});

test('a close code that means trouble fails the transfer, unless onClose is there to judge it', async () => {
  const { open } = siteSaying([text('so far'), closeFrame(1011, 'out of disk')]);
  const error = await failure(open(), Code.RecvError, /code 1011 \("out of disk"\)/);
  assert.is(String(error.response.content), 'so far');
  assert.is((await open({ onClose() {} })).status, 101);
});

test('an end without a close frame, inside a message, or before the body is sent, is an error', async () => {
  await failure(siteSaying([text('a')]).open(), Code.RecvError, /without a WebSocket close frame/);
  await failure(siteSaying([text('abc').subarray(0, 3)]).open(), Code.PartialFile);
  await failure(siteSaying([frame(TEXT, 'a'), closeFrame()]).open(), Code.PartialFile, /inside a message/);
  await failure(siteSaying([closeFrame()]).open({}, { body: Buffer.alloc(5e6) }), Code.SendError, /whole body/);
});

test('a server that resets the connection right behind its close frame has closed in good order', async () => {
  const { open } = webSocketSite(function* (peer) {
    yield* peer.sleep(5);
    peer.send(closeFrame());
    peer.reset();
  });
  assert.is((await open()).status, 101);
});

test('a close frame that gets no answer times out, but not while the server still reads', async () => {
  const closing = { onOpen: (channel) => channel.close() };
  await failure(webSocketSite().open(closing, { replyTimeoutMs: 500 }), Code.OperationTimedOut, /replyTimeoutMs/);

  function* slowReader(peer) {
    while ((yield* readFrame(peer)).opcode !== CLOSE) yield* peer.sleep(100);
    peer.send(closeFrame());
  }
  const { open, sim } = webSocketSite(slowReader, { bufferBytes: 20_000 });
  const onOpen = (channel) => {
    for (let count = 0; count < 20; count++) channel.send(Buffer.alloc(60_000));
    channel.close();
  };
  await open({ onOpen }, { replyTimeoutMs: 500 });
  assert.ok(sim.now() > 2000);
});

test('a promise from onMessage holds back the next message and the server, and is no stall', async () => {
  const count = 100;
  const pieces = [...Array(count).fill(frame(FINAL | BINARY, Buffer.alloc(50_000))), closeFrame()];
  const { open, sim, server } = siteSaying([Buffer.concat(pieces)]);
  const [times, unread] = [[], []];
  const onMessage = () => {
    times.push(sim.now());
    unread.push(server.peers[0].backlog);
    return sim.sleep(1000);
  };
  await open({ onMessage }, { stallTimeoutMs: 100 });
  assert.is(times.length, count);
  assert.ok(times.every((time, index) => index === 0 || time - times[index - 1] >= 1000));
  assert.ok(unread[10] > 3_000_000);
});

test('a paused transfer gets no message, and loses none', async () => {
  const { sim, multi } = siteSaying([Buffer.concat([text('a'), text('b'), closeFrame()])]);
  const seen = [];
  const onMessage = (message) => seen.push(message) === 1 && easy.pause();
  const easy = new Easy({ url: 'ws://site.test/', webSocket: { onMessage } });
  multi.add(easy);
  await sim.sleep(1000);
  assert.equal(seen, ['a']);
  easy.resume();
  await sim.idle();
  assert.equal([seen, multi.infoRead().code], [['a', 'b'], Code.Ok]);
});

test('a server that pings and does not read fills no queue, and its last ping is answered', async () => {
  const pongs = [];
  let channel, queued;
  const { open } = webSocketSite(
    function* (peer) {
      peer.send(
        Buffer.concat(Array.from({ length: 20_000 }, (_, index) => frame(FINAL | PING, `${index}`.padEnd(99)))),
      );
      yield* peer.sleep(1000);
      queued = channel.bufferedBytes;
      while (pongs.at(-1)?.payload.toString().trim() !== '19999') pongs.push(yield* readFrame(peer));
      peer.send(closeFrame());
    },
    { bufferBytes: 10_000 },
  );
  await open({ onOpen: (opened) => (channel = opened) });
  assert.ok(queued < 70_000);
  assert.ok(pongs.length < 5000 && pongs.every(({ opcode }) => opcode === PONG));
});

test('the channel works outside callbacks, copies what it is given, and is harmless after the end', async () => {
  const { open, sim } = webSocketSite(function* (peer) {
    yield* answerClose(peer, text((yield* readFrame(peer)).payload));
  });
  let channel;
  const done = open({ onOpen: (opened) => (channel = opened) });
  await sim.sleep(1000);
  const bytes = Buffer.from('kept');
  channel.send(bytes);
  bytes.fill(0);
  channel.close();
  assert.is(String((await done).content), 'kept');
  assert.is(channel.send('late'), false);
});

test('misuse of the channel is a TypeError, and sends nothing', async () => {
  const { open, frames } = siteSaying([closeFrame()]);
  const refuses = (call, message) => assert.throws(call, (error) => error instanceof TypeError && message.test(error));
  const onOpen = (channel) => {
    refuses(() => channel.send(7), /string or a Uint8Array/);
    refuses(() => channel.ping(Buffer.alloc(126)), /125 bytes/);
    refuses(() => channel.close(1005), /close code/);
    refuses(() => channel.close(1000, 'é'.repeat(62)), /123 bytes/);
    channel.sendFragment('text');
    refuses(() => channel.send(Buffer.alloc(1)), /all text or all bytes/);
  };
  await open({ onOpen });
  assert.is(frames.map(({ opcode }) => opcode).join(), `${TEXT},${CLOSE}`);
});

test('a callback that throws or rejects fails the transfer', async () => {
  const cause = new Error('mine');
  const thrower = () => {
    throw cause;
  };
  for (const name of ['onOpen', 'onMessage', 'onPong', 'onClose']) {
    for (const callback of [thrower, async () => thrower()]) {
      const { open } = siteSaying([text('a'), frame(FINAL | PONG), closeFrame()]);
      assert.is((await failure(open({ [name]: callback }), Code.AbortedByCallback, name)).cause, cause);
    }
  }
});

test.run();
