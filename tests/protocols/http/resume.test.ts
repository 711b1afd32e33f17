import { gzipSync } from 'node:zlib';
import { Code, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { cutAnswer } from '../../support/sim-exchange.js';
import { siteAnswering } from './answers.js';

const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT';
const at = (seconds) => new Date(Date.parse(DATE) + seconds * 1000);
const part = (range, body, status = 206) => ({ status, headers: { 'Content-Range': range }, body });

test('a resumed download takes a body that starts at its offset, however that is spelt', async () => {
  for (const range of ['bytes 7-9/10', 'bytes: 7-9/*', '7-9/10']) {
    const { send, server } = siteAnswering(part(range, '789'));
    assert.is(String((await send({ resumeFrom: 7 })).content), '789');
    assert.is(server.requests[0].headers.range, 'bytes=7-');
  }
});

test('a resumed download hands over no byte from another offset', async () => {
  for (const [answer, message] of [
    [{ body: '0123456789' }, /status 200 and no Content-Range/],
    [{ status: 404, body: 'missing' }, /status 404/],
    [part('bytes 6-9/10', '6789'), /another range/],
    [part('bytes */5', 'error page', 416), /has 5 bytes/],
  ]) {
    await failure(siteAnswering(answer).send({ resumeFrom: 7, onData: assert.unreachable }), Code.RangeError, message);
  }
});

test('resuming what is already whole succeeds with no body, even with failOnError', async () => {
  for (const answer of [part('bytes */7', 'error page', 416), { body: '0123456' }]) {
    assert.is((await siteAnswering(answer).send({ resumeFrom: 7, failOnError: true })).content.length, 0);
  }
});

/** A site with these answers, and a part on disk. `resume()` gives the code and what the file then holds. */
function withPart(held, ...answers) {
  const { sim, send, server } = siteAnswering(...answers);
  sim.files.set('/part', held);
  const attempt = (options) => send({ content: toFile('/part', { resume: true }), ...options });
  const resume = async (options) => [
    await attempt(options).then(
      () => 0,
      ({ code }) => code,
    ),
    String(sim.files.get('/part')),
  ];
  return { sim, attempt, resume, asked: (name) => server.requests.map(({ headers }) => headers[name]) };
}

/** Serves ranges of `file` in pieces of `most` bytes, and takes no notice of If-Range. */
const ranges =
  (file, { most = Infinity, total = file.length, ...own } = {}) =>
  ({ headers }) => {
    if (!headers.range) return { headers: own, body: file };
    const first = Number(/\d+/.exec(headers.range)[0]);
    const body = file.slice(first, first + most);
    if (body === '') return { status: 416, headers: total === '*' ? {} : { 'Content-Range': `bytes */${total}` } };
    const range = `bytes ${first}-${first + body.length - 1}/${total}`;
    return { status: 206, headers: { ...own, 'Content-Range': range }, body };
  };

const DIGITS = '0123456789';

test('a part is not resumed by a request with a body or a range, whose offsets mean something else', async () => {
  for (const options of [{ body: 'query=0123456789' }, { body: DIGITS, upload: true }, { range: '100-199' }]) {
    const { resume, asked } = withPart('0123456', { body: 'answer' });
    assert.equal([await resume(options), asked('host')], [[Code.BadFunctionArgument, '0123456'], []]);
  }
});

test('the offset of an upload is not that of its answer, and an empty part does not undo it', async () => {
  const upload = { body: DIGITS, upload: true, resumeFrom: 7 };
  const replaced = withPart('0123456', { body: 'answer' }, { status: 416 });
  assert.equal(await replaced.resume({ ...upload, content: toFile('/part') }), [0, 'answer']);
  await failure(replaced.attempt({ ...upload, content: toFile('/part') }), Code.HttpReturnedError);
  const empty = withPart('', { body: 'answer' });
  assert.equal([await empty.resume(upload), empty.asked('content-range')], [[0, 'answer'], ['bytes 7-9/10']]);
});

test('after a 206 that stops short the rest is asked for, whether the total is known or not', async () => {
  for (const [total, last] of [
    [10, []],
    ['*', ['bytes=10-']],
  ]) {
    const { sim, attempt, asked } = withPart('01', ranges(DIGITS, { most: 3, total, ETag: '"1"' }));
    const { status, content } = await attempt();
    assert.equal([status, content.bytesWritten, String(sim.files.get('/part'))], [206, 8, DIGITS]);
    assert.equal(asked('range'), ['bytes=2-', 'bytes=5-', 'bytes=8-', ...last]);
    assert.equal(asked('if-range').slice(0, 2), [undefined, '"1"']);
  }
  assert.is(String((await siteAnswering(ranges(DIGITS, { most: 1 })).send({ resumeFrom: 7 })).content), '789');
  assert.equal(await withPart('', part('bytes 0-3/10', '0123'), ranges(DIGITS)).resume(), [0, DIGITS]);
});

test('any number of pieces may meet a connection that the server has closed', async () => {
  const used = new Set();
  const oncePerConnection = (request, peer) =>
    used.has(peer) ? void peer.end() : (used.add(peer), ranges(DIGITS, { most: 1 })(request));
  assert.equal(await withPart('0', oncePerConnection).resume(), [0, DIGITS]);
});

test('what goes wrong between two pieces fails, and leaves a part of one version', async () => {
  const first = ranges(DIGITS, { most: 3, ETag: '"1"' });
  for (const [second, code] of [
    [ranges('abcdefghij', { ETag: '"2"' }), Code.PartialFile],
    [{ headers: { ETag: '"2"' }, body: 'abcdefghij' }, Code.PartialFile],
    [{ status: 416 }, Code.PartialFile],
    [{ status: 304 }, Code.RangeError],
    [{ status: 503, body: 'busy' }, Code.RangeError],
    [part('bytes 2-4/10', '234'), Code.RangeError],
  ]) {
    assert.equal(await withPart('01', first, second).resume(), [code, '01234']);
  }
});

test('an answer that is not the rest of the file is no success, and is not added', async () => {
  const multipart = { 'Content-Type': 'multipart/byteranges; boundary=b' };
  for (const answer of [
    { status: 204 },
    { status: 206, headers: multipart, body: '--b-' },
    part('bytes 4-9/10', DIGITS),
    part('bytes 4-9/10', '456'),
    part('bytes 4-3/10', ''),
    part('items 4-9/10', '456789'),
    part('bytes 4-9/10, bytes 0-5/10', '456789'),
    part('bytes 4-9/10', 'sorry!', 500),
    part('bytes */10', '', 416),
  ]) {
    assert.equal(await withPart('0123', answer).resume(), [Code.RangeError, '0123'], JSON.stringify(answer));
  }
});

test('a total that cannot be the size counts as unknown, and the server is asked if there is more', async () => {
  for (const total of ['-1', '', '0', '3']) {
    const { resume, asked } = withPart('0123', part(`bytes 4-6/${total}`, '456'), ranges(DIGITS));
    assert.equal([...(await resume()), asked('range')], [0, DIGITS, ['bytes=4-', 'bytes=7-']], total);
  }
});

test('a Content-Range may be spaced or repeated, or give the size as its last offset', async () => {
  const head = (...ranges) =>
    `HTTP/1.1 206 Part\r\n${ranges.map((range) => `Content-Range: bytes ${range}\r\n`).join('')}Content-Length: 6\r\n\r\n`;
  for (const ranges of [['4 - 9 / 10'], ['4-9/10', '4-9/10'], ['4-10/10']]) {
    assert.equal(await withPart('0123', `${head(...ranges)}456789`).resume(), [0, DIGITS], String(ranges));
  }
  assert.equal(await withPart('0123', `${head('4-9/10', '0-5/10')}456789`).resume(), [Code.RangeError, '0123']);
});

test('a 206 of an empty range is taken for a 416', async () => {
  assert.equal(await withPart(DIGITS, part('bytes 10-9/10', '')).resume(), [0, DIGITS]);
  assert.equal(await withPart(DIGITS, part('bytes 10-4/5', '')).resume(), [Code.RangeError, DIGITS]);
  for (const range of ['4-9/4', '4-3/10']) {
    const chunked = `HTTP/1.1 206 Part\r\nContent-Range: bytes ${range}\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`;
    assert.equal(await withPart('0123', chunked).resume(), [Code.RangeError, '0123']);
  }
  const changed = { status: 206, headers: { 'Content-Range': 'bytes 4-3/4', ETag: '"2"' } };
  const { resume } = withPart('0123', changed, { body: 'abcd' });
  assert.equal(await resume({ resumeVersion: { etag: '"1"' } }), [0, 'abcd']);
});

test('a piece with no length of its own is measured by its Content-Range', async () => {
  const chunked = (body) =>
    'HTTP/1.1 206 Part\r\nContent-Range: bytes 4-9/10\r\nTransfer-Encoding: chunked\r\n\r\n' +
    `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`;
  assert.equal(await withPart('0123', chunked('456789')).resume(), [0, DIGITS]);
  assert.equal(await withPart('0123', chunked('45')).resume(), [Code.PartialFile, '012345']);
  assert.is((await withPart('0123', chunked(DIGITS)).resume())[0], Code.RangeError);
});

test('a 416 that gives no size is believed only if the last byte of the part exists', async () => {
  const whole = withPart(DIGITS, ranges(DIGITS, { total: '*' }));
  assert.equal(
    [await whole.resume(), whole.asked('range')],
    [
      [0, DIGITS],
      ['bytes=10-', 'bytes=9-'],
    ],
  );
  assert.equal(await withPart(DIGITS, ranges('012', { total: '*' })).resume(), [Code.RangeError, DIGITS]);
});

test('a 416 does not prove a part whole if its version has a tag and no size', async () => {
  const resumeVersion = { etag: 'W/"1"' };
  const tagged = (ETag, answer) => ({ ...answer, headers: { ...answer.headers, ETag } });
  const refusal = part('bytes */3', '', 416);
  const same = withPart('012', refusal, tagged('W/"1"', part('bytes 2-2/3', '2')));
  assert.equal(await same.resume({ resumeVersion }), [0, '012']);
  const changed = withPart('012', refusal, tagged('W/"2"', part('bytes 2-2/3', 'c')), tagged('W/"2"', { body: 'abc' }));
  assert.equal(await changed.resume({ resumeVersion }), [0, 'abc']);
});

test('a resume asks for the bytes as they are, since the part is decoded', async () => {
  const file = 'a'.repeat(1000);
  const gzip = { 'Content-Encoding': 'gzip' };
  const negotiating = (request) =>
    /gzip/.test(request.headers['accept-encoding']) ? { status: 416 } : ranges(file)(request);
  for (const headers of [undefined, { 'Accept-Encoding': 'gzip' }]) {
    const { resume, asked } = withPart(file.slice(0, 500), negotiating);
    assert.equal(await resume({ decompress: true, transferDecompress: true, headers }), [0, file]);
    assert.equal(
      [asked('accept-encoding'), asked('te'), asked('connection')],
      [['identity'], [undefined], [undefined]],
    );
  }
  assert.equal(await withPart('', { headers: gzip, body: gzipSync(file) }).resume({ decompress: true }), [0, file]);
  assert.equal(await withPart('01', ranges(DIGITS, gzip)).resume({ decompress: true }), [Code.RangeError, '01']);
  assert.equal(await withPart('01', ranges(DIGITS, gzip)).resume(), [0, DIGITS]);
});

test('a part of another version is replaced, whether the server heeds If-Range or not', async () => {
  const later = at(1).toUTCString();
  for (const [resumeVersion, ifRange, answer, file = 'abcdefghij'] of [
    [{ etag: '"1"', lastModified: DATE }, '"1"', { headers: { ETag: '"2"' }, body: 'abcdefghij' }],
    [{ etag: '"1"' }, '"1"', { headers: { ETag: '"2"' }, body: 'abcd' }, 'abcd'],
    [{ etag: '"1"' }, '"1"', { headers: { ETag: '"1"' }, body: 'abcdefghij' }],
    [{ etag: '"1"' }, '"1"', ranges('abcdefghij', { ETag: '"2"' })],
    [{ etag: 'W/"1"', lastModified: DATE }, undefined, ranges('abcdefghij', { ETag: 'W/"2"' })],
    [{ lastModified: DATE }, DATE, ranges('abcdefghij', { 'Last-Modified': later })],
    [{ size: 11 }, undefined, ranges('abcdefghij')],
    [{ size: 10 }, undefined, ranges('abcd'), 'abcd'],
    [{ size: 10 }, undefined, ranges('ab', { total: '*' }), 'ab'],
    [{ size: 10 }, undefined, ranges(''), ''],
  ]) {
    const { resume, asked } = withPart('0123', answer);
    assert.equal([await resume({ resumeVersion }), asked('if-range')[0]], [[0, file], ifRange]);
  }
  const same = withPart('0123', ranges(DIGITS, { ETag: '"1"', 'Last-Modified': later }));
  const { content } = await same.attempt({ resumeVersion: { etag: '"1"', lastModified: DATE, size: 10 } });
  assert.is(content.bytesWritten, 6);
});

test('a 200 does not replace a part that has no validator, and its size alone does not make that whole', async () => {
  for (const body of ['maintenance', 'page']) {
    assert.equal(await withPart('0123', { body }).resume({ resumeVersion: { size: 10 } }), [Code.RangeError, '0123']);
  }
});

test('a user who cannot start again is told that the file has changed', async () => {
  const { send } = siteAnswering(ranges(DIGITS, { ETag: '"2"' }));
  const options = { resumeFrom: 4, resumeVersion: { etag: '"1"' }, onData: assert.unreachable };
  await failure(send(options), Code.BadDownloadResume, /has changed: its etag was "1" and is "2"/);
});

test('fileVersion is that of the part, which stays until another takes its place', async () => {
  const resumeVersion = { size: 10, etag: '"1"' };
  const changed = ranges('abcdefghi', { ETag: '"2"' });
  const only206 = { content: toFile('/part', { resume: true, statuses: [206] }) };
  for (const [answers, options, held, size] of [
    [[{ status: 503, headers: { ETag: '"page"' } }], {}, '0123', 10],
    [[changed, { status: 503 }], {}, '0123', 10],
    [[changed], only206, '0123', 10],
    [[changed, cutAnswer('ab', 9)], {}, 'ab', 9],
  ]) {
    const { sim, attempt } = withPart('0123', ...answers);
    const { response } = await attempt({ resumeVersion, ...options }).catch((error) => error);
    assert.equal([String(sim.files.get('/part')), response.info.fileVersion.size], [held, size]);
  }
});

test('a resume goes through redirects and logins, for each piece', async () => {
  const challenge = { status: 401, headers: { 'WWW-Authenticate': 'Digest realm="r", nonce="n", qop="auth"' } };
  const { resume } = withPart('01', { status: 302, headers: { Location: '/moved' }, body: 'moved' }, (request) =>
    request.headers.authorization ? ranges(DIGITS, { most: 1 })(request) : { ...challenge, body: 'who?' },
  );
  const auth = { user: 'me', password: 'secret', methods: 'any' };
  assert.equal(await resume({ followRedirects: true, auth }), [0, DIGITS]);
});

test('a resumed upload sends the rest, and says which part that is', async () => {
  const { send, server } = siteAnswering({});
  const upload = { body: '0123456789', upload: true };
  await send({ ...upload, resumeFrom: 7 });
  await send({ ...upload, resumeFrom: 'auto' });
  assert.equal(
    server.requests.map(({ headers, body }) => `${headers['content-range']} ${body}`),
    ['bytes 7-9/10 789', 'bytes 0-9/10 0123456789'],
  );
  await failure(send({ ...upload, resumeFrom: 10 }), Code.PartialFile, /nothing is left/);
  await failure(send({ body: () => null, upload: true, resumeFrom: 1 }), Code.RangeError, /unknown size/);
});

test.run();
