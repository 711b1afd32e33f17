import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assertLinear, fuzzAsync, mutants } from '../../support/fuzz.js';
import { answered, CHUNKED, OK, outcomeOf, TAIL } from './answers.js';

const SAMPLES = [
  `${OK}Connection: keep-alive\r\nLong: one\r\n two\r\nContent-Length: 2, 2\r\n${TAIL}`,
  `HTTP/1.1 100 Continue\r\n\r\n${CHUNKED}2;a=b\r\nok\r\nA\r\n0123456789\r\n0\r\nSum: 1\r\n\r\n`,
  'HTTP/1.0 302 Found\nLocation: //u:p@host.test:99/a?b#c\nSet-Cookie: a=b\n\nmoved',
  `HTTP/1.1 206 Partial\r\nContent-Range: bytes 5-6/7\r\nLast-Modified: Sun, 06 Nov 1994 08:49:37 GMT\r\n${TAIL}`,
];

test('a damaged answer ends in a response or a TransferError', async () => {
  for (const options of [
    { followRedirects: true, maxRedirects: 1, cookies: true, autoReferer: true, decompress: true },
    { resumeFrom: 5, fileTime: true, allowCutHead: true, allowHttp09: true, onHeader() {} },
    { body: 'abc', headers: { Expect: '100-continue' }, raw: true },
  ]) {
    await fuzzAsync(SAMPLES, (_, pieces) => answered(pieces, options), { runs: 500 });
  }
});

test('a damaged answer means the same wherever it is cut', async () => {
  const seen = async (answer, options) => {
    const lines = [];
    return { ...(await outcomeOf(answer, { ...options, onHeader: (line) => lines.push(line) })), lines };
  };
  for (const options of [{ allowHttp09: true }, { maxHeaderLineBytes: 30, maxHeaderBytes: 90 }]) {
    for (const { bytes, pieces } of mutants(SAMPLES, { runs: 700 })) {
      assert.equal(await seen(pieces, options), await seen(bytes, options), JSON.stringify(pieces.map(String)));
    }
  }
});

test('the work grows in line with the answer', async () => {
  const limits = { maxHeaderFields: Infinity, maxHeaderBytes: Infinity, maxHeaderLineBytes: Infinity };
  for (const answerOf of [
    (size) => OK + 'A: b\r\n'.repeat(size) + TAIL,
    (size) => `${OK}A: b\r\n${'  \r\n'.repeat(size)}${TAIL}`,
    (size) => `${OK}Connection: a${' '.repeat(size)}b${', '.repeat(size)}\r\n${TAIL}`,
    (size) => `HTTP/1${' '.repeat(size)}x\r\n${TAIL}`,
    (size) => `${CHUNKED}${'1\r\na\r\n'.repeat(size)}0\r\n\r\n`,
    (size) => [`${OK}A: `, ...Array(size / 10).fill('a'.repeat(100))],
  ]) {
    await assertLinear(answerOf, (answer) => answered(answer, limits), { size: 1000 });
  }
});

test.run();
