import fc from 'fast-check';
import { parseDate } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatHttpDate } from '../../lib/wire/date.js';
import { assertLinear, fuzz } from '../support/fuzz.js';

const DATES = {
  'Sun, 06 Nov 1994 08:49:37 GMT': '1994-11-06T08:49:37Z',
  'Sunday, 06-Nov-94 08:49:37 GMT': '1994-11-06T08:49:37Z',
  'Sun Nov  6 08:49:37 1994': '1994-11-06T08:49:37Z',
  'GMT 08:49:37 06-Nov-94 Sunday': '1994-11-06T08:49:37Z',
  '1994.Nov.6': '1994-11-06T00:00:00Z',
  '06 nov 1994 8:49 EST': '1994-11-06T13:49:00Z',
  'Sat, 11 Sep 2004 21:32:11 +0200 (CEST)': '2004-09-11T19:32:11Z',
  '20040912 15:05:58 -0730': '2004-09-12T22:35:58Z',
  'Thu, 01-Jan-1970 00:00:01 GMT': '1970-01-01T00:00:01Z',
  '01 Mar 2020 12:00:00 A': '2020-03-01T11:00:00Z',
  '01 Mar 2020 12:00:00 Y': '2020-03-02T00:00:00Z',
  '1 Jan 69': '2069-01-01T00:00:00Z',
  '31 Dec 9999 23:59:59 Z': '9999-12-31T23:59:59Z',
};

test('dates are read in the forms of HTTP, cookies and mail, in any order', () => {
  for (const [text, iso] of Object.entries(DATES)) assert.equal(parseDate(text), new Date(iso), text);
});

test('what is incomplete or impossible is no date', () => {
  for (const text of [
    '',
    'soon',
    'Nov 1994',
    '6 Nov 1994 24:00:00',
    '32 Nov 1994',
    '20041301',
    '1 Jan 1500',
    '6 Nov 1994 XYZ',
    '0',
  ]) {
    assert.is(parseDate(text), undefined, text);
  }
});

test('a date that was written is read back', () => {
  const holds = fc.property(fc.integer({ min: 0, max: 2 ** 37 }), (seconds) => {
    assert.is(parseDate(formatHttpDate(new Date(seconds * 1000))).getTime(), seconds * 1000);
  });
  fc.assert(holds, { seed: 1 });
});

test('damaged text gives a valid date or none, in linear time', async () => {
  fuzz(Object.keys(DATES), (bytes) => assert.not(Number.isNaN(parseDate(bytes.toString('latin1'))?.getTime())));
  for (const piece of ['1', '-', 'a ']) await assertLinear((size) => piece.repeat(size), parseDate);
});

test.run();
