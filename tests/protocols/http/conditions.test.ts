import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { cutAnswer } from '../../support/sim-exchange.js';
import { siteAnswering } from './answers.js';

const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT';
const at = (seconds) => new Date(Date.parse(DATE) + seconds * 1000);
const part = (range, body, status = 206) => ({ status, headers: { 'Content-Range': range }, body });

test('a range is asked for as it is written, and the answer is passed on as it is', async () => {
  const { send, server } = siteAnswering(part('bytes 2-4/10', '234'), { body: 'all' });
  assert.is(String((await send({ range: '2-4' })).content), '234');
  assert.is(String((await send({ range: '0-0,-1' })).content), 'all');
  assert.equal(
    server.requests.map(({ headers }) => headers.range),
    ['bytes=2-4', 'bytes=0-0,-1'],
  );
});

test('conditions are sent, and a 304 or 412 sets conditionUnmet', async () => {
  for (const [options, name, value, status] of [
    [{ timeCondition: { modifiedSince: at(0) } }, 'if-modified-since', DATE, 304],
    [{ timeCondition: { unmodifiedSince: at(0) } }, 'if-unmodified-since', DATE, 412],
    [{ ifNoneMatch: '"v1"' }, 'if-none-match', '"v1"', 304],
  ]) {
    const { send, server } = siteAnswering({ status }, { body: 'new' });
    assert.is((await send(options)).info.conditionUnmet, true);
    assert.is((await send(options)).info.conditionUnmet, undefined);
    assert.is(server.requests[0].headers[name], value);
  }
});

test('Last-Modified decides a time condition that the server has ignored', async () => {
  const { send } = siteAnswering({ headers: { 'Last-Modified': DATE }, body: 'page' });
  for (const [timeCondition, met] of [
    [{ modifiedSince: at(-1) }, true],
    [{ modifiedSince: at(0) }, false],
    [{ unmodifiedSince: at(0) }, true],
    [{ unmodifiedSince: at(-1) }, false],
  ]) {
    const { status, content, info } = await send({ timeCondition });
    assert.equal([status, String(content), info.conditionUnmet], met ? [200, 'page', undefined] : [304, '', true]);
  }
});

test('fileTime is the date in Last-Modified, if that is one', async () => {
  const { send } = siteAnswering(...[DATE, 'lately'].map((date) => ({ headers: { 'Last-Modified': date } })));
  assert.equal((await send({ fileTime: true })).info.fileTime, at(0));
  assert.is((await send({ fileTime: true })).info.fileTime, undefined);
});

test('failOnError fails from 400 on, with the head and without the body, and keeps the connection', async () => {
  const { send, server } = siteAnswering(
    ...[400, 503, 399].map((status) => ({ status, headers: { Why: 'so' }, body: 'page' })),
  );
  for (const status of [400, 503]) {
    const options = { failOnError: true, onData: assert.unreachable };
    const { response } = await failure(send(options), Code.HttpReturnedError, `status ${status}`);
    assert.equal([response.status, response.headers.get('why')], [status, 'so']);
  }
  assert.is((await send({ failOnError: true })).status, 399);
  assert.is(server.peers.length, 1);
});

test('failOnError does not wait for the body, nor fail on a challenge that is then met', async () => {
  await failure(
    siteAnswering('HTTP/1.1 500 X\r\nContent-Length: 9\r\n\r\n').send({ failOnError: true }),
    Code.HttpReturnedError,
  );
  const { send } = siteAnswering({ status: 401, headers: { 'WWW-Authenticate': 'Basic realm="r"' } }, {});
  assert.is((await send({ failOnError: true, auth: { user: 'me', methods: 'any' } })).status, 200);
});

test('a length over maxBodyBytes fails at the head', async () => {
  const { send } = siteAnswering(cutAnswer('', 11, { stall: true }));
  await failure(send({ maxBodyBytes: 10 }), Code.FileSizeExceeded, /maxBodyBytes/);
});

test.run();
