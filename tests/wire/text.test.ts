import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { decodeTextFile, textFileBytes, TextFileLines } from '../../lib/wire/text.js';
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

test.run();
