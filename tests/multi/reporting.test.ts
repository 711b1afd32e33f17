import { Code, toFile } from 'hawser';
import { pino } from 'pino';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { simulatedSite } from '../support/sim-exchange.js';
import { serveFtp } from '../support/sim-ftp.js';
import { readHead, serveHttp } from '../support/sim-http.js';

test('info has the time of each step, and both addresses', async () => {
  const { sim, get } = simClient({ latencyMs: 10 });
  sim.host('site.test', { ips: ['10.1.2.3'], lookupMs: 35 });
  const server = serveHttp(sim, 'https://site.test');
  const { info } = await get('https://site.test/');
  const { queue, dns, connect, tls, firstByte, total } = info.timings;
  assert.equal([dns - queue, connect - dns, tls - connect, firstByte - tls, total - firstByte], [35, 20, 20, 20, 0]);
  assert.equal([info.remoteAddress, info.remotePort], ['10.1.2.3', 443]);
  assert.equal({ ip: info.localAddress, port: info.localPort }, server.peers[0].remoteAddress);
  assert.equal([info.connectionReused, info.connects, info.bytesDownloaded], [false, 1, 5]);
  assert.is(info.requestBytes, server.requests[0].head.length);

  const again = (await get('https://site.test/')).info;
  assert.equal([again.connectionReused, again.connects, again.connectionId], [true, 0, info.connectionId]);
  assert.equal([again.timings.tls, again.timings.total], [0, 20]);
});

test('info counts each socket that connected, and says when the request had gone', async () => {
  const { sim, get } = simClient({ latencyMs: 10 });
  sim.serve('rude.test:443', function* () {});
  assert.is((await failure(get('https://rude.test'), Code.SslConnectError)).response.info.connects, 1);
  serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
  assert.is((await get('ftp://ftp.test/file')).info.connects, 2);
  serveHttp(sim, 'http://site.test');
  const plain = (await get('http://site.test')).info.timings;
  assert.is(plain.sent, plain.ready);
  const { ready, sent, firstByte } = (await get('http://site.test', { body: Buffer.alloc(1000), maxSendRate: 1000 }))
    .info.timings;
  assert.ok(sent - ready > 800 && firstByte - sent === 20);
});

test('what is thrown in clean-up ends one transfer at most, and the Multi goes on', async () => {
  const { sim, get, multi } = simClient();
  serveHttp(sim, 'http://site.test');
  sim.serve('early.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n');
    yield* peer.sleep(Infinity);
  });
  for (const thrown of [new Error('broken'), undefined, Symbol('odd')]) {
    const boom = () => {
      throw thrown;
    };
    const body = () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }), destroy: boom });
    const content = toFile('/file', { statuses: [413] });
    await failure(
      get('http://early.test', { body: body(), content, headers: { Expect: null } }),
      Code.ReadError,
      /closing the source/,
    );
    assert.is(await sim.files.status('/file').catch(({ code }) => code), 'ENOENT');
    await failure(get('http://site.test', { body: body(), timeoutMs: 50 }), Code.OperationTimedOut);
    const sink = { write: boom, finish: boom, cleanUp: boom };
    await failure(get('http://site.test', { content: { accept: () => sink } }), Code.WriteError);
    const { signal } = new AbortController();
    signal.removeEventListener = boom;
    assert.is((await get('http://site.test', { signal })).status, 200);
  }
  assert.is(multi.stats().running, 0);
});

test('onHeader hears each line as it came, and onData each piece', async () => {
  const { send } = simulatedSite('HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\nContent-Length: 5\n\nhello', {
    splitReads: 2,
  });
  const lines = [];
  const chunks = [];
  const { content } = await send({ onHeader: (...line) => lines.push(line), onData: (chunk) => chunks.push(chunk) });
  assert.equal(lines, [
    ['HTTP/1.1 103 Early Hints\r\n', 'informational'],
    ['\r\n', 'informational'],
    ['HTTP/1.1 200 OK\n', 'header'],
    ['Content-Length: 5\n', 'header'],
    ['\n', 'header'],
  ]);
  assert.is(String(Buffer.concat(chunks)), 'hello');
  assert.is(content, undefined);
});

test('a borrowed chunk is good during the call, and not after', async () => {
  const { send } = simulatedSite({ body: 'hello' });
  let during, kept;
  await send({ borrowChunks: true, onData: (chunk) => (during = String((kept = chunk))) });
  assert.is(during, 'hello');
  assert.is.not(String(kept), 'hello');
});

test('onProgress counts both ways, ticks through a silence, and ends with the totals', async () => {
  const { sim, send } = simulatedSite(function* (_request, peer) {
    yield* peer.sleep(5500);
    return { body: 'x'.repeat(700) };
  });
  const seen = [];
  await send({ body: 'y'.repeat(300), onProgress: (progress) => seen.push({ ...progress, at: sim.now() }) });
  const { at, ...last } = seen.at(-1);
  assert.equal(last, { downloaded: 700, downloadSize: 700, uploaded: 300, uploadSize: 300 });
  assert.is(seen.filter((progress) => progress.at > 500 && progress.at < at).length, 5);
});

for (const [name, code] of Object.entries({
  onData: Code.WriteError,
  onHeader: Code.WriteError,
  onProgress: Code.AbortedByCallback,
  onDebug: Code.AbortedByCallback,
})) {
  test(`what ${name} throws is the cause of its transfer's error`, async () => {
    const thrown = new Error('no more');
    const error = await failure(simulatedSite().send({ [name]: () => assert.unreachable(thrown) }), code, /no more/);
    assert.is(error.cause, thrown);
  });
}

test('onDebug shows the connecting and the bytes each way', async () => {
  const { server, send } = simulatedSite({ body: 'pong' });
  const seen = {};
  await send({ body: 'ping', onDebug: (kind, data) => (seen[kind] = (seen[kind] ?? '') + data) });
  assert.match(seen.text, /Connected to site\.test/);
  assert.is(seen['header-out'], server.requests[0].head);
  assert.is(seen['header-in'], 'HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n');
  assert.equal([seen['data-out'], seen['data-in']], ['ping', 'pong']);
});

test('a pino logger hears of states and failures, with ids and without secrets', async () => {
  const lines = [];
  const logger = pino({ level: 'debug' }, { write: (line) => lines.push(line) });
  const { sim, get } = simClient({}, { logger });
  serveHttp(sim, 'http://site.test');
  await get('http://ann:SECRET@site.test/page?key=SECRET', { headers: { 'X-Key': 'SECRET' } });
  await failure(get('http://ann:SECRET@site.test:81/?key=SECRET'), Code.CouldNotConnect);
  await failure(get('http://ann:SECRET@site.test:port/'), Code.UrlMalformed);
  assert.not.match(lines.join(''), 'SECRET');
  const entries = lines.map((line) => JSON.parse(line));
  const of = (transfer) => entries.filter((entry) => entry.transfer === transfer);
  const done = entries.find(({ msg }) => msg === 'done');
  assert.equal([done.url, done.status, done.connection], ['http://site.test/page', 200, 0]);
  assert.ok(of(done.transfer).some(({ msg }) => msg === 'connecting'));
  const refused = entries.find(({ level }) => level === 40);
  assert.equal([refused.code, refused.phase], [Code.CouldNotConnect, 'connect']);
});

test('each kind of bad input ends its own transfer, with its own code', async () => {
  const { sim, multi, get } = simClient();
  serveHttp(sim, 'http://site.test');
  serveHttp(sim, 'https://forged.test', undefined, { tls: { trusted: false } });
  const [good] = await Promise.all([
    get('http://site.test/'),
    failure(get('http://[::1/'), Code.UrlMalformed),
    failure(get('spam://site.test/'), Code.UnsupportedProtocol, /"spam"/),
    failure(get('http://site.test/', { allowedSchemes: ['https'] }), Code.UnsupportedProtocol, /allowed/),
    failure(get('http://nowhere.test/'), Code.CouldNotResolveHost, /nowhere\.test/),
    failure(get('http://site.test:81/'), Code.CouldNotConnect, /site\.test:81/),
    failure(get('https://forged.test/'), Code.PeerFailedVerification, /forged\.test/),
  ]);
  assert.is(String(good.content), 'hello');
  const { running, succeeded, failed } = multi.stats();
  assert.equal([running, succeeded, failed], [0, 1, 6]);
});

test.run();
