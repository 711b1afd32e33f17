import { rejects } from 'node:assert';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { getEventListeners, once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setImmediate as turn, setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Code, Multi, Share } from 'hawser';
import { createFetch, fetch } from 'hawser/fetch';
import ky from 'ky';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { freePort, httpServer, listen, tcpServer } from '../support/servers.js';
import { stoppingController } from '../support/signals.js';
import { redirectSite } from './redirect-site.js';

const SHOWN =
  'content-type content-length transfer-encoding authorization cookie expect x-own cache-control pragma'.split(' ');
const ENCODERS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };

/** Echoes the request, and answers as the query says. */
async function answer(request, response) {
  const body = String(await buffer(request).catch(() => 'cut'));
  const query = Object.fromEntries(new URL(request.url, 'http://a').searchParams);
  const echo = JSON.stringify({
    method: request.method,
    body,
    ...Object.fromEntries(SHOWN.map((name) => [name, request.headers[name]])),
  });
  if (query.hops > 0) return response.writeHead(302, { Location: `?hops=${query.hops - 1}` }).end('moved');
  if (query.to) response.setHeader('Location', Buffer.from(query.to).toString('latin1'));
  if (query.coding) response.setHeader('Content-Encoding', query.coding);
  response.setHeader('Set-Cookie', ['a=1', 'b=2']);
  response.statusCode = Number(query.status ?? 200);
  response.end(ENCODERS[query.coding]?.(echo) ?? echo);
}

const [{ url }, other] = [await httpServer(answer), await httpServer(answer)];
const at = (query) => `${url}/?${new URLSearchParams(query)}`;
const stream = () => ({ method: 'POST', body: new Blob(['a', 'b']).stream(), duplex: 'half' });

async function outcome(client, args) {
  try {
    const response = await client(...args);
    const { status, statusText, ok, url, redirected, type } = response.clone();
    const seen = { status, statusText, ok, url, redirected, type, cookies: response.headers.getSetCookie() };
    return { ...seen, real: response instanceof Response, text: response.body && (await response.text()) };
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}

/** `argumentsOf` is called for each client, since a body can be used only once. */
async function agree(argumentsOf) {
  assert.equal(await outcome(fetch, argumentsOf()), await outcome(globalThis.fetch, argumentsOf()));
}

test("statuses, encodings and URLs come out as from Node's fetch", async () => {
  for (const status of [200, 204, 205, 300, 302, 304, 404, 999]) await agree(() => [at({ status })]);
  for (const coding of ['gzip', 'deflate', 'br', 'unknown']) await agree(() => [at({ coding })]);
  for (const path of ['/a/../b c?é#part', '/%2e%2e/x', '\\x']) await agree(() => [new URL(url + path)]);
  const closed = `http://127.0.0.1:${await freePort()}/`;
  for (const bad of ['no url', closed, url.replace('//', '//u:p@'), url.replace('http', 'ftp')])
    await agree(() => [bad]);
});

test("methods and bodies go out as from Node's fetch, given by themselves or in a Request", async () => {
  const bodies = [
    'é',
    '',
    Uint8Array.of(65),
    new Blob(['x'], { type: 'a/b' }),
    new Blob(['x']),
    new URLSearchParams('a=1'),
  ];
  const inits = [
    ...['HEAD', 'post', 'PUT', 'DELETE', 'OPTIONS'].map((method) => () => ({ method, headers: { 'X-Own': '' } })),
    ...[...bodies, 'x'.repeat(1_100_000)].map((body) => () => ({ method: 'PATCH', body })),
    () => ({ method: 'PUT', body: 'four', headers: { 'Content-Length': '9' } }),
    () => ({ body: 'on a GET' }),
    stream,
  ];
  for (const init of inits) await agree(() => [url, init()]);
  for (const init of inits.toSpliced(-2, 1)) await agree(() => [new Request(url, init())]);
});

test("arguments are taken and refused as by Node's fetch, whether or not they need a Request", async () => {
  const post = (body, headers?) => ({ method: 'POST', body, headers });
  const inits = [
    ...[null, 5, {}, { method: 'TRACE' }, { method: null }, { redirect: 'no' }, { cache: 'only-if-cached' }],
    ...[{ credentials: 'no' }, { mode: 'navigate' }, { window: 1 }, { signal: {} }, { signal: null, body: null }],
    ...[{ 'X-Own': ' a ' }, { 'X-Own': 1, 'x-own': undefined }, { 'X Y': '' }, { 'X-Own': 'a\nb' }].map((headers) => ({
      headers,
    })),
    ...[{ 'X-Own': 'a', 'x-own': 'b' }, { 'X-Own': 'a\n' }, { 'X-Own': '€' }, [['X-Own', 'a']]].map((headers) => ({
      headers,
    })),
    ...[post('\ud800'), post('a', { 'Content-Type': 'a/b' }), post(Buffer.from('abc').subarray(1)), post(1)],
    Object.create(post('inherited', new Headers({ 'X-Own': '1' }))),
    Object.create({ integrity: 'sha256-AAAA' }),
  ];
  for (const init of inits) {
    await agree(() => [url, init]);
    await agree(() => [new Request(url), init]);
  }
});

test('what the caller changes after the call is not sent', async () => {
  const [body, headers] = [Buffer.from('a'), new Headers({ 'X-Own': 'a' })];
  const request = new Request(url, { headers });
  const responses = [fetch(url, { method: 'PUT', body, headers }), fetch(request)];
  body.fill('b');
  for (const each of [headers, request.headers]) each.set('X-Own', 'b');
  const [put, get] = await Promise.all(responses.map(async (response) => (await response).json()));
  assert.equal([put.body, put['x-own'], get['x-own']], ['a', 'a', 'a']);
});

test("a Content-Length without a body, and each cache mode, go out as from Node's fetch", async () => {
  for (const method of ['GET', 'HEAD', 'DELETE', 'POST']) {
    for (const length of ['5', 'five']) await agree(() => [url, { method, headers: { 'Content-Length': length } }]);
  }
  for (const cache of ['default', 'no-store', 'reload', 'no-cache', 'force-cache']) {
    for (const headers of [{}, { 'Cache-Control': 'own' }]) await agree(() => [url, { cache, headers }]);
  }
});

test("data: and blob: URLs are answered as by Node's fetch", async () => {
  const blob = URL.createObjectURL(new Blob(['text'], { type: 'a/b' }));
  for (const local of ['data:,a%20b#part', 'DATA:text/html;base64,PHA+', 'data:no-comma', blob, `${blob}0`]) {
    await agree(() => [local]);
    await agree(() => [new Request(local, { method: 'POST', body: 'x' })]);
  }
});

test('as the global fetch, it does not call itself for a data: URL', async () => {
  const show = `fetch('data:,x').then((response) => response.text(), (error) => error.cause.message).then(console.log)`;
  const run = async (value) =>
    (await promisify(execFile)(process.execPath, ['-e', `globalThis.fetch = ${value}; ${show}`])).stdout;
  const ours = `require('hawser/fetch').fetch`;
  const [direct, lazy] = await Promise.all([run(ours), run(`(...args) => ${ours}(...args)`)]);
  assert.is(direct, 'x\n');
  assert.match(lazy, /replaced before/);
});

/** A server that answers `/` with this status and these header lines, and any other path with 200. */
const answering = (...lines) =>
  tcpServer((socket) =>
    socket.once('data', (request) => {
      const head = String(request).startsWith('GET / ') ? lines.join('\r\n') : '200 OK';
      socket.end(`HTTP/1.1 ${head}\r\nConnection: close\r\n\r\nbody`, 'latin1');
    }),
  );

test('a header whose name is no token does not cost the response', async () => {
  const odd = await answering('200 OK', 'X Y: 1', 'X-A : 2', ': 3', 'X-\xe9: 4', 'X(: 5', 'X-B: \x01\xe9');
  const response = await fetch(odd.url);
  assert.equal(Object.fromEntries(response.headers), { connection: 'close', 'x-a': '2', 'x-b': '\x01\xe9' });
  assert.is(await response.text(), 'body');
});

test('statusText is the reason phrase of the final response, as far as it is valid', async () => {
  const lines = {
    '200 OK': 'OK',
    '200 ok': 'ok',
    '200 OK!\nX: 1': 'OK!',
    '404 Not \xe9': 'Not \xe9',
    200: '',
    '200 a\x01b': 'a',
    '200 a\tb\x7f': 'a\tb',
    '200 a': 'a',
    '200 ': '',
    '200  OK ': ' OK ',
    '404 Not Found': 'Not Found',
    '404 Not Found\r\nX: 1': 'Not Found',
    '404 Not': 'Not',
  };
  lines['103 Early\r\n\r\nHTTP/1.0 201 Late'] = 'Late';
  for (const [line, text] of Object.entries(lines)) {
    assert.is((await fetch((await answering(line)).url)).statusText, text);
  }
});

test('a Location that comes twice is followed, and two that differ are an error', async () => {
  for (const [locations, path] of [
    [['/new', '/new'], '/new'],
    [['', '/new'], '/new'],
    [['/a,b'], '/a,b'],
  ]) {
    const moved = await answering('302 Found', ...locations.map((location) => `Location: ${location}`));
    assert.is((await fetch(moved.url)).url, moved.url + path);
  }
  const torn = await answering('302 Found', 'Location: /a', 'Location: /b');
  await rejects(fetch(torn.url), ({ cause }) => /two different Location/.test(cause.message));
});

test('a response and its clone can be patched and wrapped', async () => {
  const original = await fetch(at({ status: 302, to: '/?status=999' }));
  for (const response of [original.clone(), original]) {
    const bound = new Proxy(response, {
      get: (target, name) => (typeof target[name] === 'function' ? target[name].bind(target) : target[name]),
    });
    assert.is(bound.clone().url, `${url}/?status=999`);
    const { clone } = response;
    response.clone = () => Object.assign(clone.call(response), { patched: true });
    assert.equal([response.clone().patched, response.clone().redirected], [true, true]);
    for (const name of ['url', 'type', 'redirected', 'status']) {
      assert.is(Object.defineProperty(response, name, { value: 'own' })[name], 'own');
    }
  }
});

test('a form arrives whole', async () => {
  const body = new FormData();
  body.set('file', new Blob(['text']), 'a.txt');
  const echo = await (await fetch(url, { method: 'POST', body })).json();
  const form = await new Response(echo.body, { headers: { 'content-type': echo['content-type'] } }).formData();
  assert.is(await form.get('file').text(), 'text');
});

test("redirects are followed as by Node's fetch", async () => {
  const headers = { Authorization: 'secret', Cookie: 'c=1', 'X-Own': 'kept' };
  for (const status of [300, 301, 302, 303, 307, 308]) {
    for (const to of ['/é#part', other.url]) {
      for (const method of ['POST', 'PUT']) await agree(() => [at({ status, to }), { method, headers, body: 'x' }]);
    }
    await agree(() => [at({ status, to: '/' }), { method: 'HEAD' }]);
    await agree(() => [at({ status, to: '/' }), stream()]);
    for (const redirect of ['manual', 'error']) await agree(() => [at({ status, to: '/' }), { redirect }]);
  }
  for (const hops of [20, 21]) await agree(() => [at({ hops }), { signal: new AbortController().signal }]);
  for (const to of ['file:///none', 'data:,x', 'http://[', url.replace('//', '//u:p@')])
    await agree(() => [at({ status: 302, to })]);
});

test('the body of a redirect is read to keep the connection, unless it is cut, large or stalled', async () => {
  const [site, multi] = [await redirectSite(), new Multi({ maxConnections: 1 })];
  const text = async (path) => (await createFetch({ multi })(site.url + path)).text();
  assert.is(await text('/late'), 'arrived');
  assert.equal([multi.stats().connectionsOpened, multi.stats().failed], [1, 0]);
  for (const path of ['/cut', '/large', '/stalled']) assert.is(await text(path), 'arrived');
  await rejects(fetch(`${site.url}/stalled`, { signal: AbortSignal.timeout(30) }), { name: 'TimeoutError' });
  multi.close();
});

test('a redirect is followed although its server does not read the request', async () => {
  const head = `HTTP/1.1 303 See Other\r\nLocation: ${url}\r\nContent-Length: 0\r\n\r\n`;
  const deaf = await tcpServer((socket) => socket.once('data', () => socket.pause().write(head)));
  assert.ok((await fetch(deaf.url, { method: 'POST', body: new Uint8Array(2e7) })).redirected);
});

test('integrity is checked', async () => {
  const text = await (await fetch(url)).text();
  const right = (name) => `${name}-${createHash(name).update(text).digest('base64')}`;
  for (const integrity of [right('sha256'), 'sha256-AAAA', `${right('sha256')} sha512-AAAA`, 'md5-AAAA']) {
    await agree(() => [url, { integrity }]);
  }
});

test('the credentials of createFetch stay with the first origin, and its jar keeps cookies', async () => {
  const own = createFetch({ auth: { bearer: 'token' }, cookie: 'c=1' });
  const sent = async (to) => (await own(at({ status: 302, to }))).json();
  assert.equal(await sent('/'), { method: 'GET', body: '', authorization: 'Bearer token', cookie: 'c=1' });
  assert.equal(await sent(other.url), { method: 'GET', body: '' });
  const keeping = createFetch({ cookies: true, share: new Share({ cookies: true }) });
  assert.match((await (await keeping(at({ status: 302, to: '/' }))).json()).cookie, /a=1/);
});

test('allowAddress is asked on every hop, and the cause says so', async () => {
  const guarded = createFetch({ allowAddress: (_ip, port) => port !== other.port });
  await rejects(guarded(at({ status: 302, to: other.url })), ({ cause }) => /allowAddress refused/.test(cause.message));
});

/** A server whose bodies never end. `closed()` waits for the end of its latest connection. */
async function endless() {
  const block = Buffer.alloc(64 * 1024);
  const state = { sent: 0, ended: undefined };
  const server = await httpServer((request, response) => {
    state.ended = once(response, 'close');
    request.socket.ref();
    const more = () => {
      do state.sent += block.length;
      while (response.write(block));
    };
    if (request.url !== '/silent') more(response.on('drain', more));
  });
  return Object.assign(state, server);
}

test('a body comes only as fast as it is read, and cancelling it closes the connection', async () => {
  const server = await endless();
  const reader = (await fetch(server.url)).body.getReader();
  for (let before; before !== server.sent; await delay(50)) before = server.sent;
  const stalledAt = server.sent;
  for (let read = 0; read <= stalledAt;) read += (await reader.read()).value.length;
  await reader.cancel();
  await server.ended;
});

test('a response that is let go unread frees its connection', async () => {
  const server = await endless();
  await fetch(server.url).then(() => {});
  const collecting = setInterval(globalThis.gc, 20);
  await server.ended;
  clearInterval(collecting);
});

test('an abort gives its reason: before the call, before the head, inside the body and behind it', async () => {
  const server = await endless();
  const reason = new Error('enough');
  const isReason = (error) => error === reason;
  await rejects(fetch(server.url, { signal: AbortSignal.abort(reason) }), isReason);
  assert.is(server.sockets.length, 0);

  const early = new AbortController();
  server.server.once('request', () => early.abort(reason));
  await rejects(fetch(`${server.url}/silent`, { signal: early.signal }), isReason);
  await server.ended;

  for (const target of [server.url, url]) {
    const late = new AbortController();
    const response = await fetch(new Request(target, { signal: late.signal }));
    await turn();
    globalThis.gc();
    late.abort(reason);
    await rejects(response.text(), isReason);
    await server.ended;
  }
});

test('an abort breaks a body that has come whole, at the next read or with none', async () => {
  for (const wait of [() => {}, turn]) {
    for (const watch of [(reader) => reader.read(), (reader) => reader.closed]) {
      const controller = new AbortController();
      const reader = (await fetch(url, { signal: controller.signal })).body.getReader();
      await wait();
      controller.abort();
      await rejects(watch(reader), { name: 'AbortError' });
    }
  }
});

test('an abort breaks a read that has just begun', async () => {
  for (const client of [globalThis.fetch, fetch]) {
    const controller = new AbortController();
    const text = (await client(url, { signal: controller.signal })).text();
    controller.abort();
    await rejects(text, { name: 'AbortError' });
  }
});

test('a listener that stops the event does not hide an abort', async () => {
  const server = await endless();
  for (const init of [{}, { keepalive: false }]) {
    const controller = stoppingController();
    server.server.once('request', () => controller.abort());
    await rejects(fetch(`${server.url}/silent`, { ...init, signal: controller.signal }), { name: 'AbortError' });
  }
  const controller = new AbortController();
  const request = new Request(`${server.url}/silent`, { method: 'POST', body: 'x', signal: controller.signal });
  request.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  server.server.once('request', () => controller.abort());
  await rejects(fetch(request), { name: 'AbortError' });
});

test('an abort breaks the next read into a small buffer', async () => {
  const controller = new AbortController();
  const reader = (await fetch((await endless()).url, { signal: controller.signal })).body.getReader({ mode: 'byob' });
  await reader.read(new Uint8Array(1));
  controller.abort();
  await rejects(reader.read(new Uint8Array(1)), { name: 'AbortError' });
});

test('a signal that many calls share keeps nothing of them', async () => {
  const { signal } = new AbortController();
  await Promise.all([1, 2, 3].map(async () => (await fetch(url, { signal })).text()));
  await turn();
  assert.is(getEventListeners(signal, 'abort').length, 0);
  const unread = await fetch(url, { signal }).then(({ body }) => new WeakRef(body));
  do {
    await delay(5);
    globalThis.gc();
  } while (getEventListeners(signal, 'abort').length > 0);
  assert.is(unread.deref(), undefined);
});

test('a response ends although the stream that is being sent has not', async () => {
  const hasty = await httpServer((_, response) => response.end('ok'));
  const open = () => new ReadableStream({ start: (controller) => controller.enqueue(Uint8Array.of(1)) });
  await agree(() => [hasty.url, { method: 'POST', body: open(), duplex: 'half' }]);
});

test('a cut body is an error', async () => {
  const cut = await tcpServer((socket) =>
    socket.once('data', () => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf')),
  );
  await rejects(
    (await fetch(cut.url)).text(),
    (error) => error instanceof TypeError && error.cause.code === Code.PartialFile,
  );
});

test('the head comes before any of the body, and a reader may bring its own buffer', async () => {
  let finish;
  const slow = await httpServer((_, response) => {
    response.flushHeaders();
    finish = () => response.end('hello');
  });
  const reader = (await fetch(slow.url)).body.getReader({ mode: 'byob' });
  finish();
  let text = '';
  for (let step; !(step = await reader.read(new Uint8Array(2))).done;) text += Buffer.from(step.value);
  assert.is(text, 'hello');
});

test('ky gets JSON, retries, errors and timeouts', async () => {
  let seen = 0;
  const flaky = await httpServer((request, response) =>
    ++seen < 3 ? request.socket.destroy() : answer(request, response),
  );
  const api = ky.create({ fetch, retry: { delay: () => 1 } });
  const echo = await api.put(flaky.url, { json: { a: 1 } }).json();
  assert.equal(echo, { method: 'PUT', body: '{"a":1}', 'content-type': 'application/json', 'content-length': '7' });
  await rejects(api.get(at({ status: 404 })), (error) => error.response.status === 404);
  const server = await endless();
  await rejects(api.get(`${server.url}/silent`, { timeout: 100 }), { name: 'TimeoutError' });
  await server.ended;
});

test('ky gets HTTP/2 on one connection, through SOCKS', async () => {
  const { authority, server } = certificates();
  const site = await listen(
    createSecureServer(server, (request, response) => response.end(request.httpVersion)),
    { scheme: 'https' },
  );
  const socks = await tcpServer(async (socket) => {
    await once(socket, 'data');
    socket.write(Buffer.from('005a000000000000', 'hex'));
    socket
      .pipe(
        connect(site.port, '127.0.0.1')
          .unref()
          .on('error', () => {}),
      )
      .pipe(socket);
  });
  const multi = new Multi();
  const api = ky.create({
    fetch: createFetch({ multi, proxy: `socks4://127.0.0.1:${socks.port}`, tls: { ca: authority.cert } }),
  });
  assert.equal(await Promise.all([1, 2, 3].map(() => api.get(site.url).text())), ['2.0', '2.0', '2.0']);
  assert.equal([socks.sockets.length, multi.stats().connectionsOpened], [1, 1]);
  multi.close();
});

test('what it cannot do is refused by name', async () => {
  assert.throws(() => createFetch({ followRedirects: false }), /"followRedirects"/);
  assert.throws(() => createFetch({ proxi: '' }), /"proxy"/);
  assert.throws(() => createFetch({ cookies: true }), /"share"/);
  await rejects(fetch(url, { dispatcher: {} }), /"dispatcher"/);
  await rejects(fetch(url, { referrer: url }), /"referrer"/);
  await rejects(fetch('file:///none'), ({ cause }) => /file:/.test(cause.message));
  await rejects(createFetch({ allowedSchemes: ['https'] })('data:,x'), ({ cause }) =>
    /allowedSchemes/.test(cause.message),
  );
});

test.run();
