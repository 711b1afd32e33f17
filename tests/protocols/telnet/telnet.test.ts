import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { everySplit } from '../../support/splits.js';
import { fuzzServer, againstCannedReply, replay, replayOnce } from '../../support/transcript.js';

const url = 'telnet://host.test:99';
const [WILL, WONT, DO, DONT] = ['\xff\xfb', '\xff\xfc', '\xff\xfd', '\xff\xfe'];
const sub = (text) => `\xff\xfa${text}\xff\xf0`;

test('nothing is negotiated before the server starts, and the upload has its IACs doubled', async () => {
  const transcript = [['C', 'a\xff\xffb'], ['S', 'ok'], 'CLOSE'];
  assert.is(String((await replay(url, { body: Buffer.from('a\xffb', 'latin1') }, transcript)).content), 'ok');
});

test('commands are taken out of the data, wherever it is cut', async () => {
  for (const pieces of everySplit(`a\xff\xffb\r\0c\0${DO}\x63\xff\xf1d${sub('\x63\xff\xffx')}\r\n`)) {
    assert.is((await againstCannedReply(pieces, url)).content.toString('latin1'), 'a\xffb\rc\0d\r\n');
  }
});

const telnet = { terminalType: 'vt100', windowSize: { columns: 255, rows: 24 }, environment: { A: '\x01' } };
const negotiation = [
  ['S', `${DO}\x18`],
  ['C', `${WILL}\x18${WILL}\0${DO}\0${WILL}\x03${DO}\x03${WILL}\x1f${WILL}\x27`],
  ['S', `${DO}\x18${DONT}\0${WILL}\x03${DO}\x1f${WILL}\x01${DO}\x63${WONT}\x63${sub('\x18\x01')}${sub('\x27\x01')}`],
  [
    'C',
    `${sub('\x1f\0\xff\xff\0\x18')}${DO}\x01${WONT}\x63${sub('\x18\0vt100')}${sub('\x27\0\0USER\x01u\0A\x01\x02\x01')}`,
  ],
  ['S', `${WONT}\x01${WONT}\x01`],
  ['C', `${DONT}\x01`],
  'CLOSE',
];

test('options are agreed once, refused if unknown, and reported when asked for', async () => {
  await replay(url, { telnet, auth: { user: 'u' } }, negotiation);
});

test('both directions move at once, so a large echo cannot lock up', async () => {
  const sim = new SimPlatform({ bufferBytes: 4096 });
  const body = Buffer.alloc(300_000, 'abc');
  sim.serve('host.test:99', function* (peer) {
    for (let left = body.length, piece; left > 0; left -= piece.length) {
      peer.send((piece = yield* peer.read()));
      yield* peer.drain();
    }
  });
  assert.ok((await new Multi({ platform: sim }).transfer(url, { body })).content.equals(body));
});

test('reading stops while a server negotiates and never reads', async () => {
  const sim = new SimPlatform({ bufferBytes: 4096 });
  let asked = 0;
  sim.serve('host.test:99', function* (peer) {
    for (; asked < 1_000_000; asked += 3000, yield* peer.drain()) peer.send(`${DO}\x63`.repeat(1000));
  });
  await failure(new Multi({ platform: sim }).transfer(url, { timeoutMs: 9000 }), Code.OperationTimedOut);
  assert.ok(asked < 200_000);
});

test('a subnegotiation that is endless or broken is an error', async () => {
  await failure(replayOnce(url, {}, [['S', sub('x'.repeat(5000))]]), Code.TooLarge, /4096/);
  await failure(replayOnce(url, {}, [['S', sub(`x${DO}`)]]), Code.RecvError, /SE/);
  await fuzzServer(url, { telnet }, negotiation);
});

test.run();
