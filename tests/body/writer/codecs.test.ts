import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gzipSync, brotliCompressSync, deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDecoders } from '../../../lib/body/writer/decode.js';
import { assertLinear, fuzz } from '../../support/fuzz.js';
import { everySplit } from '../../support/splits.js';
import { SAMPLES, TEXT, zstdFrame } from './samples.js';

function decoder(encodings, options = {}) {
  const chunks = [];
  const next = { write: (chunk) => chunks.push(Buffer.from(chunk)), end() {}, drain: () => true, close() {} };
  const reactor = { turn: 0 };
  const transfer = { options, reactor, wake: () => reactor.turn++ };
  const writer = withDecoders({ transfer: [], content: encodings }, next, transfer);
  const write = (piece) => {
    const lent = Buffer.from(piece);
    writer.write(lent);
    lent.fill(0xdb);
    while (!writer.drain());
  };
  return { writer, write, output: () => Buffer.concat(chunks) };
}

function decode(encoding, pieces, options = {}) {
  const { writer, write, output } = decoder([encoding].flat(), options);
  try {
    pieces.forEach(write);
    writer.end();
    while (!writer.drain());
    return output();
  } finally {
    writer.close();
  }
}

const fails = (work, code, message) =>
  assert.throws(work, (error) => error.code === code && message.test(error.message));

for (const [description, encoding, bytes] of SAMPLES) {
  test(`${description} is decoded wherever it is split`, () => {
    for (const pieces of everySplit(bytes))
      assert.is(decode(encoding, pieces, { strictEncoding: true }).toString(), TEXT);
  });

  test(`${description} that is cut anywhere is an error, or has lost nothing`, () => {
    for (let length = 1; length < bytes.length; length++) {
      let text;
      try {
        text = decode(encoding, [bytes.subarray(0, length)]).toString();
      } catch (error) {
        assert.match(error.message, 'ends in the middle');
        continue;
      }
      assert.is(text, TEXT);
      assert.ok(length >= bytes.length - 8);
    }
  });

  test(`junk behind ${description} is ignored, unless encodings are strict`, () => {
    const input = Buffer.concat([bytes, Buffer.from('\r\n<!-- 3 ms -->')]);
    for (const pieces of everySplit(input)) {
      assert.is(decode(encoding, pieces).toString(), TEXT);
      fails(() => decode(encoding, pieces, { strictEncoding: true }), Code.WriteError, /more data follows/);
    }
  });

  test(`damaged ${description} gives bytes or a TransferError, and spoils no later body`, () => {
    fuzz([bytes], (_whole, pieces) => decode(encoding, pieces), { runs: 600 });
    assert.is(decode(encoding, [bytes]).toString(), TEXT);
  });
}

test('every gzip member and every zstd frame is decoded, wherever they are split', () => {
  const skippable = Buffer.from('\x5a\x2a\x4d\x18\x03\0\0\0abc', 'latin1');
  const frames = [skippable, zstdFrame([Buffer.from('f'), [0x6f, 2]]), skippable, zstdFrame([Buffer.from('bar')])];
  for (const pieces of everySplit(Buffer.concat(frames))) assert.is(decode('zstd', pieces).toString(), 'foobar');
  const members = Buffer.concat([gzipSync('foo'), gzipSync(''), gzipSync('bar')]);
  for (const pieces of everySplit(members)) assert.is(decode('gzip', pieces).toString(), 'foobar');
  fails(() => decode('gzip', [members.subarray(0, -11)]), Code.BadContentEncoding, /ends in the middle/);
  fails(() => decode('gzip', [members], { strictEncoding: true }), Code.WriteError, /more data follows/);
});

test('a body that is cut at the very start of a second member or frame is an error', () => {
  const cases = [
    ['gzip', gzipSync('foo'), [1, 2, 3]],
    ['zstd', zstdFrame([Buffer.from('foo')]), [1, 2, 3, 4]],
  ];
  for (const [encoding, bytes, lengths] of cases) {
    for (const length of lengths) {
      fails(() => decode(encoding, [bytes, bytes.subarray(0, length)]), Code.BadContentEncoding, /ends in the middle/);
    }
    assert.is(decode(encoding, [bytes, Buffer.from('\n')]).toString(), 'foo');
  }
});

test('a wrong checksum or length is an error', () => {
  const flipped = (bytes, at) => [bytes.map((byte, index) => (index === bytes.length + at ? byte ^ 1 : byte))];
  fails(() => decode('gzip', flipped(gzipSync(TEXT), -6)), Code.BadContentEncoding, /checksum/);
  fails(() => decode('gzip', flipped(gzipSync(TEXT).subarray(0, -4), -2)), Code.BadContentEncoding, /checksum/);
  fails(() => decode('gzip', flipped(gzipSync(TEXT), -2)), Code.BadContentEncoding, /length/);
  fails(() => decode('deflate', flipped(deflateSync(TEXT), -2)), Code.BadContentEncoding, /checksum/);
});

test('the deflate checksum holds for a long run of the highest byte', () => {
  const plain = Buffer.alloc(300_000, 0xff);
  assert.ok(decode('deflate', [deflateSync(plain)]).equals(plain));
});

test('a zstd frame must have the checksum that libzstd gives, wherever its blocks end', () => {
  const checksums = {
    0: 0x51d8e999,
    3: 0x1a189cd,
    4: 0x8a1ac6c6,
    15: 0x57fb6a4,
    31: 0x1da7464d,
    32: 0xc9bf2ec7,
    63: 0x324034f0,
    1000: 0x29d0542,
  };
  for (const [size, checksum] of Object.entries(checksums)) {
    const plain = Buffer.from(Array.from({ length: Number(size) }, (_, at) => at * 167 + 13));
    const frame = Buffer.concat([
      zstdFrame([plain.subarray(0, 13), plain.subarray(13, 50), plain.subarray(50)]),
      Buffer.alloc(4),
    ]);
    frame[4] |= 4;
    fails(() => decode('zstd', [frame]), Code.BadContentEncoding, /checksum/);
    frame.writeUInt32LE(checksum, frame.length - 4);
    assert.ok(decode('zstd', [frame]).equals(plain));
  }
});

test('a zstd frame of another size than it declares, or with more literals than fit, is an error', () => {
  const declaring = (size, block) => [Buffer.from(`\x28\xb5\x2f\xfd\x20${size}${block}`, 'latin1')];
  assert.is(decode('zstd', declaring('\x02', '\x11\0\0ok')).toString(), 'ok');
  fails(() => decode('zstd', declaring('\x03', '\x10\0\0ok\x01\0\0')), Code.BadContentEncoding, /length/);
  for (const frame of [declaring('\x03', '\x11\0\0ok'), declaring('\x01', '\x25\0\0\x10ok\0')]) {
    assert.throws(
      () => decode('zstd', frame),
      (error) => error.code === Code.BadContentEncoding && !(error.cause instanceof RangeError),
    );
  }
});

test('a zstd block that overruns its size, or reaches back before the start, is an error', () => {
  // No literals, and sequences that all have the same three codes.
  const frame = (count, offsetCode, matchCode, bits) => {
    const block = Buffer.of(0, 128 + (count >> 8), count & 0xff, 0x54, 0, offsetCode, matchCode, bits);
    const bytes = zstdFrame([Buffer.from('abcdefgh'), block]);
    bytes[bytes.length - block.length - 3] |= 4;
    return [bytes];
  };
  assert.is(decode('zstd', frame(1, 3, 0, 0b1011)).toString(), 'abcdefghabc');
  fails(() => decode('zstd', frame(1, 3, 0, 0b1100)), Code.BadContentEncoding, /zstd/);
  fails(() => decode('zstd', frame(2000, 0, 52, 1)), Code.BadContentEncoding, /zstd/);
});

test('the literals of a zstd block may be a run of one byte', () => {
  const frame = Buffer.from('\x28\xb5\x2f\xfd\0\0\x1d\0\0\x29a\0', 'latin1');
  assert.is(decode('zstd', [frame]).toString(), 'aaaaa');
});

test('a zstd frame that needs a dictionary is an error', () => {
  const frame = Buffer.from('\x28\xb5\x2f\xfd\x01\0\x07\x11\0\0ok', 'latin1');
  fails(() => decode('zstd', [frame]), Code.BadContentEncoding, /dictionary/);
});

test('what the zstd command makes of all kinds of data is decoded, and damage to it harms nothing else', () => {
  // Each frame has its checksum. zstd-frames.sh says what they are.
  const frames = readFileSync(join(import.meta.dirname, 'zstd-frames.zst'));
  assert.is(decode('zstd', [frames], { strictEncoding: true }).length, 525787);
  fuzz([frames.subarray(0, 1500)], (_whole, pieces) => decode('zstd', pieces), { runs: 300 });
});

test('small zstd blocks and frames cost no more in a large window than in a small one', () => {
  const time = (windowLog) => {
    const blocks = zstdFrame(Array(2000).fill([1, 1]), windowLog);
    const bytes = Buffer.concat([blocks, ...Array(200).fill(zstdFrame([[1, 1]], windowLog))]);
    const start = process.cpuUsage();
    assert.is(decode('zstd', [bytes]).length, 2200);
    const { user, system } = process.cpuUsage(start);
    return user + system;
  };
  assert.ok(Math.min(time(23), time(23)) < time(10) * 10 + 100_000);
});

test('a zstd frame may not ask for a window over 8 MiB', () => {
  assert.is(decode('zstd', [zstdFrame([Buffer.from('ok')], 23)]).toString(), 'ok');
  fails(() => decode('zstd', [zstdFrame([Buffer.from('ok')], 30)]), Code.BadContentEncoding, /window of 1073741824/);
});

test('a short zstd block comes out before the next has arrived', () => {
  const { write, output } = decoder(['zstd']);
  write(zstdFrame([Buffer.from('a'), Buffer.from('b')]).subarray(0, -4));
  assert.is(output().toString(), 'a');
});

test('any bytes come back through any stack of encodings, also at the size of a step', () => {
  const stored = (bytes) => zstdFrame([0, 1, 2].map((part) => bytes.subarray(part * 100_000, (part + 1) * 100_000)));
  const encoders = [
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['zstd', stored],
  ];
  const stacks = fc.array(fc.constantFrom(...encoders), { minLength: 1, maxLength: 5 });
  const sizes = fc.constantFrom(0, 1, 1000, 65_535, 65_536, 65_537, 131_072);
  const property = fc.property(
    stacks,
    fc.uint8Array({ minLength: 1 }),
    sizes,
    fc.nat(),
    (stack, pattern, size, cut) => {
      const plain = Buffer.alloc(size, pattern);
      const bytes = stack.reduce((inner, [, encode]) => encode(inner), plain);
      const pieces = [bytes.subarray(0, cut % bytes.length), bytes.subarray(cut % bytes.length)];
      return decode(
        stack.map(([name]) => name),
        pieces,
      ).equals(plain);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 80 });
});

test('the work grows in line with a gzip comment, and with the number of members and of blocks', async () => {
  const bytewise = (bytes) => Array.from(bytes, (byte) => Buffer.of(byte));
  const commented = (size) => bytewise(Buffer.from(`\x1f\x8b\x08\x10\0\0\0\0\0\0${'c'.repeat(size)}`, 'latin1'));
  await assertLinear(commented, (pieces) => decode('gzip', pieces), { size: 500 });
  const member = gzipSync('a');
  await assertLinear(
    (size) => [Buffer.concat(Array(size).fill(member))],
    (pieces) => decode('gzip', pieces),
    { size: 100 },
  );
  await assertLinear(
    (size) => [zstdFrame(Array(size).fill([1, 1]), 10)],
    (pieces) => decode('zstd', pieces),
    { size: 200 },
  );
});

test.run();
