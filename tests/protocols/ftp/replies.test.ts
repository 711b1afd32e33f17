import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CrlfDecoder } from '../../../lib/protocols/ftp/line-endings.js';
import { parseLocation } from '../../../lib/protocols/ftp/location.js';
import * as replies from '../../../lib/protocols/ftp/replies.js';
import { assertLinear, fuzz, fuzzAsync } from '../../support/fuzz.js';
import { everySplit } from '../../support/splits.js';
import { site } from './site.js';

const { parseAnnouncedSize, parseExtendedPassive, parseModificationTime, parsePassive, parsePathname, parseSize } =
  replies;

test('a directory comes back out of its quotes', () => {
  const paths = fc.string({ unit: fc.constantFrom('"', '/', 'a', ' '), minLength: 1 });
  const property = fc.property(paths, (path) => parsePathname(`257 is "${path.replaceAll('"', '""')}" now`) === path);
  fc.assert(property, { seed: 1 });
  assert.is(parsePathname('257 no quotes'), undefined);
  for (const text of ['257 "open', '257 "a""', '257 "/\x03"']) assert.throws(() => parsePathname(text), /PWD/);
});

test('a passive address is found with or without brackets, and only if each number is a byte', () => {
  assert.equal(parsePassive('Entering Passive Mode (10,0,0,1,4,1).'), { ip: '10.0.0.1', port: 1025 });
  assert.equal(parsePassive('=10,0,0,1,0,21'), { ip: '10.0.0.1', port: 21 });
  for (const text of ['(1216,0,0,1,4,1)', '(1,0,0,1,256,1)', '(1,0,0,1,4,1000)', '(1,0,0,1,0,0)', '']) {
    assert.is(parsePassive(text), undefined, text);
  }
  assert.equal(['(|||21|)', 'ok (!!!65535!)'].map(parseExtendedPassive), [21, 65535]);
  for (const text of ['(|||0|)', '(|||65536|)', '(||21|)', '(|||21)']) assert.is(parseExtendedPassive(text), undefined);
});

test('a size is a whole number that fits', () => {
  assert.equal(['0', '9999999999 ', 'file: 213, Size =51'].map(parseSize), [0, 9_999_999_999, 51]);
  for (const text of ['', '-1', 'big', '9'.repeat(16), '1'.repeat(30)]) assert.is(parseSize(text), undefined, text);
  assert.is(parseAnnouncedSize('Opening for a (7 bytes).txt (12 bytes).'), 12);
  assert.is(parseAnnouncedSize('Opening'), undefined);
});

test('a time must be on the calendar', () => {
  assert.equal(parseModificationTime('20240229235959.123'), new Date('2024-02-29T23:59:59Z'));
  for (const text of ['20230229000000', '20231301000000', '20230101250000', '191000101000000', '2023']) {
    assert.is(parseModificationTime(text), undefined, text);
  }
});

test('CRLF becomes LF at every split', () => {
  for (const pieces of everySplit('a\r\n\r\r\nb\rc\n\r')) {
    const text = new CrlfDecoder();
    assert.is(Buffer.concat([...pieces.map((piece) => text.convert(piece)), text.end()]).toString(), 'a\n\r\nb\rc\n\r');
  }
});

test('no reply or path makes a parser fail in any other way, or work more than linearly', async () => {
  const parseAll = (text) => [...Object.values(replies), parseLocation].forEach((parse) => parse(text));
  const samples = ['"/a""b" is it', '(10,0,0,1,4,1)', '(|||2121|)', '20200102030405', 'x (12 bytes)', '/%2Fa/b;type=a'];
  fuzz(samples, (bytes) => parseAll(bytes.toString('latin1')));
  for (const unit of ['1', '1,', '(', '""', '/', '1 ']) await assertLinear((size) => `${unit.repeat(size)}x`, parseAll);
});

test('a damaged dialogue ends in a response or a TransferError', async () => {
  const start = '220 Hi\r\n331 Pass\r\n230 In\r\n257 "lib"\r\n215 OS/400\r\n250 Set\r\n257 "/"\r\n250 In\r\n';
  const samples = [
    `${start}213 20200102030405\r\n500 No\r\n227 (10,0,0,1,0,20)\r\n200 Set\r\n213 4\r\n150 (4 bytes)\r\n226 Sent\r\n`,
    `${start}550 No\r\n229 (|||20|)\r\n200 Set\r\n500 No\r\n150-Two\r\n150 lines\r\n226 Sent\r\n`,
  ];
  await fuzzAsync(samples, (bytes) => {
    function* greeting({ peer }) {
      peer.send(bytes);
      peer.end();
      while (yield* peer.read());
    }
    const { get, sim } = site({ replies: { greeting } });
    sim.serve('ftp.test:20', function* (data) {
      data.send('near');
      yield* data.drain();
    });
    return get('/a/near', { fileTime: true });
  });
});

test.run();
