import { PassThrough, Readable } from 'node:stream';
import { asText, Code, Mime, toFile, toStream } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { pages, world } from './world.js';

const url = 'http://a.test/';
const busy = (headers) => ({ status: 503, headers, body: 'busy' });
const cut = (_request, _count, peer) => {
  peer.send('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf');
  peer.close();
};

async function attemptsFor(options, answer = () => busy()) {
  const { site, run } = world();
  site('a.test', { answer });
  return (await run([{ url, ...options }], { retries: 2 }))[0].attempts;
}

test('waits double up to their limit, with jitter, and the last response is the result', async () => {
  const firstWaits = new Set();
  for (const seed of [1, 2, 3]) {
    const { site, run, times } = world(seed);
    site('a.test', { answer: () => busy() });
    const [{ response, attempts }] = await run([url], { retries: 4, maxRetryDelayMs: 3000 });
    assert.equal([response.status, attempts], [503, 5]);
    const starts = times('a.test');
    [1000, 2000, 3000, 3000].forEach((most, at) => {
      const wait = starts[at + 1] - starts[at];
      assert.ok(wait >= most / 2 && wait <= most + 1, `${wait} for ${most}`);
    });
    firstWaits.add(starts[1]);
  }
  assert.is(firstWaits.size, 3);
});

for (const value of ['30', 'Tue, 01 Jan 2030 00:00:30 GMT']) {
  test(`Retry-After: ${value} pauses that host, and no other`, async () => {
    const { site, run, times } = world();
    site('a.test', { answer: (_, count) => (count ? {} : busy({ 'Retry-After': value })) });
    site('b.test');
    await run([...pages('a.test', 2), 'http://b.test/'], { retries: 1, concurrency: 1 });
    assert.equal([times('a.test'), times('b.test')], [[0, 30_000, 30_000], [0]]);
  });
}

test('a Retry-After that is too long makes the response final, and one that means nothing is passed over', async () => {
  for (const value of ['61', '9'.repeat(400)])
    assert.is(await attemptsFor({}, () => busy({ 'Retry-After': value })), 1);
  for (const value of ['soon', '-5', '']) assert.is(await attemptsFor({}, () => busy({ 'Retry-After': value })), 3);
});

test('only transient failures are retried', async () => {
  assert.is(await attemptsFor({}, () => ({ status: 404 })), 1);
  assert.is(await attemptsFor({ maxBodyBytes: 1 }, () => ({ body: 'large' })), 1);
  assert.is(await attemptsFor({}, cut), 3);
  assert.is(await attemptsFor({ content: asText() }), 3);
  assert.is(await attemptsFor({ url: 'http://a.test:81/' }), 3);
});

test('a POST is repeated only if it was never sent, or with retryUnsafe', async () => {
  assert.is(await attemptsFor({ body: 'x' }), 1);
  assert.is(await attemptsFor({ method: 'PATCH' }), 1);
  assert.is(await attemptsFor({ body: 'x', url: 'http://a.test:81/' }), 3);
  assert.is(await attemptsFor({ body: 'x', retryUnsafe: true }), 3);
  const toClosedPort = () => ({ status: 303, headers: { Location: 'http://a.test:81/' } });
  assert.is(await attemptsFor({ body: 'x', followRedirects: true }, toClosedPort), 1);
});

test('a body that can be read only once is not sent again', async () => {
  const stream = () => Readable.from(['x']);
  const once = [stream(), ['x'].values(), () => null, { stream: stream(), size: 1 }, new Mime([{ body: stream() }])];
  for (const body of once) assert.is(await attemptsFor({ body, upload: true, timeoutMs: 0 }), 1);
  for (const body of ['x', Buffer.from('x'), ['x'], { open: () => ['x'] }, new Mime([{ body: 'x' }])]) {
    assert.is(await attemptsFor({ body, upload: true }), 3);
  }
});

test('no byte reaches onData or a stream twice', async () => {
  assert.is(await attemptsFor({ onData() {} }, cut), 1);
  const stream = new PassThrough();
  const { site, run } = world();
  site('a.test', { answer: (request, count, peer) => (count ? cut(request, count, peer) : busy()) });
  const [{ error, attempts }] = await run([{ url, content: toStream(stream, { end: false }) }], { retries: 5 });
  assert.equal([error.code, attempts, String(stream.read())], [Code.PartialFile, 2, 'half']);
});

test('a retry resumes the version that it has a part of, also after a 503, and starts again for another', async () => {
  const first = (_request, peer) => {
    peer.send('HTTP/1.1 200 OK\r\nETag: "1"\r\nContent-Length: 9\r\n\r\nhalf');
    peer.close();
  };
  const serving = (ETag, file) => (request) =>
    request.headers.range
      ? { status: 206, headers: { ETag, 'Content-Range': 'bytes 4-8/9' }, body: file.slice(4) }
      : { headers: { ETag }, body: file };
  for (const [tag, file, written] of [
    ['"1"', 'half done', 5],
    ['"2"', 'all of it', 9],
  ]) {
    const { sim, site, run, log } = world();
    const answers = [first, () => busy(), serving(tag, file)];
    site('a.test', { answer: (request, count, peer) => answers[Math.min(count, 2)](request, peer) });
    const [{ response }] = await run([{ url, content: toFile('/file', { resume: true }) }], { retries: 2 });
    assert.equal([String(sim.files.get('/file')), response?.content.bytesWritten], [file, written]);
    assert.is(log[2].headers['if-range'], '"1"');
  }
});

test.run();
