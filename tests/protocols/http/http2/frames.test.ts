import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { assertLinear, fuzzAsync } from '../../../support/fuzz.js';
import { simClient } from '../../../support/sim-client.js';
import { frame, settingsFrame } from '../../../support/sim-http2.js';
import { everySplit } from '../../../support/splits.js';

const [END_STREAM, END_HEADERS, PADDED, PRIORITY] = [1, 4, 8, 0x20];

const SAMPLE = Buffer.concat([
  settingsFrame({ MAX_CONCURRENT_STREAMS: 10, INITIAL_WINDOW_SIZE: 1000 }),
  frame('SETTINGS', 1, 0),
  frame('WINDOW_UPDATE', 0, 0, [5]),
  frame('HEADERS', END_HEADERS, 1, '\x08\x03103'),
  frame('HEADERS', PADDED | PRIORITY, 1, '\x02\0\0\0\0\x10\x88\x40\x01a\0\0'),
  frame('CONTINUATION', 0, 1),
  frame('CONTINUATION', END_HEADERS, 1, '\x86\xa8\xeb\x10\x64\x9c\xbf'),
  frame('DATA', 0, 1, 'one '),
  frame('PING', 0, 0, '12345678'),
  frame('DATA', PADDED, 1, '\x03two\0\0\0'),
  frame('DATA', 0, 1),
  frame('GOAWAY', 0, 0, [1, 0]),
  frame('HEADERS', END_HEADERS | END_STREAM, 1, '\xbe'),
]);

/** One transfer from a server that sends these pieces, each in a read of its own, and then ends its direction. */
function hear(pieces, options) {
  const { sim, get } = simClient();
  sim.serve('site.test:80', function* (peer) {
    yield* peer.read();
    for (const piece of pieces) {
      peer.send(piece);
      yield* peer.sleep(1);
    }
    peer.end();
    while (yield* peer.read());
  });
  return get('http://site.test/', { httpVersion: '2-prior-knowledge', ...options });
}

test('padding, priority, CONTINUATION and control frames in between read the same at every split', async () => {
  for (const pieces of everySplit(SAMPLE)) {
    const { status, headers, content, trailers } = await hear(pieces);
    const fields = [['a', 'no-cache']];
    assert.equal([status, [...headers], String(content), [...trailers]], [200, fields, 'one two', fields]);
  }
});

test('no part of a response is a success', async () => {
  for (let length = 0; length < SAMPLE.length; length++) {
    const error = await hear([SAMPLE.subarray(0, length)]).catch((thrown) => thrown);
    assert.ok([Code.GotNothing, Code.PartialFile].includes(error.code), `${length} bytes`);
  }
});

test('the first frame must be SETTINGS', async () => {
  await failure(hear([frame('PING', 0, 0, [0, 0])]), Code.Http2, /PING in place of its first SETTINGS/);
});

test('no damaged frame escapes as another kind of error', async () => {
  const reset = Buffer.concat([settingsFrame(), frame('WINDOW_UPDATE', 0, 1, [9]), frame('RST_STREAM', 0, 1, [2])]);
  await fuzzAsync([SAMPLE], (_, pieces) => hear(pieces));
  await fuzzAsync([SAMPLE, reset], (_, pieces) => hear(pieces, { body: Buffer.alloc(70_000) }), { runs: 150 });
});

test('many tiny frames cost linear work', async () => {
  const start = Buffer.concat([settingsFrame(), frame('HEADERS', END_HEADERS, 1, '\x88')]);
  for (const tiny of [frame('DATA', 0, 1, 'a'), frame('WINDOW_UPDATE', 0, 0, [1])]) {
    await assertLinear((size) => [Buffer.concat([start, Buffer.alloc(size * tiny.length, tiny)])], hear);
  }
});

test.run();
