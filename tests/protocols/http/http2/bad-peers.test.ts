import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { frame, settingsFrame } from '../../../support/sim-http2.js';
import { answeringSite, scriptedSite, textOf, times } from './site.js';

const [END_STREAM, END_HEADERS, PADDED] = [1, 4, 8];
const OK = '\x88';
const repeated = (bytes, count) => Buffer.alloc(bytes.length * count, bytes);
const block = (bytes) => frame('HEADERS', END_HEADERS, 1, bytes);

const CONNECTION_ERRORS = {
  PROTOCOL_ERROR: [
    [/DATA on stream 0/, frame('DATA', 0, 0)],
    [/HEADERS on stream 0/, frame('HEADERS', END_HEADERS, 0, OK)],
    [/RST_STREAM on stream 0/, frame('RST_STREAM', 0, 0, [0])],
    [/PRIORITY on stream 0/, frame('PRIORITY', 0, 0, '12345')],
    [/SETTINGS on stream 1/, frame('SETTINGS', 0, 1)],
    [/PING on stream 1/, frame('PING', 0, 1, [0, 0])],
    [/GOAWAY on stream 1/, frame('GOAWAY', 0, 1, [0, 0])],
    [/stream 2, which was never opened/, frame('HEADERS', END_HEADERS, 2, OK)],
    [/stream 5, which was never opened/, frame('DATA', 0, 5)],
    [/stream 5, which was never opened/, frame('RST_STREAM', 0, 5, [0])],
    [/stream 5, which was never opened/, frame('WINDOW_UPDATE', 0, 5, [1])],
    [/PUSH_PROMISE/, frame('PUSH_PROMISE', END_HEADERS, 1, [2])],
    [/ENABLE_PUSH/, settingsFrame({ ENABLE_PUSH: 1 })],
    [/MAX_FRAME_SIZE/, settingsFrame({ MAX_FRAME_SIZE: 16_383 })],
    [/MAX_FRAME_SIZE/, settingsFrame({ MAX_FRAME_SIZE: 2 ** 24 })],
    [/increment of 0/, frame('WINDOW_UPDATE', 0, 0, [0])],
    [/CONTINUATION outside/, frame('CONTINUATION', END_HEADERS, 1, OK)],
    [/PING inside/, frame('HEADERS', 0, 1, OK), frame('PING', 0, 0, [0, 0])],
    [/type 66 inside/, frame('HEADERS', 0, 1, OK), frame(66, 0, 1)],
    [/CONTINUATION inside/, frame('HEADERS', 0, 1, OK), frame('CONTINUATION', END_HEADERS, 3)],
    [/more padding/, frame('DATA', PADDED, 1, '\x02a')],
    [/more padding/, frame('HEADERS', PADDED | END_HEADERS, 1, `\x02${OK}`)],
  ],
  FRAME_SIZE_ERROR: [
    [/DATA of 16385/, frame('DATA', 0, 1, Buffer.alloc(16_385))],
    [/DATA of 0/, frame('DATA', PADDED, 1)],
    [/HEADERS of 4/, frame('HEADERS', 0x20, 1, [0])],
    [/RST_STREAM of 3/, frame('RST_STREAM', 0, 1, 'abc')],
    [/SETTINGS of 5/, frame('SETTINGS', 0, 0, '12345')],
    [/SETTINGS of 6/, frame('SETTINGS', 1, 0, '123456')],
    [/PING of 4/, frame('PING', 0, 0, [0])],
    [/GOAWAY of 4/, frame('GOAWAY', 0, 0, [0])],
    [/WINDOW_UPDATE of 8/, frame('WINDOW_UPDATE', 0, 1, [1, 1])],
  ],
  FLOW_CONTROL_ERROR: [
    [/2 GiB/, frame('WINDOW_UPDATE', 0, 0, [2 ** 31 - 1])],
    [/INITIAL_WINDOW_SIZE/, settingsFrame({ INITIAL_WINDOW_SIZE: 2 ** 31 })],
  ],
  COMPRESSION_ERROR: [
    [/index 0/, block('\x80')],
    [/index 62/, block('\xbe')],
    [/cut short/, block('\x00\x05ab')],
    [/too large/, block('\xff\xff\xff\xff\xff\xff\x01')],
    [/table size of 4097/, block('\x3f\xe2\x1f')],
    [/size update behind/, block(`${OK}\x20`)],
    [/Huffman/, block('\x01\x81\x00')],
    [/Huffman/, block('\x01\x81\xff')],
    [/Huffman/, block('\x01\x84\xff\xff\xff\xff')],
  ],
  ENHANCE_YOUR_CALM: [
    [/CONTINUATION/, frame('HEADERS', 0, 1, OK), repeated(frame('CONTINUATION', 0, 1), 1000)],
    [/maxHeaderBytes/, frame('HEADERS', 0, 1, OK), repeated(frame('CONTINUATION', 0, 1, Buffer.alloc(16_000)), 40)],
  ],
};

for (const [reason, cases] of Object.entries(CONNECTION_ERRORS)) {
  test(`${reason} ends the connection with all its streams, and the server is told`, async () => {
    for (const [message, ...frames] of cases) {
      const { get, sent, sim } = answeringSite(({ id }, h2) => void (id === 3 && h2.peer.send(Buffer.concat(frames))));
      await Promise.all(times(2, () => failure(get('/', { method: 'POST' }), Code.Http2, message)));
      assert.equal(
        (await sent('GOAWAY')).map((each) => each.reason),
        [reason],
        String(message),
      );
      assert.is(sim.stats().sockets, 0);
    }
  });
}

const head = (fields, ends) => (h2) => h2.headers(1, { ':status': 200, ...fields }, ends);
const raw =
  (...parts) =>
  (h2) =>
    h2.send(...parts);

const STREAM_ERRORS = [
  ...['keep-alive', 'connection', 'transfer-encoding', 'upgrade', 'proxy-connection'].map((name) => [
    `"${name}", which HTTP/2 forbids`,
    head({ [name]: 'x' }),
  ]),
  ...['a\r\nb: c', 'a\nb', 'a\0'].map((value) => ['CR, LF or NUL in the header "x"', head({ x: value })]),
  ...['a b', 'a:b', '', 'é'].map((name) => ['invalid header name', head({ [name]: 'x' })]),
  ...['20', '2000', '099', '101', 'abc'].map((status) => ['invalid status', head({ ':status': status })]),
  ...['-1', 'x', ''].map((length) => ['invalid content-length', head({ 'content-length': length })]),
  ['invalid header name "A"', raw('HEADERS', END_HEADERS, 1, `${OK}\0\x01A\0`)],
  ['does not start with :status', raw('HEADERS', END_HEADERS, 1)],
  ['pseudo-header ":status"', head({ ':status': [200, 200] })],
  ['pseudo-header ":path"', head({ ':path': '/' })],
  ['pseudo-header ":status"', head(), head({}, true)],
  ['two different content-lengths', head({ 'content-length': [1, 2] })],
  ['more than the 1 bytes', head({ 'content-length': 1 }), raw('DATA', 0, 1, 'ab')],
  ['DATA before the response head', raw('DATA', 0, 1, 'a')],
  ['1xx response that ends', head({ ':status': 100 }, true)],
  ['trailers that do not end', head(), (h2) => h2.headers(1, { a: 'b' })],
  ['increment of 0', raw('WINDOW_UPDATE', 0, 1, [0])],
  ['FRAME_SIZE_ERROR', raw('PRIORITY', 0, 1, 'ab')],
];

/** Checks that stream 1 alone fails when the server takes these steps, and gives the reason that it is reset with. */
async function resetAfter(steps, code, message, options) {
  const { get, sent, server } = answeringSite(({ id }, h2) =>
    id === 1 ? steps.forEach((step) => step(h2)) : { body: 'fine', delayMs: 50 },
  );
  const [, text] = await Promise.all([failure(get('/', options), code, message), textOf(get())]);
  assert.equal([text, server.sessions.length], ['fine', 1]);
  return (await sent('RST_STREAM')).map(({ reason }) => reason).join();
}

test('a malformed response fails its own stream, and names the fault', async () => {
  for (const [message, ...steps] of STREAM_ERRORS) {
    const reason = await resetAfter(steps, Code.Http2Stream, message);
    assert.is(reason, message.endsWith('_ERROR') ? message : 'PROTOCOL_ERROR');
  }
});

test("DATA beyond a stream's window fails that stream", async () => {
  const steps = [head(), ...times(30, () => raw('DATA', 0, 1, Buffer.alloc(16_384)))];
  assert.is(await resetAfter(steps, Code.Http2Stream, /window/, { maxReceiveRate: 1e6 }), 'FLOW_CONTROL_ERROR');
});

test("too much credit for an upload's stream fails that stream", async () => {
  const { get } = scriptedSite(function* (h2) {
    h2.credits = false;
    yield* h2.head();
    for (let count = 0; count < 2; count++) h2.credit(1, 2 ** 31 - 1);
  });
  await failure(get('/', { body: Buffer.alloc(500_000) }), Code.Http2Stream, /FLOW_CONTROL_ERROR/);
});

test('the limits on headers count what a block decodes to, over all the heads of a response', async () => {
  const cases = [
    [[head({ a: 'x'.repeat(110_000) })], Code.TooLarge, /maxHeaderLineBytes/],
    [[head({ a: Array(5001).fill('') })], Code.TooLarge, /maxHeaderFields/],
    [[head({ a: Array(200).fill('x'.repeat(2000)) })], Code.RecvError, /maxHeaderBytes/],
    [times(100, () => head({ ':status': 103 })), Code.RecvError, /1000 bytes/, { maxHeaderBytes: 1000 }],
  ];
  for (const each of cases) assert.is(await resetAfter(...each), 'ENHANCE_YOUR_CALM');
});

test('a raised maxHeaderBytes lets a larger head through', async () => {
  const { get } = answeringSite({ headers: { a: Array(10).fill('~'.repeat(90_000)) } });
  assert.is((await get('/', { maxHeaderBytes: 1e6 })).headers.getAll('a').length, 10);
});

test('white space around a value, and equal content-lengths, are tolerated', async () => {
  for (const length of [['2', '2'], '2, 2', '2 ']) {
    const { get } = answeringSite({ headers: { 'x-a': ' b ', 'content-length': length }, body: 'ok' });
    const { headers, content } = await get();
    assert.equal([headers.get('x-a'), String(content)], ['b', 'ok']);
  }
});

test('DATA behind the end of a response never joins its body', async () => {
  const steps = [head(), raw('DATA', END_STREAM, 1, 'ok'), raw('DATA', END_STREAM, 1, 'more')];
  assert.is(await textOf(answeringSite((_, h2) => steps.forEach((step) => step(h2))).get()), 'ok');
});

test('a server that floods PING or SETTINGS and reads no answer is cut off', async () => {
  for (const flood of [frame('PING', 0, 0, [0, 0]), settingsFrame()]) {
    function* script(h2) {
      for (let count = 0; count < 30; count++) {
        h2.peer.send(repeated(flood, 1000));
        yield* h2.peer.sleep(10);
      }
    }
    await failure(scriptedSite(script, { simulation: { bufferBytes: 20_000 } }).get(), Code.Http2, /flood/);
  }
});

test('a head that HPACK multiplies is looked at no further than its limit', async () => {
  const { get } = answeringSite(({ id }, h2) => {
    h2.headers(id, { ':status': 200, 'content-length': [...Array(100).fill('1,'.repeat(2000)), 'never read'] });
  });
  await failure(get(), Code.RecvError, /maxHeaderBytes/);
});

test.run();
