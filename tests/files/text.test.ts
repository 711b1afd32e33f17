import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BoundedMap } from '../../lib/collections/bounded-map.js';
import { bytesOf, textOf } from '../../lib/wire/byte-text.js';
import { decodeTextFile, textFileBytes, TextFileLines } from '../../lib/files/text.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { everySplit } from '../support/splits.js';

const TEXT = 'one\n\né\u0a0a 😀\nlast';
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (letter) => letter.codePointAt(0)).buffer);
const ENCODERS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
  utf32,
  (text) => utf32(text).swap32(),
];
const FILES = ENCODERS.flatMap((encode) =>
  ['', '\ufeff'].flatMap((mark) => ['\n', '\r\n', '\r'].map((ending) => encode(mark + TEXT.replaceAll('\n', ending)))),
);

function linesOf(pieces) {
  const reader = new TextFileLines();
  return [...pieces.flatMap((piece) => reader.push(piece)), ...reader.end()];
}

test('a file reads the same in every encoding, with any mark and line ending', () => {
  for (const file of FILES) assert.is(decodeTextFile(file), TEXT);
});

test('its lines are the same at every split', () => {
  for (const file of FILES) for (const pieces of everySplit(file)) assert.equal(linesOf(pieces), TEXT.split('\n'));
  assert.equal(linesOf([]), []);
  assert.equal(linesOf([Buffer.from('a\n')]), ['a']);
});

test('bytes of another code page are marked in text, and kept as bytes', () => {
  const file = Buffer.from('caf\xe9\r\n', 'latin1');
  assert.is(decodeTextFile(file), 'caf\ufffd\n');
  assert.is(textFileBytes(file).toString('latin1'), 'caf\xe9\n');
});

test('damaged files never throw, and an endless line takes linear time', async () => {
  fuzz(FILES, (bytes, pieces) => {
    decodeTextFile(bytes);
    assert.equal(linesOf(pieces), linesOf([bytes]));
  });
  await assertLinear((size) => Array(size).fill(Buffer.alloc(100, 'a')), linesOf, { size: 200 });
});

test('any bytes come back from their text', () => {
  for (const hex of ['e4', 'c3a4', 'c3', 'edb2a4', 'f09f9280e4', 'e4f09f9280', 'c080ff41']) {
    assert.is(bytesOf(textOf(Buffer.from(hex, 'hex'))).toString('hex'), hex);
  }
});

test('a bounded map forgets its oldest entries to stay within its bytes', () => {
  const map = new BoundedMap(3, { maxBytes: 10, sizeOf: (_key, size) => size });
  const keysAfter = (key, size) => [...map.set(key, size).keys()].join('');
  const steps = [
    ['a', 4],
    ['b', 4],
    ['a', 6],
    ['c', 11],
    ['d', 9],
    ['e', 1],
    ['f', 0],
    ['g', 0],
    ['h', 10],
  ];
  assert.equal(
    steps.map((step) => keysAfter(...step)),
    ['a', 'ab', 'ba', 'ba', 'd', 'de', 'def', 'efg', 'fgh'],
  );
});

test.run();
