import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HpackDecoder } from '../../../../lib/protocols/http/http2/hpack/decoder.js';
import { HpackEncoder } from '../../../../lib/protocols/http/http2/hpack/encoder.js';
import { decodeHuffman, encodeHuffman, huffmanSize } from '../../../../lib/protocols/http/http2/hpack/huffman.js';
import { Output } from '../../../../lib/protocols/http/http2/output.js';
import { assertLinear, fuzz } from '../../../support/fuzz.js';

const latin1 = (maxLength) =>
  fc.uint8Array({ maxLength, size: 'max' }).map((bytes) => Buffer.from(bytes).latin1Slice());

/** Both ends of one connection. */
function codec() {
  const output = new Output();
  const [encoder, decoder] = [new HpackEncoder(output), new HpackDecoder()];
  function encode(fields) {
    encoder.beginBlock();
    for (const field of fields) encoder.field(...field);
    return output.take();
  }
  const decode = (block) => decoder.decode(Buffer.from(block, 'latin1')).map(({ name, value }) => [name, value]);
  return { encoder, encode, decode };
}

test('any blocks survive a round trip, while the table fills and changes its size', () => {
  const name = fc.oneof(fc.constantFrom(':path', ':method', 'cookie', 'authorization', 'accept', 'x-a'), latin1(10));
  const value = fc.oneof(fc.constantFrom('', '/', 'GET', 'same', 'y'.repeat(3000)), fc.string(), latin1(300));
  const step = fc.oneof(fc.nat(5000), fc.array(fc.tuple(name, value), { maxLength: 30, size: 'max' }));
  const property = fc.property(fc.array(step, { maxLength: 30, size: 'max' }), (steps) => {
    const { encoder, encode, decode } = codec();
    for (const each of steps) {
      if (typeof each === 'number') encoder.resize(each);
      else assert.equal(decode(encode(each)), each);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('any bytes survive the Huffman code, in the size that was foretold', () => {
  const property = fc.property(latin1(1500), (text) => {
    const bytes = Buffer.alloc(huffmanSize(text));
    return encodeHuffman(text, bytes, 0) === bytes.length && decodeHuffman(bytes, 0, bytes.length) === text;
  });
  fc.assert(property, { seed: 1 });
});

test('a field that repeats takes one byte, but a credential or a short cookie is never indexed', () => {
  const { encode } = codec();
  const twice = (...field) => (encode([field]), encode([field]));
  assert.equal([...twice('user-agent', 'me')], [0xbe]);
  for (const name of ['authorization', 'proxy-authorization', 'cookie']) assert.is(twice(name, 'secret')[0], 0x1f);
});

test('a value that keeps changing pushes no other out of the table, and is indexed once it settles', () => {
  const { encode, decode } = codec();
  const send = (id) => {
    const fields = Object.entries({ 'user-agent': 'me', 'x-request-id': `id-${id}` });
    const block = encode(fields);
    assert.equal(decode(block), fields);
    return block.length;
  };
  const sizes = Array.from({ length: 900 }, (_, at) => send(100 + at));
  assert.ok(Math.max(...sizes.slice(1)) <= 9, String(sizes));
  send(999);
  assert.is(send(999), 2);
});

test('a table that shrank and grew between two blocks has both sizes announced', () => {
  const { encoder, encode } = codec();
  encoder.resize(0);
  encoder.resize(100_000);
  assert.is(encode([]).toString('hex'), '203fe11f');
});

test('the oldest entries make way, and one larger than the table empties it', () => {
  const { decode } = codec();
  decode('\x3f\x25\x40\x01a\x011\x40\x01b\x012\x40\x01c\x013');
  assert.equal(decode('\xbe\xbf').join(' '), 'c,3 b,2');
  assert.throws(() => decode('\xc0'), /index 64/);
  decode(`\x40\x01d\x40${'x'.repeat(64)}`);
  assert.throws(() => decode('\xbe'), /index 62/);
});

test('the same bytes name different fields on connections whose tables differ', () => {
  const valueUnder = (name) => codec().decode(`\x40\x01${name}\0\x7e\x01v`)[1];
  assert.equal([valueUnder('a'), valueUnder('b')].join(' '), 'a,v b,v');
});

test('no damaged block escapes as another kind of error', () => {
  const { encode } = codec();
  const fields = Object.entries({ ':status': '200', date: 'Mon, 21 Oct', 'x-mine': 'é~', authorization: 'no' });
  const first = encode(fields);
  fuzz([first, Buffer.concat([Buffer.of(0x3f, 0x45), first, encode(fields)])], (bytes) => codec().decode(bytes));
});

test('a block that keeps adding to the table costs linear work', async () => {
  await assertLinear(
    (size) => Buffer.alloc(size * 5, '\x40\x01a\x01b'),
    (block) => new HpackDecoder().decode(block),
  );
});

test.run();
