import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BerReader, element, integer, octets } from '../../../lib/protocols/ldap/ber.js';
import { encodeFilter } from '../../../lib/protocols/ldap/filter.js';
import { assertLinear, fuzz } from '../../support/fuzz.js';

const FILTERS = {
  '(cn=Ada L)': '\xa3\x0b\x04\x02cn\x04\x05Ada L',
  'cn=': '\xa3\x06\x04\x02cn\x04\x00',
  '(a>=1)': '\xa5\x06\x04\x01a\x04\x011',
  '(a<=1)': '\xa6\x06\x04\x01a\x04\x011',
  '(a~==)': '\xa8\x06\x04\x01a\x04\x01=',
  '(cn;x=*)': '\x87\x04cn;x',
  '(a=\\2A\\28\\00\xc3\\a9)': '\xa3\x0a\x04\x01a\x04\x05*(\0\xc3\xa9',
  '(a=b*\\2a*d)': '\xa4\x0e\x04\x01a\x30\x09\x80\x01b\x81\x01*\x82\x01d',
  '(a=*c*)': '\xa4\x08\x04\x01a\x30\x03\x81\x01c',
  '(a:=b)': '\xa9\x06\x82\x01a\x83\x01b',
  '(a:DN:1.2:=b)': '\xa9\x0e\x81\x031.2\x82\x01a\x83\x01b\x84\x01\xff',
  '(:dnMatch:=b)': '\xa9\x0c\x81\x07dnMatch\x83\x01b',
  '(& (a=*) (|(b=*)(!(c=*))) )': '\xa0\x0d\x87\x01a\xa1\x08\x87\x01b\xa2\x03\x87\x01c',
  '(&)': '\xa0\x00',
};

test('each kind of filter in RFC 4515 is encoded', () => {
  for (const [text, bytes] of Object.entries(FILTERS)) assert.is(encodeFilter(text).toString('latin1'), bytes, text);
});

test('a filter that is not valid is refused with the reason', () => {
  const reasons = {
    '(a=b': /"\)" is missing/,
    '(a=(b))': /\\28/,
    '(a=b)(c=d)': /behind its last/,
    'a=b)(c=d': /behind its last/,
    '(a)': /not a comparison/,
    '(:dn:=b)': /not a comparison/,
    '(!(a=b)(c=d))': /exactly one/,
    '(a>=*)': /takes no "\*"/,
    '(a=b**)': /in a row/,
    '(a=\\2)': /two hexadecimal/,
    ['(!'.repeat(100_000)]: /nested/,
  };
  for (const [text, reason] of Object.entries(reasons)) {
    const isRight = ({ code, message }) => code === Code.LdapSearchFailed && reason.test(message);
    assert.throws(() => encodeFilter(text), isRight, text.slice(0, 20));
  }
});

test('a damaged filter is encoded or refused, and a long one costs linear work', async () => {
  fuzz(Object.keys(FILTERS), (bytes) => encodeFilter(bytes.toString('latin1')));
  await assertLinear((size) => `(|${'(a=b)'.repeat(size)})`, encodeFilter, { size: 200 });
  await assertLinear((size) => `${'a'.repeat(size)}:${'b'.repeat(size)}`, encodeFilter);
});

test('numbers and lengths are read as they were written, on both sides of each boundary', () => {
  assert.equal([...integer(128)], [2, 2, 0, 128]);
  assert.equal([...octets('x'.repeat(256)).subarray(0, 4)], [4, 0x82, 1, 0]);
  assert.is(new BerReader(integer(0x7fff_ffff)).integer(), 0x7fff_ffff);
  for (const size of [0, 127, 128, 255, 256, 32_768, 65_535, 65_536]) {
    const fields = new BerReader(element(0x30, [octets('x'.repeat(size)), integer(size)])).enter(0x30);
    assert.equal([fields.text().length, fields.integer(), fields.tag], [size, size, undefined]);
  }
});

test.run();
