import { rejects } from 'node:assert';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { Multi, Share } from 'hawser';
import { createDispatcher } from 'hawser/dispatcher';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocketServer } from 'ws';
import { httpServer, listen, tcpServer } from '../../support/servers.js';
import {
  agree,
  answer,
  BIG,
  described,
  digest,
  identity,
  interceptors,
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
  visits,
} from './site.js';

stayAlive(test);

test('a handler hears each step once and in order, and a throw from it fails the request', async () => {
  const steps = ['onRequestStart', 'onResponseStart', 'onResponseData', 'onResponseEnd'];
  for (const thrower of [undefined, ...steps]) {
    const heard = [];
    const dispatcher = createDispatcher();
    const handler = { onResponseError: (_, error) => heard.push(error.message) };
    for (const step of steps) handler[step] = () => assert.ok(heard.push(step) && step !== thrower, 'thrown');
    dispatcher.dispatch({ origin: url, path: '/gzip', method: 'GET' }, handler);
    await dispatcher.close();
    assert.equal(heard, thrower ? [...steps.slice(0, steps.indexOf(thrower) + 1), 'thrown'] : steps);
  }
});

test('stream and pipeline work as functions and as methods', async () => {
  const ways = [
    (name, dispatcher, options, use) => undici[name](url, { ...options, dispatcher }, use),
    (name, dispatcher, options, use) => dispatcher[name]({ origin: url, ...options }, use),
  ];
  const get = (path) => ({ path, method: 'GET' });
  const own = () => assert.unreachable('own');
  for (const call of ways) {
    const streamed = await agree(async (dispatcher) => {
      const sink = new PassThrough();
      const result = call(
        'stream',
        dispatcher,
        { ...get('/big'), opaque: 1 },
        ({ statusCode }) => statusCode === 200 && sink,
      );
      return [digest(await buffer(sink)), await result];
    });
    assert.equal(streamed, [digest(BIG), { opaque: 1, trailers: {} }]);
    const piped = await agree(async (each) => {
      const duplex = call('pipeline', each, { path: '/mirror', method: 'PUT' }, ({ body }) => body);
      return digest(await buffer(Readable.from([BIG, BIG]).pipe(duplex)));
    });
    assert.is(piped, digest(Buffer.concat([BIG, BIG])));
    assert.match(await agree((each) => text(call('pipeline', each, get('/'), ({ body }) => body).end())), '"GET"');
    for (const use of [own, ({ body }) => (body?.on('error', () => {}), 5)]) {
      assert.type(await agree((each) => call('stream', each, get('/'), use)), 'string');
      assert.type(await agree((each) => buffer(call('pipeline', each, get('/'), use).end())), 'string');
    }
    const failing = () => new Writable({ write: (_, __, done) => done(new Error('full')) });
    assert.is(await agree((each) => call('stream', each, get('/big'), failing)), 'Error full');
    await agree(async (dispatcher) => {
      const duplex = call('pipeline', dispatcher, get('/silent'), own)
        .on('error', () => {})
        .end();
      const [, response] = await once(site.server, 'request');
      duplex.destroy();
      await once(response, 'close');
    });
  }
});

test('the body that the method request gives can be read in each way, once', async () => {
  const readers = [
    (body) => body.json(),
    async (body) => [body.bodyUsed, await body.bytes(), body.bodyUsed],
    async (body) => (await body.arrayBuffer()).byteLength,
    async (body) => (await body.blob()).size,
    (body) => text(body.body),
    async (body) => (await body.dump(), body.destroyed),
    async (body) => (await body.text(), (async () => body.text())().catch(() => 'refused')),
  ];
  for (const read of readers)
    await agree(async (each) => read((await REQUESTS[1](each, { path: '/' })).body), `${read}`);
  const status = await new Promise((resolve) =>
    createDispatcher().request({ origin: url, path: '/', method: 'GET' }, (_, { statusCode }) => resolve(statusCode)),
  );
  assert.is(status, 200);
});

test("undici's interceptors work on it, under fetch and under request", async () => {
  const retry = () => interceptors.retry({ minTimeout: 1 });
  const lookup = (_, __, done) => done(null, [{ address: '127.0.0.1', family: 4, ttl: 99 }]);
  const cases = [
    [() => [retry()], `${url}/flaky`, 'visit 3'],
    [() => [retry()], `${url}/resumable`, 'abcdef'],
    [() => [interceptors.cache()], `${url}/cached`, 'visit 1'],
    [() => [interceptors.cache()], `${url}/tagged`, 'visit 1'],
    [
      () => [interceptors.redirect({ maxRedirections: 2 }), retry(), interceptors.cache()],
      `${url}/redirect?to=/flaky`,
      'visit 3',
    ],
    [() => [interceptors.dns({ lookup })], `http://named.test:${site.port}/`, 'named.test'],
    [() => [interceptors.deduplicate(), interceptors.responseError()], `${url}/cached`, 'visit 1'],
  ];
  const clients = [
    async (dispatcher, to) => (await undici.fetch(to, { dispatcher })).text(),
    async (dispatcher, to) => (await undici.request(to, { dispatcher })).body.text(),
    async (dispatcher, to) =>
      (
        await dispatcher.request({ origin: new URL(to).origin, path: to.replace(/.*?:\d+/, ''), method: 'GET' })
      ).body.text(),
  ];
  for (const [list, to, expected] of cases) {
    for (const client of clients) {
      const twice = async (each) => [await client(each, to), await client(each, to)];
      assert.match((await agree((each) => twice(each.compose(list())), `${to} ${client}`))[0], expected);
    }
    visits.clear();
    assert.match(await (await fetch(to, { dispatcher: createDispatcher().compose(...list()) })).text(), expected);
  }
  assert.is(
    await agree((each) => clients[1](new undici.RetryAgent(each, { minTimeout: 1 }), `${url}/flaky`)),
    'visit 3',
  );
  assert.match(
    await agree((each) => each.compose(interceptors.cache(), interceptors.redirect())),
    'UND_ERR_INVALID_ARG',
  );
  assert.throws(() => createDispatcher().compose(5), /must be a function/);
});

test('close waits for the requests, destroy fails them, and both refuse later ones', async () => {
  const outcomes = (...promises) => Promise.all(promises.map((promise) => promise.then(() => 'done', described)));
  const ask = (dispatcher, path) => requested(REQUESTS[0](dispatcher, { path }));
  const closed = await agree(async (each) => [
    ...(await outcomes(ask(each, '/big'), each.close(), ask(each, '/'))),
    ...(await outcomes(ask(each, '/'), each.close())),
    each.closed,
    each.destroyed,
  ]);
  assert.equal(closed.slice(0, 3), ['done', 'done', 'ClientClosedError UND_ERR_CLOSED']);
  for (const error of [undefined, new Error('own')]) {
    const [first] = await agree((each) => outcomes(ask(each, '/silent'), each.destroy(error), ask(each, '/')));
    assert.match(first, error ? 'own' : 'UND_ERR_DESTROYED');
  }
});

test('it reuses connections, closes its own, and leaves a Multi that it was given open', async () => {
  const { url, sockets } = await httpServer(answer);
  const dispatcher = createDispatcher();
  for (const reset of [false, false, true, false]) await requested(undici.request(url, { dispatcher, reset }));
  assert.is(sockets.length, 2);
  await Promise.all([once(sockets[1], 'close'), new Promise((resolve) => dispatcher.close(resolve))]);
  const multi = new Multi();
  await createDispatcher({ multi }).destroy();
  assert.is((await multi.transfer(url)).status, 200);
  multi.close();
});

test('as the global dispatcher it puts fetch on one HTTP/2 connection, through a proxy', async () => {
  const proxy = await tunnelProxy();
  const before = undici.getGlobalDispatcher();
  undici.setGlobalDispatcher(createDispatcher({ tls, proxy: proxy.url }));
  try {
    const posts = ['a', 'b', 'c'].map(async (body) => (await fetch(secure.url, { method: 'POST', body })).json());
    const seen = (await Promise.all(posts)).map(({ headers, body }) => headers[':method'] + body);
    assert.equal(seen, ['POSTa', 'POSTb', 'POSTc']);
    assert.is(proxy.asked.length, 1);
  } finally {
    undici.setGlobalDispatcher(before);
  }
});

test("fetch's body is sent again when an HTTP/2 server refuses the stream", async () => {
  let refusals = 1;
  const server = createSecureServer(identity).on('stream', (stream) => {
    if (refusals-- > 0) return stream.on('error', () => {}).once('data', () => stream.close(7));
    stream.respond();
    stream.pipe(stream);
  });
  const { url } = await listen(server, { scheme: 'https' });
  assert.is(
    await (await fetch(url, { method: 'POST', body: 'ab', dispatcher: createDispatcher({ tls }) })).text(),
    'ab',
  );
});

test('an HTTP/2 stream that is reset fails its body', async () => {
  const server = createSecureServer(identity).on('stream', (stream) => {
    stream.on('error', () => {}).respond();
    stream.write('a', () => stream.destroy(new Error('reset')));
  });
  const { url } = await listen(server, { scheme: 'https' });
  const dispatcher = createDispatcher({ tls });
  await rejects(requested(undici.request(url, { dispatcher })), { code: 'ERR_HTTP2_STREAM_ERROR' });
});

test('servername, or else the Host header, is the name that TLS asks for and checks', async () => {
  const ask = (options) => REQUESTS[1](createDispatcher({ tls }), { origin: secure.url, path: '/', ...options });
  const named = once(secure.server, 'secureConnection');
  const { headers } = await (await ask({ servername: 'localhost' })).body.json();
  assert.equal([(await named)[0].servername, headers[':authority']], ['localhost', `127.0.0.1:${secure.port}`]);
  await rejects(ask({ headers: { host: 'other.test' } }), { code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
});

test('the guard is asked on each hop and for an upgrade, and a jar keeps cookies', async () => {
  const hidden = await httpServer(answer);
  const allowAddress = (_, port) => port === site.port;
  const dispatcher = createDispatcher({ allowAddress, cookies: true, share: new Share({ cookies: true }) });
  await rejects(
    fetch(`${url}/redirect?to=${hidden.url}`, { dispatcher }),
    ({ cause }) => cause.code === 'ERR_IP_BLOCKED',
  );
  await rejects(undici.upgrade(hidden.url, { dispatcher }), { code: 'ERR_IP_BLOCKED' });
  assert.is(hidden.sockets.length, 0);
  await (await fetch(url, { dispatcher })).text();
  assert.match((await (await fetch(url, { dispatcher })).json()).headers.cookie, 'a=1');
});

test('WebSocket and EventSource work through it', async () => {
  const proxy = await tunnelProxy();
  for (const { server } of [site, secure]) {
    new WebSocketServer({ server, path: '/ws', perMessageDeflate: true }).on('connection', (socket) => {
      socket.on('message', (data, binary) => socket.send(data, { binary })).send('first');
    });
  }
  const talk = async (dispatcher, to, Client = undici.WebSocket) => {
    const socket = Object.assign(new Client(to.replace('http', 'ws'), { dispatcher }), { binaryType: 'arraybuffer' });
    const closed = once(socket, 'close');
    const next = async () => (await once(socket, 'message'))[0].data;
    const heard = [await next(), digest(Buffer.from(await (socket.send(BIG), next())))];
    socket.close(4000, 'bye');
    const [{ code, wasClean }] = await closed;
    return [...heard, code, wasClean];
  };
  const expected = ['first', digest(BIG), 4000, true];
  assert.equal(await agree((each) => talk(each, `${url}/ws`)), expected);
  assert.equal(
    await talk(createDispatcher({ tls, proxy: proxy.url }), `${secure.url}/ws`, globalThis.WebSocket),
    expected,
  );
  assert.is(proxy.asked.length, 1);
  const refused = (dispatcher) => once(new undici.WebSocket(`ws://127.0.0.1:${site.port}/no`, { dispatcher }), 'close');
  assert.is(await agree(async (each) => (await refused(each))[0].code), 1006);
  const event = await agree(async (dispatcher) => {
    const source = new undici.EventSource(`${url}/events`, { node: { dispatcher }, dispatcher });
    const [{ data }] = await once(source, 'message');
    return (source.close(), data);
  });
  assert.is(event, 'hello');
});

test('upgrade and connect give a socket, which outlives the dispatcher', async () => {
  const head = 'HTTP/1.1 103 Soon\r\n\r\nHTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\nearly ';
  const echo = await tcpServer((socket) => socket.once('data', () => (socket.write(head), socket.pipe(socket))));
  const options = { origin: echo.url, path: '/', protocol: 'echo' };
  const { headers, socket } = await (async (dispatcher) => {
    const upgraded = await dispatcher.upgrade(options);
    return (await dispatcher.close(), upgraded);
  })(createDispatcher());
  assert.equal([headers.upgrade, await text(socket.end('late'))], ['echo', 'early late']);

  const proxy = await tunnelProxy();
  const tunnelled = await agree(async (each) => {
    const { statusCode, socket } = await each.connect({ origin: proxy.url, path: `127.0.0.1:${site.port}` });
    socket.write('GET /status?is=204 HTTP/1.0\r\n\r\n');
    return [statusCode, (await text(socket)).split('\r\n')[0]];
  });
  assert.equal(tunnelled, [200, 'HTTP/1.1 204 As Asked']);
  for (const origin of [await raw(''), await raw('HTTP/1.1 400 No\r\nContent-Length: 0\r\n\r\n')]) {
    assert.match(await agree((each) => each.upgrade({ ...options, origin })), 'UND_ERR_SOCKET');
  }
});

test('an option that it cannot honour is refused by name', () => {
  for (const name of ['auth', 'headers'])
    assert.throws(() => createDispatcher({ [name]: {} }), new RegExp(`"${name}"`));
  assert.throws(() => createDispatcher({ bodyTimeout: -1 }), /"bodyTimeout"/);
});

test.run();
