import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Code } from '../../include-types/index.js';
import { printable } from '../../lib/wire/byte-text.js';
import { LineReader } from '../../lib/wire/lines.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { everySplit } from '../support/splits.js';

function read(pieces, limit = Infinity) {
  const reader = new LineReader(limit);
  const lines = [];
  for (const piece of pieces) {
    reader.push(piece);
    for (let line; (line = reader.next()) !== undefined;) lines.push(line);
  }
  return { lines, rest: reader.takeRest()?.toString('latin1') ?? '' };
}

test('lines keep their endings and their bytes, wherever the input is cut', () => {
  for (const pieces of everySplit('one\r\n\nt\xffw\ro\r\nrest')) {
    assert.equal(read(pieces), { lines: ['one\r\n', '\n', 't\xffw\ro\r\n'], rest: 'rest' });
  }
});

test('a line is refused as soon as it is past the limit, ended or not', () => {
  for (const pieces of everySplit('1234\n')) assert.equal(read(pieces, 5).lines, ['1234\n']);
  for (const pieces of [...everySplit('12345\n'), ...everySplit('123456')]) {
    assert.throws(
      () => read(pieces, 5),
      (error) => error.code === Code.TooLarge,
    );
  }
});

test('bytes can be taken from between two lines', () => {
  const reader = new LineReader(100);
  reader.push(Buffer.from('a\nxx\nxb\n'));
  assert.equal([reader.next(), String(reader.takeRest(4)), reader.next()], ['a\n', 'xx\nx', 'b\n']);
});

test('no byte is lost, and the work is linear', async () => {
  fuzz(['one\r\ntwo\nthree'], (bytes, pieces) => {
    const { lines, rest } = read(pieces);
    assert.is(lines.join('') + rest, bytes.toString('latin1'));
  });
  await assertLinear((size) => Array(size).fill(Buffer.from('x')), read);
  await assertLinear((size) => [Buffer.alloc(size, '\n')], read);
});

test("a peer's words cannot steer a terminal or flood a log", () => {
  assert.is(printable('caf\xc3\xa9\x1b[2J\r\n'), 'café [2J');
  assert.is(printable('x'.repeat(9999)).length, 501);
});

test.run();
