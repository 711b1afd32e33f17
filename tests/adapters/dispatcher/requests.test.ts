import { rejects } from 'node:assert';
import { EventEmitter, once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { Code, Multi, publicAddressesOnly } from 'hawser';
import { createDispatcher } from 'hawser/dispatcher';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { freePort, httpServer, tcpServer } from '../../support/servers.js';
import { stoppingController } from '../../support/signals.js';
import {
  agree,
  BIG,
  digest,
  fetched,
  FETCHES,
  pieces,
  raw,
  requested,
  REQUESTS,
  secure,
  site,
  stayAlive,
  tls,
  tunnelProxy,
  undici,
  url,
} from './site.js';

stayAlive(test);

test('fetch sends and receives what it does on an Agent', async () => {
  const cases = [
    ['/echo?a=%20|b', () => ({ headers: { 'X-Own': 'caf\xe9', 'X-Empty': '' } })],
    ...['HEAD', 'POST', 'DELETE', 'PURGE'].map((method) => ['/echo', () => ({ method })]),
    ...['é', BIG, new Blob(['a'], { type: 'a/b' }), new URLSearchParams('a=b')].map((body) => [
      '/redirect?to=/echo',
      () => ({ method: 'PUT', body: body === BIG ? new Blob([BIG]) : body }),
    ]),
    ['/echo', () => ({ method: 'POST', body: new Blob(['a', 'b']).stream(), duplex: 'half' })],
    ['/redirect?to=/echo', () => ({ redirect: 'manual' })],
    ...['/gzip', '/hints', '/trailers', '/status?is=204', '/status?is=304', '/status?is=500'].map((path) => [
      path,
      () => ({}),
    ]),
  ];
  for (const client of FETCHES) {
    for (const [path, init] of cases) {
      const outcome = await agree(
        (dispatcher) => fetched(client, url + path, { ...init(), dispatcher }),
        `${path} ${init}`,
      );
      assert.type(outcome, 'object', outcome);
    }
  }
});

test('request takes every kind of body, header and option as on an Agent', async () => {
  const bodies = [
    ...['', 'é', BIG, new Uint16Array([97, 98]).subarray(1), new ArrayBuffer(2), ['a', 'b']].map((body) => () => body),
    () => new Blob(['a'], { type: 'a/b' }),
    () => Readable.from(['a', '', 'b']),
    () => pieces(BIG, 'a'),
    () => new Blob(['a']).stream(),
  ];
  const cases = [
    ...bodies.map((body) => () => ({ method: 'POST', body: body() })),
    ...[BIG, 'ab'].map((body) => () => ({
      method: 'PUT',
      body: pieces(body),
      headers: { 'Content-Length': body.length },
    })),
    ...[() => pieces(), () => pieces('a'), () => 'a'].map((body) => () => ({ method: 'DELETE', body: body() })),
    ...[
      ['A', '1', 'a', '2'],
      new Map([['a', '1']]),
      { a: ['1', 2], b: null, c: undefined, Accept: 'a/b', Host: 'h' },
    ].map((headers) => () => ({ headers })),
    () => ({ query: { a: [1, 2], b: 'c d' }, opaque: 7 }),
    () => ({ path: '/a/../b/%2e?"{}' }),
    () => ({ path: 'http://other/echo' }),
    () => ({ responseHeaders: 'raw' }),
    ...['/gzip', '/trailers'].map((path) => () => ({ path })),
  ];
  for (const request of REQUESTS) {
    for (const [at, options] of cases.entries()) {
      const outcome = await agree(
        (each) => requested(request(each, { path: '/echo', ...options() })),
        `${at} ${options}`,
      );
      assert.type(outcome, 'object', outcome);
    }
    await agree(async (dispatcher) => {
      const infos = [];
      await requested(request(dispatcher, { path: '/hints', onInfo: (info) => infos.push(info) }));
      assert.is(infos[0].statusCode, 103);
      return infos;
    });
  }
});

test('a form is sent with its boundary', async () => {
  const body = new undici.FormData();
  body.set('file', new Blob(['rope']), 'a.txt');
  const seen = await (await undici.request(url, { method: 'POST', body, dispatcher: createDispatcher() })).body.json();
  const form = await new Response(seen.body, { headers: seen.headers }).formData();
  assert.is(await form.get('file').text(), 'rope');
});

test('a bad request is refused with the same code', async () => {
  const post = (body, length) => ({ method: 'POST', body, headers: { 'content-length': length } });
  const invalid = [
    ...[{ path: 'a' }, { path: '/a b' }, { method: 'G T' }, { body: 5 }, { body: {} }, { reset: 1 }, { signal: {} }],
    ...[
      { origin: 'file:///a' },
      { headersTimeout: -1 },
      { bodyTimeout: '1' },
      { maxRedirections: 1 },
      { throwOnError: true },
    ],
    ...[{ a: 'b\r\nc: d' }, { 'a b': 'c' }, { a: {} }, ['a'], 'a', { Upgrade: 'a' }, { 'transfer-encoding': 'chunked' }]
      .concat({ 'content-length': 'a' }, [['host', 'a', 'host', 'b']])
      .map((headers) => ({ headers })),
  ];
  for (const options of invalid) {
    const outcome = await agree((each) => REQUESTS[1](each, { path: '/', ...options }), JSON.stringify(options));
    assert.is(outcome, 'InvalidArgumentError UND_ERR_INVALID_ARG');
  }
  for (const options of [() => post('ab', 1), () => post(pieces('ab'), 1), () => post(pieces('ab'), 3)]) {
    assert.match(await agree((each) => REQUESTS[0](each, options())), 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH');
  }
  for (const body of [() => pieces('a', new Error('own')), () => Readable.from(pieces('a', new Error('own')))]) {
    assert.is(await agree((each) => REQUESTS[0](each, { method: 'PUT', body: body() })), 'Error own');
  }
});

test('a failure has the code that it has on an Agent', async () => {
  const reset = await tcpServer((socket) => socket.once('data', () => socket.resetAndDestroy()));
  const cases = [
    [`http://127.0.0.1:${await freePort()}`, 'ECONNREFUSED'],
    [reset.url, 'ECONNRESET'],
    [secure.url, 'UNABLE_TO_VERIFY_LEAF_SIGNATURE'],
    [url.replace('http', 'https'), 'ERR_SSL_'],
    [await raw(''), 'UND_ERR_SOCKET'],
    [await raw('HTTP/1.1 200 OK\r\nA'), 'UND_ERR_SOCKET'],
    [await raw('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\na'), 'UND_ERR_SOCKET'],
    [await raw('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n'), 'UND_ERR_SOCKET'],
    [await raw('HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: a\r\n\r\n'), 'UND_ERR_SOCKET'],
    [await raw(`HTTP/1.1 200 OK\r\nA: ${'a'.repeat(200_000)}\r\n\r\n`), 'UND_ERR_HEADERS_OVERFLOW'],
    [await raw(`HTTP/1.1 200 OK\r\n${`A: ${'a'.repeat(999)}\r\n`.repeat(400)}\r\n`), 'UND_ERR_HEADERS_OVERFLOW'],
  ];
  for (const [origin, code] of cases) {
    assert.match(await agree((each) => requested(REQUESTS[0](each, { origin })), code), code);
    assert.match(await agree((dispatcher) => fetched(FETCHES[0], origin, { dispatcher }), code), code);
  }
  for (const bytes of [
    'junk\r\n\r\n',
    'HTTP/1.1 200 OK\r\nA\r\n\r\n',
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nz\r\n',
  ]) {
    const origin = await raw(bytes);
    const isParserError = (error) => error instanceof undici.errors.HTTPParserError;
    assert.is(await agree((each) => requested(REQUESTS[0](each, { origin })).catch(isParserError)), true);
  }
});

test("the failures of hawser's options have codes, and the TransferError as their cause", async () => {
  const mute = await tcpServer(() => {});
  const proxy = await tunnelProxy();
  const cases = [
    [{ dns: { resolver: () => [] } }, 'http://nowhere.test', 'ENOTFOUND'],
    [{ allowAddress: publicAddressesOnly }, url, 'ERR_IP_BLOCKED'],
    [{ tls: { ...tls, verifyName: 'other.test' } }, secure.url, 'ERR_TLS_CERT_ALTNAME_INVALID'],
    [{ connectTimeoutMs: 20 }, `https://127.0.0.1:${mute.port}`, 'UND_ERR_CONNECT_TIMEOUT'],
    [{ maxBodyBytes: 9 }, `${url}/big`, 'UND_ERR_RES_EXCEEDED_MAX_SIZE'],
    [{ proxy: proxy.url }, 'https://refused.test', 'ERR_PROXY_TUNNEL'],
    [{ tls: { ca: '/no/such/file' } }, secure.url, 'ENOENT'],
  ];
  for (const [options, to, code] of cases) {
    const { cause } = await fetch(to, { dispatcher: createDispatcher(options) }).catch((error) => error);
    assert.equal([cause.code, cause.cause.name], [code, 'TransferError']);
  }
  const port = await freePort();
  const refused = await undici
    .request(`http://127.0.0.1:${port}`, { dispatcher: createDispatcher() })
    .catch((error) => error);
  assert.equal([refused.syscall, refused.port, refused.cause.code], ['connect', port, Code.CouldNotConnect]);
});

test('headersTimeout and bodyTimeout each limit their own wait', async () => {
  const { HeadersTimeoutError, BodyTimeoutError } = undici.errors;
  await rejects(REQUESTS[0](createDispatcher(), { path: '/silent', headersTimeout: 20 }), HeadersTimeoutError);
  await rejects(REQUESTS[0](createDispatcher({ headersTimeout: 20 }), { path: '/silent' }), HeadersTimeoutError);
  await rejects(requested(REQUESTS[0](createDispatcher(), { path: '/stall', bodyTimeout: 20 })), BodyTimeoutError);
  const late = await httpServer((_, response) => void delay(60).then(() => response.end('late')));
  assert.is((await requested(REQUESTS[0](createDispatcher({ bodyTimeout: 20 }), { origin: late.url }))).text, 'late');
});

test('a head that trickles in times out, and one that came while the loop was blocked does not', async () => {
  const trickle = await tcpServer(async (socket) => {
    for (socket.write('HTTP/1.1 200 OK\r\nA: '); !socket.destroyed; await delay(5)) socket.write('a');
  });
  await rejects(REQUESTS[0](createDispatcher(), { origin: trickle.url, headersTimeout: 50 }), /headersTimeout \(50\)/);
  const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
  const blocking = await tcpServer((socket) =>
    socket.once('data', () => socket.write('HTTP/1.1 204 OK\r\n\r\n', block)),
  );
  assert.is((await REQUESTS[0](createDispatcher(), { origin: blocking.url, headersTimeout: 100 })).statusCode, 204);
});

test('no timeout counts the queue, a slow source or a slow reader, nor headersTimeout a slow body', async () => {
  const dispatcher = createDispatcher({
    multi: new Multi({ maxConnections: 1 }),
    headersTimeout: 300,
    bodyTimeout: 300,
  });
  const slow = async function* () {
    yield await delay(400, 'a');
  };
  const uploading = REQUESTS[0](createDispatcher({ headersTimeout: 300 }), { method: 'POST', body: slow() });
  const halves = await httpServer((_, response) => response.write('a', () => delay(400).then(() => response.end('b'))));
  const slowBodies = [0, 5000].map((bodyTimeout) =>
    requested(REQUESTS[0](createDispatcher(), { origin: halves.url, headersTimeout: 300, bodyTimeout })),
  );
  const { body } = await REQUESTS[0](dispatcher, { path: '/big' });
  const queued = REQUESTS[0](dispatcher, {});
  await delay(400);
  assert.is(digest(await buffer(body)), digest(BIG));
  assert.equal([(await queued).statusCode, (await uploading).statusCode], [200, 200]);
  for (const { text } of await Promise.all(slowBodies)) assert.is(text, 'ab');
});

test('an abort gives its reason at every stage, and closes the connection', async () => {
  const clients = [
    ...FETCHES.map((client) => (dispatcher, path, signal) => client(url + path, { dispatcher, signal })),
    ...REQUESTS.map(
      (request) => async (dispatcher, path, signal) => (await request(dispatcher, { path, signal })).body,
    ),
  ];
  for (const client of clients) {
    for (const stage of ['before', 'queued', '/silent', '/stall']) {
      const outcome = await agree(async (dispatcher) => {
        const aborter = new AbortController();
        const abort = () => aborter.abort(new Error('enough'));
        if (stage === 'before') abort();
        const arrived = stage.startsWith('/') && once(site.server, 'request');
        const pending = client(dispatcher, arrived ? stage : '/silent', aborter.signal);
        const closed = arrived && once((await arrived)[1], 'close');
        const reading = stage === '/stall' ? (await pending).text() : pending;
        abort();
        await reading.finally(() => closed);
      }, `${stage} ${client}`);
      assert.is(outcome, 'Error enough');
    }
  }
  for (const request of REQUESTS) {
    const signal = new EventEmitter();
    const pending = request(createDispatcher(), { path: '/silent', signal });
    signal.emit('abort');
    await rejects(pending, undici.errors.RequestAbortedError);
  }
});

test('a listener that stops the event does not hide an abort', async () => {
  const controller = stoppingController();
  const pending = createDispatcher().request({
    origin: url,
    path: '/silent',
    method: 'GET',
    signal: controller.signal,
  });
  controller.abort();
  await rejects(pending, { name: 'AbortError' });
});

test('a handler that has paused gets nothing, and holds the server back', async () => {
  let written = 0;
  const endless = await httpServer((_, response) =>
    new Readable({
      read() {
        this.push(BIG);
        written += BIG.length;
      },
    }).pipe(response),
  );
  const chunks = [];
  const controller = await new Promise((resolve) =>
    createDispatcher().dispatch(
      { origin: endless.url, path: '/', method: 'GET' },
      {
        onRequestStart() {},
        onResponseStart: (controller) => (controller.pause(), resolve(controller)),
        onResponseData: (controller, chunk) => (chunks.push(chunk), controller.pause()),
      },
    ),
  );
  await delay(50);
  assert.is(chunks.length, 0);
  controller.resume();
  while (chunks.length === 0) await delay(5);
  await delay(50);
  assert.is(chunks.length, 1);
  assert.ok(written < 32 << 20);
  controller.abort();
});

test('an upload is read as the server takes it, and its source is closed with the request', async () => {
  let read = 0;
  const body = new Readable({ read: () => ((read += BIG.length), body.push(BIG)) });
  const dispatcher = createDispatcher({ headersTimeout: 100 });
  const error = await new Promise((onError) =>
    dispatcher.dispatch({ origin: url, path: '/silent', method: 'PUT', body }, { onError }),
  );
  assert.is(error.code, 'UND_ERR_HEADERS_TIMEOUT');
  await new Promise((resolve) => body.on('close', resolve));
  assert.ok(read < 48 << 20);
});

test('a complete response stops a stream of no stated length, in HTTP/1.1 and HTTP/2', async () => {
  for (const origin of [url, secure.url]) {
    const body = new Readable({ read() {} });
    body.push('a');
    const closed = new Promise((resolve) => body.on('close', resolve));
    const init = { method: 'POST', body, dispatcher: createDispatcher({ tls, bodyTimeout: 2000 }) };
    assert.is(await (await undici.request(`${origin}/early`, init)).body.text(), 'early');
    await closed;
    const stream = new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from('a')) });
    assert.is(await (await fetch(`${origin}/early`, { ...init, body: stream, duplex: 'half' })).text(), 'early');
  }
});

test('a stream of a stated length is sent whole after an early response', async () => {
  let received;
  const eager = await httpServer((request, response) => ((received = buffer(request)), response.end('early')));
  const body = new Readable({ read() {} });
  body.push('a');
  const options = { origin: eager.url, method: 'PUT', body, headers: { 'content-length': 2 } };
  const response = await REQUESTS[0](createDispatcher(), options);
  await delay(20);
  body.push('b');
  body.push(null);
  assert.equal([await response.body.text(), `${await received}`], ['early', 'ab']);
});

test.run();
