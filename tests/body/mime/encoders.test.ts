import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ENCODERS } from '../../../lib/body/mime/encoders.js';
import { everySplit } from '../../support/splits.js';

function encode(name, pieces) {
  const next = ENCODERS[name].start();
  return Buffer.concat([
    ...pieces.map((piece) => next(Buffer.from(piece), false)),
    next(Buffer.alloc(0), true),
  ]).toString();
}

const awkwardByte = fc.oneof(fc.constantFrom(...Buffer.from('\r\n \t=a')), fc.nat(255));
const pieceLists = fc.array(fc.array(awkwardByte, { maxLength: 150, size: 'max' }), { maxLength: 4 });
const holds = (check) =>
  fc.assert(
    fc.property(pieceLists, (pieces) => check(pieces, Buffer.from(pieces.flat()))),
    { seed: 1 },
  );

test('base64 has lines of 76, the size that was promised, and decodes to its input', () => {
  holds((pieces, plain) => {
    const text = encode('base64', pieces);
    assert.is(text, plain.toString('base64').replace(/.{76}(?!$)/g, '$&\r\n'));
    if (plain.length > 0) assert.is(text.length, ENCODERS.base64.sizeOf(plain.length));
  });
});

test('quoted-printable has short lines with no blank at their end, and decodes to its input', () => {
  holds((pieces, plain) => {
    const text = encode('quoted-printable', pieces);
    for (const line of text.split('\r\n')) assert.match(line, /^([\t -~]{0,75}[!-~])?$/);
    const decoded = text.replaceAll('=\r\n', '').replace(/=(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
    assert.is(decoded, plain.toString('latin1'));
  });
});

test('quoted-printable is the same wherever its input is split', () => {
  const plain = `a=\xe9 \r\n${'b'.repeat(76)}\r\n${'c'.repeat(77)}\n\t`;
  const expected = `a=3D=E9=20\r\n${'b'.repeat(76)}\r\n${'c'.repeat(75)}=\r\ncc=0A=09`;
  for (const pieces of everySplit(plain)) assert.is(encode('quoted-printable', pieces), expected);
});

test.run();
