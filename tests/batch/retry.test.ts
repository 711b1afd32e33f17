import { PassThrough, Readable } from 'node:stream';
import { asText, Code, Mime, toFile, toStream } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readHead } from '../support/sim-http.js';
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

test('a host that asks for too long a wait rests up to the limit, with or without retries', async () => {
  for (const retries of [0, 2]) {
    const { site, run, times } = world();
    site('a.test', { answer: () => ({ status: 429, headers: { 'Retry-After': 120 } }) });
    await run(pages('a.test', 5), { retries, perHost: 2 });
    assert.equal(times('a.test'), [0, 0, 60_000, 60_000, 120_000]);
  }
});

test('Retry-After is read as the command reads it, and rests the host that sent it', async () => {
  const { site, run, times } = world();
  site('a.test', { answer: () => ({ status: 302, headers: { Location: 'http://b.test/' } }) });
  site('b.test', { answer: () => busy({ 'Retry-After': '5abc' }) });
  await run([{ url, followRedirects: true }, url, 'http://b.test/'], { concurrency: 1 });
  assert.equal(
    [times('a.test'), times('b.test')],
    [
      [0, 0],
      [0, 5000],
    ],
  );
});

test('retryIf decides, within the retries and what is safe, and undefined leaves the usual rule', async () => {
  const retryIf = ({ response, meta }) => meta ?? (String(response.content).includes('captcha') || undefined);
  const attempts = async (item, ...answers) => {
    const { site, run } = world();
    site('a.test', { answer: (_, count) => answers[count] ?? answers.at(-1) });
    return (await run([{ url, ...item }], { retries: 3, retryIf }))[0].attempts;
  };
  assert.is(await attempts({}, { body: 'a captcha' }, busy(), {}), 3);
  assert.is(await attempts({ meta: true }, { status: 403 }), 4);
  assert.is(await attempts({ meta: false }, busy()), 1);
  assert.is(await attempts({ meta: true, body: 'x' }, { status: 403 }), 1);
});

test('a response that retryIf turns down rests its host by its Retry-After', async () => {
  const { site, run, times } = world();
  site('a.test', { answer: (_, count) => (count ? {} : { status: 403, headers: { 'Retry-After': 7 } }) });
  await run(pages('a.test', 2), { retries: 1, perHost: 1, retryIf: ({ response }) => response.status === 403 });
  assert.equal(times('a.test'), [0, 7000, 7000]);
});

test('a retryIf that throws or gives nonsense fails the item, which keeps its response', async () => {
  for (const retryIf of [() => assert.unreachable('broken'), () => 'yes', () => Promise.reject(new Error())]) {
    const { site, run } = world();
    site('a.test');
    const [{ error }] = await run([url], { retries: 1, retryIf });
    assert.equal([error.code, error.response.status], [Code.BadFunctionArgument, 200]);
    assert.match(error.message, 'retryIf');
  }
});

/** The attempts of a POST, which is safe to repeat as long as no proxy lets it through. */
async function attemptsThrough(scheme, script) {
  const { sim, run } = world();
  sim.serve('proxy.test:1080', script);
  const item = { url: 'https://a.test/', body: 'x', proxy: `${scheme}://proxy.test:1080` };
  return (await run([item], { retries: 2 }))[0].attempts;
}

test("a proxy's transient answer to CONNECT is retried, and its refusal is not", async () => {
  for (const [status, attempts] of Object.entries({ 429: 3, 502: 3, 503: 3, 504: 3, 403: 1, 407: 1 })) {
    const script = function* (peer) {
      yield* readHead(peer);
      peer.send(`HTTP/1.1 ${status} No\r\nContent-Length: 0\r\n\r\n`);
    };
    assert.is(await attemptsThrough('http', script), attempts, status);
  }
});

test("a SOCKS proxy's report of a network failure is retried, and its refusal is not", async () => {
  for (const [outcome, attempts] of Object.entries({ 1: 3, 2: 1, 3: 3, 4: 3, 5: 3, 6: 3, 7: 1, 8: 1 })) {
    const script = function* (peer) {
      yield* peer.take(3);
      peer.send(Buffer.of(5, 0));
      yield* peer.take(13);
      peer.send(Buffer.of(5, Number(outcome), 0, 1, 0, 0, 0, 0, 0, 0));
    };
    assert.is(await attemptsThrough('socks5h', script), attempts, outcome);
  }
});

test('a proxy that closes during its handshake is tried again', async () => {
  const script = function* (peer) {
    yield* peer.take(3);
    peer.close();
  };
  for (const scheme of ['http', 'socks4a', 'socks5h']) assert.is(await attemptsThrough(scheme, script), 3, scheme);
});

test("the Retry-After of a proxy's answer to CONNECT sets the wait", async () => {
  const { sim, run } = world();
  const times = [];
  sim.serve('proxy.test:1080', function* (peer) {
    yield* readHead(peer);
    times.push(Math.round(sim.now()));
    peer.send('HTTP/1.1 429 No\r\nRetry-After: 7\r\nContent-Length: 0\r\n\r\n');
  });
  await run([{ url: 'https://a.test/', proxy: 'http://proxy.test:1080' }], { retries: 2 });
  assert.equal(times, [0, 7000, 14_000]);
});

test('a resumed download that meets a 503 is retried, wherever it goes', async () => {
  for (const sink of [{}, { onData() {} }, { content: toStream(new PassThrough(), { end: false }) }]) {
    assert.is(await attemptsFor({ resumeFrom: 4, ...sink }), 3);
  }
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
