import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DotStuffer, DotUnstuffer } from '../../../lib/protocols/mail/dots.js';
import { everySplit } from '../../support/splits.js';

function stuff(pieces) {
  const stuffer = new DotStuffer();
  return pieces.map((piece) => stuffer.encode(piece)).join('') + stuffer.end();
}

function unstuff(pieces) {
  const unstuffer = new DotUnstuffer();
  let [text, rest] = ['', undefined];
  for (const piece of pieces) {
    if (rest !== undefined) rest += piece;
    else {
      text += unstuffer.decode(piece);
      rest = unstuffer.rest?.toString();
    }
  }
  return [text, rest];
}

test('a dot that starts a line is doubled, also after a lone LF', () => {
  for (const pieces of everySplit('.a\r\n.\r\nb.\n.\nc')) assert.is(stuff(pieces), '..a\r\n..\r\nb.\n..\nc\r\n.\r\n');
});

test('the last line is ended only if it is open', () => {
  assert.is(stuff([]), '.\r\n');
  for (const pieces of everySplit('a\r\n')) assert.is(stuff(pieces), 'a\r\n.\r\n');
  assert.is(stuff([Buffer.from('a\n')]), 'a\n\r\n.\r\n');
});

test('a block ends at its lone dot, and near misses stay text', () => {
  for (const pieces of everySplit('..a\r\n..\r\n.b\r\n.\rc\n.\r\r\n.\r\nrest')) {
    assert.equal(unstuff(pieces), ['.a\r\n.\r\n.b\r\n.\rc\n.\r\r\n', 'rest']);
  }
  for (const pieces of everySplit('.\r\n')) assert.equal(unstuff(pieces), ['', '']);
});

test('any lines come back as they were sent', () => {
  const lines = fc.array(fc.string({ unit: fc.constantFrom('.', '\r', 'x', '\r\n'), maxLength: 4 }), { maxLength: 5 });
  const survives = (parts) => {
    const text = parts.map((line) => `${line}\r\n`).join('');
    for (const pieces of everySplit(stuff([Buffer.from(text)]))) assert.equal(unstuff(pieces), [text, '']);
  };
  fc.assert(fc.property(lines, survives), { seed: 1 });
});

test.run();
