import { gzipSync } from 'node:zlib';
import { asJson, Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { simClient } from '../../../support/sim-client.js';
import { readHead, serveHttp } from '../../../support/sim-http.js';
import { Http2Peer, serveHttp2 } from '../../../support/sim-http2.js';
import { answeringSite, echo, scriptedSite, textOf } from './site.js';

test('a request has its pseudo-headers first, names in lower case, and nothing that belongs to HTTP/1', async () => {
  const { get, server } = answeringSite();
  const headers = { 'X-Mine': ' a ', Connection: 'close', 'Keep-Alive': '1', TE: 'gzip', Upgrade: 'x', Host: 'b.test' };
  await get('/a?b#c', { headers, userAgent: 'me' });
  assert.equal(
    server.requests[0].fields.map((field) => field.join(' ')),
    [':method GET', ':authority b.test', ':scheme https', ':path /a?b', 'user-agent me', 'accept */*', 'x-mine a'],
  );
  assert.is(server.sessions[0].clientSettings.ENABLE_PUSH, 0);

  await get('/', { headers: { TE: 'trailers', Host: null } });
  assert.equal([server.requests[1].headers.te, server.requests[1].headers[':authority']], ['trailers', 'site.test']);

  await get('/', { headers: { TE: 'deflate, Trailers' } });
  assert.is(server.requests[2].headers.te, 'trailers');
});

test('interim heads, the head and trailers reach onHeader as text, and are counted as that', async () => {
  const { get } = answeringSite((request, h2) => {
    h2.headers(request.id, { ':status': 103, link: '</a>' });
    return { headers: { 'x-twice': ['1', '2'] }, body: 'ok', trailers: { 'x-sum': '7' } };
  });
  const [lines, kinds] = [[], []];
  const response = await get('/', { onHeader: (line, kind) => (lines.push(line), kinds.push(kind[0])) });
  const head = 'HTTP/2 200 \r\ncontent-length: 2\r\nx-twice: 1\r\nx-twice: 2\r\n\r\n';
  assert.is(lines.join(''), `HTTP/2 103 \r\nlink: </a>\r\n\r\n${head}x-sum: 7\r\n`);
  assert.is(kinds.join(''), 'iiihhhhht');
  assert.equal([response.status, response.httpVersion, String(response.content)], [200, '2', 'ok']);
  assert.equal([response.headers.getAll('X-Twice'), response.headers.has('link')], [['1', '2'], false]);
  assert.equal([...response.trailers], [['x-sum', '7']]);
  assert.is(response.info.headerBytes, lines.join('').length);
});

test('heads larger than a frame go both ways in CONTINUATION frames', async () => {
  const { get, sent } = answeringSite(({ headers }) => ({ headers: { 'x-back': headers['x-large'] } }));
  const value = '~'.repeat(50_000);
  assert.is((await get('/', { headers: { 'X-Large': value } })).headers.get('x-back'), value);
  assert.is((await sent('CONTINUATION')).length, 3);
});

test('a body of unknown size goes without chunks, and trailers follow it', async () => {
  const { get, server } = scriptedSite(function* (h2) {
    const request = yield* h2.request();
    h2.respond(request, {
      body: `${request.body} ${request.trailers['x-sum']} ${request.headers['transfer-encoding']}`,
    });
  });
  const options = { body: ['a', 'b'].values(), trailers: () => ({ 'X-Sum': 2 }), expectContinueMs: 1 };
  assert.is(await textOf(get('/', options)), 'ab 2 undefined');
  assert.is(server.sessions[0].frames.findLast(({ streamId }) => streamId === 1).type, 'HEADERS');
});

test('trailers may be promised', async () => {
  const { get, sim } = answeringSite(({ trailers }) => ({ body: trailers['x-sum'] }));
  const trailers = () => sim.sleep(500).then(() => ({ 'X-Sum': 2 }));
  for (const body of ['a', ['a'].values()])
    assert.is(await textOf(get('/', { body, trailers, stallTimeoutMs: 100 })), '2');
});

test('a body waits for 100 Continue if asked to, and is never sent after a refusal', async () => {
  const { get, sent, sim } = scriptedSite(function* (h2) {
    h2.headers((yield* h2.head()).id, { ':status': 413 }, true);
    const request = yield* h2.head();
    h2.headers(request.id, { ':status': 100 });
    while (!request.body) yield* h2.next();
    h2.respond(request, { body: request.body });
  });
  const options = { body: 'sent', headers: { Expect: '100-continue' } };
  assert.is((await get('/', options)).status, 413);
  assert.equal(await sent('DATA'), []);
  assert.is(await textOf(get('/', options)), 'sent');
  assert.ok(sim.now() < 1000);
});

test('HEAD, 204 and 304 have no body, whatever length they name', async () => {
  const { get } = answeringSite(({ id, path }, h2) => {
    h2.headers(id, { ':status': path.slice(1), 'content-length': 5 }, true);
  });
  const responses = [get('/200', { noBody: true }), get('/204'), get('/304')];
  assert.equal(await Promise.all(responses.map(textOf)), ['', '', '']);
});

test('redirects, logins, cookies, decoding and content handlers work as in HTTP/1, on one connection', async () => {
  const { get, server } = answeringSite(({ path, headers, body }) => {
    if (path === '/') return { status: 307, headers: { location: '/in', 'set-cookie': 'a=1' }, body: 'moved' };
    if (!headers.authorization) return { status: 401, headers: { 'www-authenticate': 'Basic realm="r"' } };
    const text = JSON.stringify([headers.cookie, headers.authorization, String(body)]);
    return { headers: { 'content-encoding': 'gzip', 'content-type': 'application/json' }, body: gzipSync(text) };
  });
  const auth = { user: 'u', password: 'p', methods: 'any' };
  const options = { followRedirects: true, decompress: true, share: new Share({ cookies: true }), content: asJson() };
  assert.equal((await get('/', { ...options, auth, body: 'form' })).content, ['a=1', 'Basic dTpw', 'form']);
  assert.is(server.sessions.length, 1);
});

test('PING is answered, and frames and settings of unknown kinds are passed over', async () => {
  const { get } = scriptedSite(
    function* (h2) {
      const request = yield* h2.request();
      h2.send(0x42, 0xff, 99, 'whatever');
      h2.send('PRIORITY', 0, 77, '\0\0\0\0\0');
      h2.send('PING', 1, 0, 'an echo!');
      h2.send('PING', 0, 0, '12345678');
      const { flags, payload } = yield* h2.until('PING');
      h2.respond(request, { body: `${flags} ${payload}` });
    },
    { settings: { 0x99: 1 } },
  );
  assert.is(await textOf(get()), '1 12345678');
});

test('a smaller header table is confirmed at the start of the next block, and then not used', async () => {
  const blocks = [];
  const { get } = scriptedSite(
    function* (h2) {
      for (;;) {
        blocks.push((yield* h2.until('HEADERS')).payload);
        h2.respond(yield* h2.request());
      }
    },
    { settings: { HEADER_TABLE_SIZE: 0 } },
  );
  for (let count = 0; count < 3; count++) await get();
  assert.equal(blocks[1], Buffer.concat([Buffer.of(0x20), blocks[2]]));
  assert.ok(blocks[2].length >= blocks[0].length);
});

test('ALPN chooses HTTP/2 where it is offered, unless httpVersion says otherwise', async () => {
  const { sim, get } = simClient();
  serveHttp2(sim, 'https://new.test');
  serveHttp(sim, 'https://old.test');
  serveHttp(sim, 'https://both.test', undefined, { tls: { alpn: ['h2', 'http/1.1'] } });
  assert.is((await get('https://new.test/')).httpVersion, '2');
  assert.is((await get('https://old.test/', { httpVersion: '2' })).httpVersion, '1.1');
  assert.is((await get('https://both.test/', { httpVersion: '1.1' })).httpVersion, '1.1');
});

test('prior knowledge needs no TLS, and an HTTP/1 answer to it is named', async () => {
  const { sim, get } = simClient();
  const { requests } = serveHttp2(sim, 'http://new.test');
  serveHttp(sim, 'http://old.test', { status: 400 });
  const options = { httpVersion: '2-prior-knowledge' };
  assert.is(await textOf(get('http://new.test/', options)), 'hello');
  assert.is(requests[0].headers[':scheme'], 'http');
  await failure(get('http://old.test/', options), Code.Http2, /an HTTP\/1 response/);
});

test('after the h2c upgrade the answer comes on stream 1, and later requests share the connection', async () => {
  const { sim, get } = simClient({ splitReads: true });
  let offer;
  const server = sim.serve('site.test:80', function* (peer) {
    offer = (yield* readHead(peer)).headers;
    peer.send('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
    const h2 = new Http2Peer(peer);
    yield* h2.greet();
    h2.headers(1, { ':status': 200 });
    h2.send('DATA', 1, 1, 'first');
    yield* echo(h2);
  });
  const ask = (path) => get(`http://site.test${path}`, { httpVersion: '2' });
  const { httpVersion, status, content } = await ask('/');
  assert.equal([httpVersion, status, String(content)], ['2', 200, 'first']);
  assert.equal([offer.upgrade, offer.connection], ['h2c', 'Upgrade, HTTP2-Settings']);
  assert.is(Buffer.from(offer['http2-settings'], 'base64url').length, 18);
  assert.equal(await Promise.all([ask('/a'), ask('/b')].map(textOf)), ['/a', '/b']);
  assert.is(server.peers.length, 1);
});

test('a server may ignore the offer of h2c', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://site.test');
  assert.is((await get('http://site.test/', { httpVersion: '2' })).httpVersion, '1.1');
});

test.run();
