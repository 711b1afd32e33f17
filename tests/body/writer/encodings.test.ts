import { once } from 'node:events';
import { createServer } from 'node:tls';
import { brotliCompressSync, constants, deflateRawSync, gzipSync } from 'node:zlib';
import { asText, Code, discard, Easy, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../../support/certificates.js';
import { failure } from '../../support/failure.js';
import { cutAnswer, simulatedSite } from '../../support/sim-exchange.js';
import { SAMPLES, TEXT, zstdFrame } from './samples.js';

const encoded = (encoding, body) => ({ headers: { 'Content-Encoding': encoding }, body });
const get = (encoding, body, options = {}, simOptions = {}) =>
  simulatedSite(encoded(encoding, body), simOptions).send({ decompress: true, content: asText(), ...options });
const layered = (count, plain) => [
  Array(count).fill('gzip').join(', '),
  Array(count)
    .fill(0)
    .reduce((bytes) => gzipSync(bytes), plain),
];

const ZEROS = Buffer.alloc(16 << 20);
const BOMBS = {
  gzip: gzipSync(ZEROS),
  br: brotliCompressSync(ZEROS, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }),
  zstd: zstdFrame(Array(128).fill([0, 128 << 10])),
};

test('each encoding is undone, and the size on the wire is what is counted as downloaded', async () => {
  for (const [, encoding, bytes] of SAMPLES) {
    const { content, info } = await get(encoding.toUpperCase(), bytes, {}, { splitReads: true });
    assert.is(content, TEXT);
    assert.is(info.bytesDownloaded, bytes.length);
  }
});

test('nothing is decoded until that is asked for', async () => {
  const { content } = await simulatedSite(encoded('gzip', gzipSync('hello'))).send();
  assert.equal(content, gzipSync('hello'));
});

test('deflate with no wrapper is decoded when its first two bytes come apart', async () => {
  assert.is((await get('deflate', deflateRawSync('hello'), {}, { splitReads: 1 })).content, 'hello');
});

test('gzip may lack its trailer, but a cut in its data is an error that has the bytes so far', async () => {
  assert.is((await get('gzip', gzipSync('hello').subarray(0, -8))).content, 'hello');
  const error = await failure(
    get('gzip', gzipSync('hello').subarray(0, 13)),
    Code.BadContentEncoding,
    /ends in the middle/,
  );
  assert.is(error.response.content.toString(), 'he');
});

test('two gzip members are one body', async () => {
  assert.is((await get('gzip', Buffer.concat([gzipSync('foo'), gzipSync('bar')]))).content, 'foobar');
});

test('an empty body is fine in any encoding', async () => {
  for (const encoding of ['gzip', 'br', 'zstd', 'compress']) {
    assert.is((await get(encoding, '', { strictEncoding: true })).content, '');
  }
});

test('an unknown encoding is passed through and flagged, unless encodings are strict', async () => {
  const { content, info } = await get('UTF-8', 'plain');
  assert.equal([content, info.unknownEncoding], ['plain', 'utf-8']);
  assert.is((await get('UTF-8, gzip', gzipSync('plain'))).content, 'plain');
  await failure(get('UTF-8', 'plain', { strictEncoding: true }), Code.BadContentEncoding, /"utf-8"/);
  const none = await get('none', 'plain', { strictEncoding: true });
  assert.equal([none.content, none.info.unknownEncoding], ['plain', undefined]);
});

test('plain text that is labelled as compressed is an error', async () => {
  for (const encoding of ['gzip', 'deflate', 'br', 'zstd']) {
    await failure(get(encoding, 'plain text, as it happens'), Code.BadContentEncoding, `"${encoding}"`);
  }
});

test('five layers are decoded, and six are refused', async () => {
  assert.is((await get(...layered(5, 'deep'))).content, 'deep');
  await failure(get(...layered(6, 'deep')), Code.BadContentEncoding, /6 layers/);
});

test('a transfer encoding is undone before the content encoding', async () => {
  const body = gzipSync(brotliCompressSync('both')).toString('latin1');
  const head = 'HTTP/1.1 200 OK\r\nContent-Encoding: br\r\nTransfer-Encoding: gzip, chunked\r\n\r\n';
  const { send } = simulatedSite(`${head}${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`);
  assert.is((await send({ decompress: true, transferDecompress: true, content: asText() })).content, 'both');
});

test('layers that unfold into nothing are stopped', async () => {
  const padded = gzipSync(Buffer.concat([gzipSync('x'), ZEROS]));
  await failure(get('gzip, gzip', padded), Code.BadContentEncoding, /holds nothing/);
});

for (const [encoding, bomb] of Object.entries(BOMBS)) {
  test(`a ${encoding} bomb stops at maxBodyBytes`, async () => {
    const error = await failure(get(encoding, bomb, { maxBodyBytes: 1e6 }), Code.FileSizeExceeded, /maxBodyBytes/);
    assert.is(error.response.content.length, 1e6);
  });

  test(`a paused ${encoding} bomb is held in its compressed form, and comes whole after resume`, async () => {
    const { sim, multi } = simulatedSite(encoded(encoding, bomb));
    const sizes = [];
    const onData = (chunk) => void (sizes.push(chunk.length) === 1 && easy.pause());
    const easy = new Easy({ url: 'http://site.test/', decompress: true, borrowChunks: true, onData });
    gc();
    const before = process.memoryUsage().arrayBuffers;
    multi.add(easy);
    await sim.sleep(1000);
    assert.is(sizes.length, 1);
    assert.ok(process.memoryUsage().arrayBuffers - before < 2 << 20);
    easy.resume();
    await sim.idle();
    assert.is(multi.infoRead().code, Code.Ok);
    assert.is(
      sizes.reduce((sum, size) => sum + size),
      ZEROS.length,
    );
    assert.ok(Math.max(...sizes) <= 64 << 10);
  });
}

const GZIP_HEADER = '\x1f\x8b\x08\0\0\0\0\0\0\x03';
const ZSTD_HEADER = '\x28\xb5\x2f\xfd\0\x38';
const EMPTY_BLOCK = '\0\0\0\xff\xff';
/** Bodies that never end and give nothing, as `[encoding, start, what is repeated]`. */
const ENDLESS = {
  'empty gzip blocks': ['gzip', GZIP_HEADER, EMPTY_BLOCK],
  'a gzip name': ['gzip', GZIP_HEADER.replace('\0', '\x08'), 'name'],
  'empty gzip members': ['gzip', '', gzipSync('')],
  'junk behind gzip': ['gzip', gzipSync('a'), 'junk'],
  'empty deflate blocks': ['deflate', '\x78\x9c', EMPTY_BLOCK],
  'junk behind deflate': ['deflate', deflateRawSync('a'), 'junk'],
  'brotli metadata': ['br', '\x0c', '\x06'],
  'junk behind brotli': ['br', brotliCompressSync('a'), 'junk'],
  'empty zstd blocks': ['zstd', ZSTD_HEADER, '\0\0\0'],
  'skippable zstd frames': ['zstd', '', '\x50\x2a\x4d\x18\x08\0\0\0padding!'],
  'junk behind zstd': ['zstd', zstdFrame([Buffer.from('a')]), 'junk'],
};

for (const [name, [encoding, start, filler]] of Object.entries(ENDLESS)) {
  test(`maxBodyBytes puts an end to ${name}`, async () => {
    const { send } = simulatedSite(function* (_request, peer) {
      peer.send(`HTTP/1.1 200 OK\r\nContent-Encoding: ${encoding}\r\n\r\n`);
      peer.send(Buffer.from(start, 'latin1'));
      for (let count = 0; count < 30; count++, yield* peer.sleep(100)) {
        peer.send(Buffer.alloc(filler.length * Math.ceil(20_000 / filler.length), filler, 'latin1'));
      }
      peer.close();
    });
    const sent = send({ decompress: true, maxBodyBytes: 1000, content: discard() });
    const { response } = await failure(sent, Code.FileSizeExceeded, /maxBodyBytes/);
    assert.ok(response.info.bytesDownloaded < 200_000);
  });
}

test('a body within maxBodyBytes passes, though it was flushed after each byte', async () => {
  const flushed = deflateRawSync('a', { finishFlush: constants.Z_FULL_FLUSH });
  const body = Buffer.concat([...Array(50_000).fill(flushed), deflateRawSync('')]);
  assert.is((await get('deflate', body, { maxBodyBytes: 50_000 })).content.length, 50_000);
});

test('a body that is announced as too large for memory fails at once', async () => {
  const announcing = (size, field = 'X: y') => `HTTP/1.1 200 OK\r\nContent-Length: ${size}\r\n${field}\r\n\r\n`;
  const cases = [
    [announcing(100e9), {}],
    [announcing(2 ** 28 + 1), { content: asText() }],
    [announcing(100e9, 'Content-Encoding: gzip'), { decompress: true }],
    [announcing(1001, 'Content-Encoding: identity'), { decompress: true, maxBodyBytes: 1000, content: discard() }],
  ];
  for (const [answer, options] of cases) {
    await failure(simulatedSite(answer).send({ timeoutMs: 500, ...options }), Code.FileSizeExceeded, /maxBodyBytes/);
  }
  await failure(simulatedSite(cutAnswer('', 100e9)).send({ content: discard() }), Code.PartialFile);
  await failure(simulatedSite(cutAnswer('', 2 ** 29)).send({ maxBodyBytes: 2 ** 29 }), Code.PartialFile);
  await simulatedSite(announcing(100e9)).send({ noBody: true });
});

const used = () => (gc(), process.memoryUsage().heapUsed);
const inChunks = (encoding, chunks) =>
  `HTTP/1.1 200 OK\r\nContent-Encoding: ${encoding}\r\nTransfer-Encoding: chunked\r\n\r\n` +
  `${chunks.map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`).join('')}0\r\n\r\n`;

test('a paused body in chunks of one byte takes little more memory than its bytes', async () => {
  const plain = '0123456789'.repeat(1000);
  const cases = [
    ['identity', plain, {}],
    ['identity', plain, { maxReceiveRate: 10_000 }],
    ['gzip', gzipSync(plain, { level: 0 }).toString('latin1'), {}],
  ];
  for (const [encoding, bytes, options] of cases) {
    const { sim, multi } = simulatedSite(Buffer.from(inChunks(encoding, [...bytes]), 'latin1'));
    let text = '';
    const onData = (chunk) => void ((text += chunk).length === 1 && easy.pause());
    const easy = new Easy({ url: 'http://site.test/', decompress: true, onData, ...options });
    const before = used();
    multi.add(easy);
    await sim.sleep(1000);
    assert.ok(used() - before < 500_000);
    easy.resume();
    await sim.idle();
    assert.is(text, plain);
  }
});

test('so does a paused body in TLS records of one byte', async () => {
  const server = createServer(issue()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  let received = 0;
  const onData = (chunk) => void ((received += chunk.length) === 1 && easy.pause());
  const easy = new Easy({ url: `https://127.0.0.1:${server.address().port}/`, tls: { verify: false }, onData });
  const done = new Promise((onDone) => new Multi({ onDone }).add(easy));
  const [socket] = await once(server, 'secureConnection');
  await once(socket, 'data');
  const send = (text) => new Promise((sent) => socket.write(text, () => setImmediate(sent)));
  await send('HTTP/1.1 200 OK\r\n\r\na');
  while (received === 0) await new Promise(setImmediate);
  const before = used();
  for (let count = 0; count < 10_000; count++) await send('a');
  const held = used() - before;
  socket.end();
  server.close();
  easy.resume();
  assert.equal([(await done).code, received], [Code.Ok, 10_001]);
  assert.ok(held < 600_000, `${held} bytes were held`);
});

test('a bomb in many small chunks is decoded 2 MiB a turn too', async () => {
  const chunks = BOMBS.zstd.toString('latin1').match(/[^]{1,4}/g);
  let inTurn = 0;
  let most = 0;
  const onData = (chunk) => {
    if (inTurn === 0) queueMicrotask(() => (inTurn = 0));
    most = Math.max(most, (inTurn += chunk.length));
  };
  await simulatedSite(Buffer.from(inChunks('zstd', chunks), 'latin1')).send({ decompress: true, onData });
  assert.ok(most <= 4 << 20, `${most} bytes in one turn`);
});

test('a bomb does not keep another transfer waiting', async () => {
  const { send } = simulatedSite(({ path }) => (path === '/bomb' ? encoded('gzip', BOMBS.gzip) : { body: 'small' }));
  let decoded = 0;
  const bomb = send({ decompress: true, onData: (chunk) => void (decoded += chunk.length) }, '/bomb');
  let decodedMeanwhile;
  await send({ onData: () => void (decodedMeanwhile = decoded) });
  await bomb;
  assert.ok(decodedMeanwhile < ZEROS.length);
});

test('a slow compressed stream is delivered as it comes', async () => {
  const flushed = (text) => deflateRawSync(text, { finishFlush: constants.Z_FULL_FLUSH });
  const { sim, send } = simulatedSite(function* (_request, peer) {
    peer.send('HTTP/1.1 200 OK\r\nContent-Encoding: deflate\r\n\r\n');
    for (const bytes of [flushed('one'), flushed('two'), deflateRawSync('three')]) {
      peer.send(bytes);
      yield* peer.sleep(1000);
    }
    peer.close();
  });
  const seen = [];
  const start = sim.now();
  await send({
    decompress: true,
    onData: (chunk) => void seen.push(`${chunk} ${Math.floor((sim.now() - start) / 1000)}`),
  });
  assert.equal(seen, ['one 0', 'two 1', 'three 2']);
});

test.run();
