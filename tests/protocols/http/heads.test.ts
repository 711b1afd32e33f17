import fc from 'fast-check';
import { Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { answered, assertOutcome, CHUNKED, OK, outcomeOf, siteAnswering, TAIL } from './answers.js';

const LENGTH = ['Content-Length', '2'];

test('lines may end in LF alone, and the reason may be missing', async () => {
  for (const answer of [
    'HTTP/1.1 200 OK\nContent-Length: 2\n\nok',
    'HTTP/1.1 200 OK\r\nContent-Length: 2\n\r\nok',
    `HTTP/1.1 200\r\n${TAIL}`,
    `HTTP/1.1 200 \r\n${TAIL}`,
    `HTTP/1.1  200 Caf\xe9\r\n${TAIL}`,
  ]) {
    await assertOutcome(answer, { status: 200, httpVersion: '1.1', headers: [LENGTH], body: 'ok' });
  }
});

test('folded lines are joined with one space, also where they frame the body', async () => {
  await assertOutcome(`${OK}Long: one \r\n\t two\r\n \r\n three\r\nContent-Length:\r\n 2\r\n\r\nokay`, {
    headers: [['Long', 'one two three'], LENGTH],
    body: 'ok',
  });
});

test('a line of white space belongs to the field before it, and swallows none behind it', async () => {
  await assertOutcome(`${OK}A: b\r\n \r\nSet-Cookie: k=v\r\nC: d\r\n e\r\n${TAIL}`, {
    headers: [['A', 'b'], ['Set-Cookie', 'k=v'], ['C', 'd e'], LENGTH],
  });
  await assertOutcome(`${CHUNKED}0\nA: b\n\t\nC: d\n e\n\n`, {
    trailers: [
      ['A', 'b'],
      ['C', 'd e'],
    ],
  });
});

test('a sixth transfer coding is refused where it stands', async () => {
  const lines = (count) => OK + 'Transfer-Encoding: gzip\r\n'.repeat(count);
  assert.is((await outcomeOf(`${lines(5)}\r\n`, { raw: true })).code, Code.Ok);
  const { response } = await failure(answered(lines(4900)), Code.BadContentEncoding, /more than 5 transfer encodings/);
  assert.is([...response.headers].length, 5);
});

test('the 1xx heads of a response share its limit on cookies', async () => {
  const cookies = (prefix) => Array.from({ length: 30 }, (_, index) => `Set-Cookie: ${prefix}${index}=v\r\n`).join('');
  const hints = (prefix) => `HTTP/1.1 103 Early Hints\r\n${cookies(prefix)}\r\n`;
  const share = new Share({ cookies: true });
  await answered(`${hints('a')}${hints('b')}${OK}${cookies('c')}${TAIL}`, { share });
  assert.is(String(share.export('cookies')).match(/\tv$/gm).length, 50);
});

test('odd names and values are kept as they came', async () => {
  await assertOutcome(`${OK}Two Words: a\r\nEmpty:\r\nTight:b\x01c\r\nUtf8: \xc3\xa0 \r\n${TAIL}`, {
    headers: [['Two Words', 'a'], ['Empty', ''], ['Tight', 'b\x01c'], ['Utf8', '\xc3\xa0'], LENGTH],
    body: 'ok',
  });
  assert.is((await answered(`${OK}Big: ${'x'.repeat(22_000)}\r\n${TAIL}`)).headers.get('big').length, 22_000);
});

test('a cookie with a control character is dropped, and the response is not', async () => {
  const { send, server } = siteAnswering(
    { status: 302, headers: { 'Set-Cookie': ['a=b\x01c', 'd=e'], Location: '/b' } },
    OK + TAIL,
  );
  assert.is(String((await send({ cookies: true, followRedirects: true })).content), 'ok');
  assert.is(server.requests[1].headers.cookie, 'd=e');
});

test('headers are found in any case, and repeated ones keep their order', async () => {
  const { headers } = await answered(`${OK}Via: a\r\nVia-Not: x\r\nvIA: b\r\n${TAIL}`);
  assert.equal([headers.get('VIA'), headers.getAll('via')], ['a, b', ['a', 'b']]);
  assert.equal([headers.has('Via'), headers.has('Vi'), headers.get('constructor')], [true, false, undefined]);
});

test('a head that could be read in two ways is refused, and the error has the lines before the fault', async () => {
  for (const [lines, message] of [
    ['Bad: a\0b\r\n', /NUL/],
    ['Bad: a\rb\r\n', /CR/],
    ['No colon\r\n', /no colon: "No colon"/],
    ['Content-Length: 2, 3\r\n', /two different Content-Lengths/],
    ...['-2', '+2', '0x2', '2 2', '2.0', ''].map((length) => [
      `Content-Length: ${length}\r\n`,
      /invalid Content-Length/,
    ]),
  ]) {
    const answer = `${OK}Good: 1\r\n${lines}${TAIL}`;
    await failure(answered(answer), Code.WeirdServerReply, message);
    await assertOutcome(answer, { code: Code.WeirdServerReply, status: 200, headers: [['Good', '1']], body: '' });
  }
  await failure(answered(`${OK}Content-Length: 3\r\n${TAIL}`), Code.WeirdServerReply, /two different Content-Lengths/);
  await failure(
    answered(`${OK}Location: /a\r\nLocation: /b\r\n${TAIL}`),
    Code.WeirdServerReply,
    /two different Location/,
  );
});

test('equal lengths agree', async () => {
  for (const length of ['2', '02', '2, 2']) {
    await assertOutcome(`${OK}content-length:${length} \r\n${TAIL}ay`, { body: 'ok' });
  }
});

test('a status line of another version, or with no proper status, is refused', async () => {
  for (const line of [
    'HTTP/1.2 200 OK',
    'HTTP/1.1 20 OK',
    'HTTP/1.1 2000 OK',
    'HTTP/1.1 099 OK',
    'HTTP/1.1 OK',
    'HTTP/',
  ]) {
    await assertOutcome(`${line}\r\n${TAIL}`, { code: Code.UnsupportedProtocol, status: 0 });
  }
  await failure(answered(`HTTP/2 200\r\n${TAIL}`), Code.WeirdServerReply, /HTTP\/2 on an HTTP\/1 connection/);
  await assertOutcome(`HTTP/1.0 999 Odd\r\n${TAIL}`, { status: 999, httpVersion: '1.0', body: 'ok' });
});

test('an answer with no head needs allowHttp09, and never passes on a connection that has spoken HTTP', async () => {
  await failure(answered('hello there'), Code.UnsupportedProtocol, /allowHttp09/);
  for (const body of ['hello there', 'HTT', 'HTTX\r\n\r\n']) {
    await assertOutcome(body, { status: 200, httpVersion: '0.9', body }, { allowHttp09: true });
  }
  const { send } = siteAnswering(OK + TAIL, 'hello there');
  await send();
  await failure(send({ allowHttp09: true }), Code.WeirdServerReply, /"hello there"/);
});

test('1xx heads that nobody asked for reach onHeader and not the response', async () => {
  const answer = `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nContent-Length: 9\r\n\r\n${OK}${TAIL}`;
  await assertOutcome(answer, { status: 200, headers: [LENGTH], body: 'ok' });
  const kinds = [];
  let heard = '';
  const { info } = await answered(answer, { onHeader: (line, kind) => kinds.push(kind) && (heard += line) });
  assert.equal(kinds, [...Array(5).fill('informational'), ...Array(3).fill('header')]);
  assert.equal([heard, info.headerBytes], [answer.slice(0, -2), answer.length - 2]);
});

test('an endless run of 1xx heads meets the limit on headers', async () => {
  await failure(answered('HTTP/1.1 102 Processing\r\n\r\n'.repeat(12_000)), Code.RecvError, /307200 .*maxHeaderBytes/);
});

test('each limit on a head takes exactly its value, and names its option beyond that', async () => {
  const answer = `${OK}A: ${'a'.repeat(25)}\r\n${TAIL}`;
  for (const [option, most, code] of [
    ['maxHeaderLineBytes', 30, Code.TooLarge],
    ['maxHeaderBytes', answer.length - 2, Code.RecvError],
    ['maxHeaderFields', 2, Code.TooLarge],
  ]) {
    await assertOutcome(answer, { body: 'ok' }, { [option]: most });
    await assertOutcome(answer, { code }, { [option]: most - 1 });
    await failure(answered(answer, { [option]: most - 1 }), code, option);
  }
});

test('the limits are on by default, for a line that never ends and for trailers too', async () => {
  await failure(answered(`${OK}A: ${'a'.repeat(102_400)}`), Code.TooLarge, /maxHeaderLineBytes/);
  await failure(answered(OK + 'A: a\r\n'.repeat(5002)), Code.TooLarge, /5000 headers/);
  await failure(answered(`${CHUNKED}0\r\n${'A: a\r\n'.repeat(5000)}\r\n`), Code.TooLarge, /5000 headers/);
});

test('a close before or inside the head is an error, with what arrived', async () => {
  await failure(answered([]), Code.GotNothing, /without an answer/);
  const cut = { status: 200, headers: [['A', '1']] };
  for (const answer of [`${OK}A: 1\r\n`, `${OK}A: 1\r\nB: 2`]) {
    await assertOutcome(answer, { ...cut, code: Code.PartialFile });
    await assertOutcome(answer, cut, { allowCutHead: true });
  }
  await assertOutcome('HTTP/1.1 20', { code: Code.PartialFile }, { allowCutHead: true });
  await assertOutcome('HTTP/1.1 100 Continue\r\n\r\n', { code: Code.GotNothing });
});

test('any well-formed head comes back field for field, however it is spaced and cut', async () => {
  const field = fc.record({
    name: fc.stringMatching(/^X[\w!#$%&'*+.^`|~-]{0,20}$/),
    value: fc.stringMatching(/^([!-~\x80-\xff]([\t -~\x80-\xff]{0,30}[!-~\x80-\xff])?)?$/),
    blank: fc.constantFrom('', ' ', '\t  '),
    ending: fc.constantFrom('\r\n', '\n'),
  });
  const property = fc.asyncProperty(fc.array(field), fc.integer({ min: 1, max: 80 }), async (fields, size) => {
    const lines = fields.map(({ name, value, blank, ending }) => `${name}:${blank}${value}${blank}${ending}`);
    const { headers, body } = await outcomeOf((OK + lines.join('') + TAIL).match(new RegExp(`[^]{1,${size}}`, 'g')));
    assert.equal([headers, body], [[...fields.map(({ name, value }) => [name, value]), LENGTH], 'ok']);
  });
  await fc.assert(property, { seed: 1 });
});

test.run();
