import { asText } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { encodingInHtml } from '../../lib/content/text/prescan.js';
import { decodeText } from '../../lib/content/text/sniff.js';
import { headersOf } from '../../lib/wire/http/headers.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { simulatedSite } from '../support/sim-exchange.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const headWith = (type) => ({ headers: headersOf([['Content-Type', type]]) });

async function textOf(type, bytes) {
  const answer = { headers: type ? { 'Content-Type': type } : {}, body: latin1(bytes) };
  return (await simulatedSite(answer, { splitReads: true }).send({ content: asText() })).content;
}

const META = '<meta charset="windows-1251">';

test('the byte order mark comes first, then the header, then the meta tag, then UTF-8', async () => {
  assert.is(await textOf('text/html; charset=koi8-r', `\xef\xbb\xbf${META}\xd0\x94`), `${META}Д`);
  assert.is(await textOf('text/html; charset=koi8-r', `${META}\xe4`), `${META}Д`);
  assert.is(await textOf('text/html', `${META}\xc4`), `${META}Д`);
  assert.is(await textOf(undefined, `${META}\xc4`), `${META}Д`);
  assert.is(await textOf('text/html', '\xd0\x94\xff'), 'Д\ufffd');
  assert.is(await textOf('text/plain', '\xff\xfe\x14\x04'), 'Д');
  assert.is(await textOf('text/plain', '\xfe\xff\x04\x14'), 'Д');
});

test('an unknown label is passed over', async () => {
  assert.is(await textOf('text/plain; charset=uft-8', '\xc3\xa9'), 'é');
  assert.is(await textOf('text/html; charset=uft-8', `<meta charset=x>${META}\xc4`), `<meta charset=x>${META}Д`);
});

test('the charset parameter may be quoted, in any case, and behind others', async () => {
  assert.is(await textOf('text/plain;a="; charset=koi8-r"; CharSet="Windows-1251"', '\xc4'), 'Д');
});

test('of several types the last valid one counts, with a charset only from its own kind', async () => {
  for (const [types, isKoi8] of [
    [['text/plain;charset=koi8-r', 'text/html'], false],
    [['text/html;charset=koi8-r', 'TEXT/html;a=b'], true],
    [['text/html;charset=koi8-r', 'text/html;charset=gbk', 'text/html'], true],
    [['text/html;charset=gbk', 'text/html;charset=koi8-r'], true],
    [['text/html;charset=koi8-r', 'x/x', 'text/html'], false],
    [['text/html;charset=koi8-r', '*/*', 'nonsense;charset=gbk', ''], true],
    [['text/html;a="', 'text/plain;charset=koi8-r'], false],
    [['text/html;charset=;charset="koi\\8-r" x;charset=gbk'], true],
    [['text/html;charset =koi8-r'], false],
  ]) {
    for (const type of [types, types.join(', ')]) assert.is(await textOf(type, '\xe4'), isKoi8 ? 'Д' : '\ufffd', type);
  }
});

test('only markup names its own encoding', async () => {
  assert.is(await textOf('text/plain', `${META}\xd0\x94`), `${META}Д`);
  assert.match(await textOf('application/rss+xml', `<?xml version="1.0" encoding='koi8-r'?>\xe4`), /Д$/);
});

test('the meta tag is found as a browser finds it', () => {
  const pages = {
    '<META HTTP-EQUIV=Content-Type CONTENT="text/html; charset=KOI8-R">': 'koi8-r',
    "<meta content='text/html;charset = koi8-r' http-equiv='content-type'/>": 'koi8-r',
    '<meta name=note content="charset=koi8-r">': undefined,
    '<!-- > <meta charset=koi8-r> --><meta/charset=gbk>': 'gbk',
    '<!--><meta charset=gbk charset=koi8-r>': 'gbk',
    '<a title="> <meta charset=koi8-r>"><metadata charset=koi8-r>': undefined,
    '<script>"<meta charset=koi8-r>"</script><meta charset=gbk>': 'gbk',
    [`<!doctype html>${' '.repeat(3000)}<meta charset=gbk>`]: 'gbk',
    '<meta charset=utf-16>': 'utf-8',
    '<meta charset=x-user-defined>': 'windows-1252',
    '<meta charset=gbk': undefined,
  };
  for (const [page, encoding] of Object.entries(pages)) assert.is(encodingInHtml(latin1(page)), encoding, page);
});

test("legacy encodings are decoded as the Encoding standard says, also where Node's decoder differs", async () => {
  const cases = [
    ['iso-8859-1', '\x80\x93\xe9\x94\x81', '€“é”\x81'],
    ['us-ascii', '\x99', '™'],
    ['koi8-u', '\xae\xa4', 'ўє'],
    ['ibm866', '\x1a\x7f\x80', '\x1a\x7fА'],
    ['iso-8859-16', '\xaa\xfe', 'Șț'],
    ['x-user-defined', 'a\x80', 'a\uf780'],
    ['gb2312', '\xd6\xd0\x81\x30\x81\x30\xa2\xe3', '中\x80€'],
    ['euc-kr', '\xb0\xa1\x8c\x63\xc6\x52\x81 \xb0', '가똠힣\ufffd \ufffd'],
    ['shift_jis', '\x93\xfa\x1a\x7f', '日\x1a\x7f'],
    ['big5', '\x87\x40\x88\x62\xa4\x40', '\u43f0\xca\u0304一'],
    ['euc-jp', '\x8f\xa2\xb7\x80', '\uff5e\ufffd'],
    ['iso-2022-kr', 'anything', '\ufffd'],
  ];
  for (const [label, bytes, text] of cases) assert.is(await textOf(`text/plain; charset=${label}`, bytes), text, label);
});

test('no page and no Content-Type makes decoding throw', () => {
  const pages = ['euc-kr', 'shift_jis', 'iso-2022-jp', 'big5', 'l1'].map(
    (label) => `<!-- a --><title>t</title><meta http-equiv="content-type" content='a;charset=${label}'>\xb0\xa1\x1b$B`,
  );
  fuzz(pages, (bytes) => assert.type(decodeText(bytes, headWith('text/html')), 'string'));
  fuzz(['text/html; a="b"; charset=utf-16be'], (bytes) => {
    assert.type(decodeText(bytes, headWith(bytes.toString('latin1').replaceAll('\n', ''))), 'string');
  });
});

test('the work of finding a charset grows in line with the page and the header', async () => {
  for (const unit of ['<', '<a ', '<!--', ' ', '<a b="', 'charset ', '=']) {
    const page = (size) => latin1(`<meta http-equiv=content-type content="${unit.repeat(size / unit.length)}">`);
    await assertLinear(page, encodingInHtml, { size: 1000 });
    await assertLinear((size) => latin1(`<a b${unit.repeat(size / unit.length)}`), encodingInHtml, { size: 1000 });
  }
  for (const unit of [';', ' ', '; a', ',', '"', ';a="\\', 'a']) {
    await assertLinear(
      (size) => headWith(`a/b;${unit.repeat(size)}x`),
      (head) => decodeText(latin1('a'), head),
    );
  }
});

test.run();
