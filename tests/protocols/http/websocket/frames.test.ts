import fc from 'fast-check';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { assertLinear, fuzzAsync } from '../../../support/fuzz.js';
import { everySplit } from '../../../support/splits.js';
import { BINARY, CLOSE, closeFrame, CONTINUATION, FINAL, frame, PING, PONG, readFrame, TEXT } from './site.js';
import { siteSaying, webSocketSite } from './site.js';

const SAMPLE = Buffer.concat([
  frame(TEXT, 'a\xf0\x9f'),
  frame(FINAL | PING, 'ping'),
  frame(CONTINUATION),
  frame(FINAL | CONTINUATION, '\x98\x80'),
  frame(FINAL | BINARY, 'b'.repeat(126)),
  frame(FINAL | TEXT),
  Buffer.from('\x81\x7f\0\0\0\0\0\0\0\x01c', 'latin1'),
  frame(FINAL | PONG, 'pong'),
  closeFrame(1001, 'bye'),
]);

test('fragments, control frames between them and all three lengths read the same at every split', async () => {
  for (const pieces of everySplit(SAMPLE)) {
    const { open, frames } = siteSaying(pieces);
    const seen = [];
    const note = (data) => seen.push(data);
    await open({ onMessage: note, onPong: note, onClose: (...close) => note(close) });
    assert.equal(seen, ['a😀', Buffer.alloc(126, 'b'), '', 'c', Buffer.from('pong'), [1001, 'bye']]);
    assert.is(frames.map(({ opcode, payload, code }) => `${opcode} ${code ?? payload}`).join(), '10 ping,8 1001');
    assert.is(String((await open()).content), `a😀${'b'.repeat(126)}c`);
  }
});

test('any messages, sent in any fragments and echoed frame by frame, come back the same', async () => {
  const text = fc.array(fc.string({ unit: 'binary', maxLength: 80 }), { minLength: 1, maxLength: 3 });
  const bytes = fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(fc.array(fc.oneof(text, bytes)), fc.nat(), async (messages, seed) => {
    function* echo(peer) {
      for (;;) {
        const { opcode, final, payload } = yield* readFrame(peer);
        peer.send(frame(opcode | (final ? FINAL : 0), payload));
      }
    }
    const onOpen = (channel) => {
      for (const parts of messages) {
        parts.slice(0, -1).forEach((part) => channel.sendFragment(part));
        channel.send(parts.at(-1));
      }
      channel.close();
    };
    const received = [];
    const { open } = webSocketSite(echo, { seed, splitReads: true, shortWrites: true });
    await open({ onOpen, onMessage: (message) => received.push(message) });
    const joined = messages.map((parts) => (typeof parts[0] === 'string' ? parts.join('') : Buffer.concat(parts)));
    assert.equal(received, joined);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('each frame has a mask of its own', async () => {
  const { open, frames } = siteSaying([closeFrame()]);
  await open({ onOpen: (channel) => Array.from({ length: 200 }, () => channel.send('same')) });
  assert.is(new Set(frames.map(({ mask }) => mask.toString('hex'))).size, 201);
});

const VIOLATIONS = [
  [['\x81\x81\0\0\0\0a'], 1002, /masked/],
  [[frame(FINAL | 0x40 | TEXT, 'a')], 1002, /reserved bit/],
  [[frame(FINAL | 3)], 1002, /opcode 3/],
  [[frame(FINAL | 11)], 1002, /opcode 11/],
  [['\x82\x7f\x80\0\0\0\0\0\0\0'], 1002, /impossible length/],
  [[frame(PING)], 1002, /control frame in fragments/],
  [[frame(FINAL | PING, 'a'.repeat(126))], 1002, /control frame of 126/],
  [[frame(FINAL | CONTINUATION)], 1002, /continuation of no message/],
  [[frame(TEXT), frame(FINAL | TEXT)], 1002, /inside another/],
  [[frame(FINAL | CLOSE, 'a')], 1002, /one byte/],
  ...[0, 999, 1004, 1005, 1006, 1015, 2999, 5000].map((code) => [[closeFrame(code)], 1002, /invalid close code/]),
  [[closeFrame(1000, '\xff')], 1007, /not UTF-8/],
  ...['\xff', '\xc0\x80', '\xed\xa0\x80', '\xf4\x90\x80\x80', 'cut \xe2\x82'].flatMap((text) => [
    [[frame(FINAL | TEXT, text)], 1007, /not UTF-8/],
    [[frame(TEXT, text.slice(0, -1)), frame(FINAL | CONTINUATION, text.at(-1))], 1007, /not UTF-8/],
  ]),
];

test('a broken rule fails the transfer, and the server is told the code for it', async () => {
  for (const [pieces, code, message] of VIOLATIONS) {
    for (const webSocket of [{}, { onMessage: () => assert.unreachable() }]) {
      const { open, frames } = siteSaying(pieces);
      await failure(open(webSocket), Code.RecvError, message);
      assert.is(frames.at(-1).code, code);
    }
  }
});

test('a message over the limit is refused from its header, counted over its fragments', async () => {
  const fits = frame(FINAL | BINARY, '12345');
  const { open, frames } = siteSaying([fits, fits, frame(BINARY, '123'), '\x80\x03']);
  const seen = [];
  await failure(open({ maxMessageBytes: 5, onMessage: (each) => seen.push(each) }), Code.TooLarge, /maxMessageBytes/);
  assert.equal([seen.length, frames[0].code], [2, 1009]);

  const huge = siteSaying(['\x82\x7f\0\0\0\0\x06\x40\0\x01']);
  await failure(huge.open({ onMessage() {} }), Code.TooLarge, /104857600/);
  await failure(huge.open(), Code.PartialFile);
  await failure(siteSaying([fits, fits]).open({}, { maxBodyBytes: 9 }), Code.FileSizeExceeded);
});

test('no damaged frame escapes as another kind of error', async () => {
  await fuzzAsync([SAMPLE], (_, pieces) => siteSaying(pieces).open({ onMessage() {}, onPong() {} }));
  await fuzzAsync([SAMPLE], (_, pieces) => siteSaying(pieces).open(), { seed: 2 });
});

test('many fragments, and many messages that each hold the next back, cost linear work', async () => {
  const repeated = (bytes, size) => Buffer.alloc(bytes.length * size, bytes);
  const fragments = (size) => [frame(BINARY), repeated(frame(CONTINUATION, 'a'.repeat(50)), size)];
  await assertLinear(fragments, (pieces) => siteSaying(pieces).open({ onMessage() {} }));
  const messages = (size) => [repeated(frame(FINAL | BINARY, 'a'.repeat(50)), size)];
  await assertLinear(messages, (pieces) => siteSaying(pieces).open({ async onMessage() {} }), { size: 200 });
});

test.run();
