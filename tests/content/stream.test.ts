import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Code, toStream } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { cutAnswer, simulatedSite } from '../support/sim-exchange.js';

const into = (stream, answer = { body: 'hello' }, options = undefined) =>
  simulatedSite(answer, { splitReads: true }).send({ content: toStream(stream, options) });

test('the body goes to a Node or a web stream, which is then ended', async () => {
  const node = new PassThrough();
  assert.is((await Promise.all([text(node), into(node)]))[0], 'hello');
  const web = new TransformStream();
  assert.is((await Promise.all([text(web.readable), into(web.writable)]))[0], 'hello');
});

test('with end off, one stream takes many bodies and gathers no listeners', async () => {
  const stream = new PassThrough();
  for (let count = 0; count < 12; count++) await into(stream, { body: 'a' }, { end: false });
  assert.is(stream.listenerCount('error'), 1);
  assert.is(await text(stream.end()), 'a'.repeat(12));
});

test('end is read when the handler is made', async () => {
  let closed = false;
  const options = { end: false };
  const sent = into(new WritableStream({ close: () => void (closed = true) }), { body: 'a' }, options);
  options.end = true;
  await sent;
  assert.not(closed);
});

test('a slow stream holds the server back', async () => {
  const { sim, server, send } = simulatedSite({ body: Buffer.alloc(4e6) });
  let received = 0;
  let mostWaiting = 0;
  const stream = new Writable({
    write(chunk, _encoding, done) {
      received += chunk.length;
      mostWaiting = Math.max(mostWaiting, stream.writableLength);
      sim.sleep(1000).then(() => done());
    },
  });
  const sent = send({ content: toStream(stream) });
  await sim.sleep(1500);
  assert.ok(server.peers[0].backlog > 2e6);
  await sent;
  assert.equal([received, stream.writableFinished], [4e6, true]);
  assert.ok(mostWaiting < 1 << 20);
});

test('a stream that fails, at any point, fails the transfer with its own error', async () => {
  const cause = new Error('no room');
  const accepting = (_chunk, _encoding, done) => done();
  const streams = [
    new Writable({ write: (_chunk, _encoding, done) => done(cause) }),
    new Writable({ write: accepting, final: (done) => done(cause) }),
    new WritableStream({ write: () => Promise.reject(cause) }),
  ];
  for (const stream of streams) assert.is((await failure(into(stream), Code.WriteError, /no room/)).cause, cause);
  const unopened = createWriteStream(join(scratchFolder(), 'absent', 'file'));
  await failure(into(unopened), Code.WriteError, /ENOENT/);
});

test('a stream that is destroyed while it is full, or was ended before, fails the transfer', async () => {
  const stuck = new Writable({ highWaterMark: 1, write: () => queueMicrotask(() => stuck.destroy()) });
  await failure(into(stuck), Code.WriteError, /was closed/);
  await failure(into(new PassThrough().end()), Code.WriteError, /write after end/);
});

test('a stream that dies while the server is silent ends the transfer at once', async () => {
  const cause = new Error('the reader left');
  const deaths = [
    () => [new PassThrough(), (stream) => stream.destroy()],
    () => [new PassThrough(), (stream) => stream.destroy(cause)],
    ({ readable, writable } = new TransformStream({}, {}, { highWaterMark: 9 })) => [
      writable,
      () => readable.cancel(cause),
    ],
  ];
  for (const answer of [() => undefined, cutAnswer('half', 8, { stall: true })]) {
    for (const death of deaths) {
      const [stream, kill] = death();
      const { sim, multi, send } = simulatedSite(answer);
      const start = () => send({ content: toStream(stream), timeoutMs: 60_000 });
      const sent = start();
      await sim.sleep(1000);
      kill(stream);
      await failure(sent, Code.WriteError, /was closed|the reader left/);
      await failure(start(), Code.WriteError, /was closed|the reader left/);
      assert.is(multi.stats().connections, 0);
    }
  }
});

test('nothing is fetched for a stream that is destroyed, and queued transfers add no listeners', async () => {
  const { sim, server, send } = simulatedSite(() => undefined);
  const stream = new PassThrough();
  const sent = Array.from({ length: 20 }, () => send({ content: toStream(stream, { end: false }) }));
  await sim.sleep(1000);
  assert.is(stream.listenerCount('close'), 1);
  stream.destroy();
  await Promise.all(sent.map((each) => failure(each, Code.WriteError)));
  await failure(send({ content: toStream(stream) }), Code.WriteError, /was closed/);
  assert.is(server.requests.length, 20);
});

test('a transfer that times out while the stream still works on its end destroys the stream', async () => {
  const stream = new Writable({ write() {} });
  await failure(simulatedSite().send({ content: toStream(stream), timeoutMs: 500 }), Code.OperationTimedOut);
  assert.is(stream.errored.code, Code.OperationTimedOut);
});

test('a cut body destroys the stream, so that its reader does not take it for whole', async () => {
  const stream = new PassThrough();
  const [[error]] = await Promise.all([
    once(stream, 'error'),
    failure(into(stream, cutAnswer('half', 8)), Code.PartialFile),
  ]);
  assert.is(error.code, Code.PartialFile);
  const web = new TransformStream();
  await Promise.all(
    [text(web.readable), into(web.writable, cutAnswer('half', 8))].map((each) => failure(each, Code.PartialFile)),
  );
});

test('a refused response leaves the stream untouched', async () => {
  const stream = new PassThrough();
  await failure(into(stream, { status: 404, body: 'gone' }), Code.HttpReturnedError);
  assert.is(await text(stream.end('mine')), 'mine');
});

test('what is no stream is a TypeError', () => {
  for (const value of [undefined, 'out.txt', {}]) assert.throws(() => toStream(value), /needs a Node Writable/);
});

test.run();
