import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { simulatedSite } from '../../support/sim-exchange.js';
import { serveHttp } from '../../support/sim-http.js';
import { siteAnswering } from './answers.js';

const FOLLOW = { followRedirects: true };
const to = (Location, status = 302) => ({ status, headers: { Location }, body: 'moved' });
const END = { body: 'end' };

test('a redirect is a response like any other until followRedirects is set', async () => {
  const { status, content, info } = await siteAnswering(to('../b')).send({}, '/x/y/a');
  assert.equal([status, String(content), info.redirectUrl], [302, 'moved', 'http://site.test/x/b']);
});

test('redirects are followed on one connection, with a history and only the last body', async () => {
  const { send, server } = siteAnswering(to('/b', 301), to('?c', 308), END);
  const { url, content, headers, info } = await send(FOLLOW, '/a');
  assert.equal([url, String(content), headers.has('location')], ['http://site.test/b?c', 'end', false]);
  assert.equal(info.redirects, [
    { url: 'http://site.test/a', status: 301 },
    { url: 'http://site.test/b', status: 308 },
  ]);
  assert.equal([server.peers.length, info.redirectUrl], [1, undefined]);
});

test('raw bytes of a Location are percent-encoded, and its escapes stay as they are', async () => {
  for (const [location, path] of [
    ['/caf\xc3\xa9', '/caf%C3%A9'],
    ['/caf\xe9?\xe9', '/caf%E9?%E9'],
    ['/a%26b?p=%zz', '/a%26b?p=%zz'],
    ['/a b?c d#e', '/a%20b?c+d'],
    ['//site.test/./a/../b', '/b'],
  ]) {
    const { send, server } = siteAnswering(to(location), END);
    await send(FOLLOW);
    assert.is(server.requests[1].path, path);
  }
});

test('a Location that cannot be parsed fails, with the response attached', async () => {
  for (const location of ['http://[bad/', 'http://site.test:99999/', 'http://']) {
    const { response } = await failure(siteAnswering(to(location)).send(FOLLOW), Code.UrlMalformed);
    assert.equal([response.status, response.headers.get('location')], [302, location]);
    assert.is((await siteAnswering(to(location)).send()).info.redirectUrl, location);
  }
});

test('only a 3xx other than 304, with a Location that is not empty, is followed', async () => {
  for (const answer of [to('/b', 201), to('/b', 304), to('/b', 401), to(''), { status: 302 }]) {
    assert.is((await siteAnswering(answer, END).send(FOLLOW)).status, answer.status);
  }
});

test('a redirect to itself gets the cookie that it has set', async () => {
  const gate = { status: 302, headers: { Location: '/', 'Set-Cookie': 'seen=1' } };
  const { send } = simulatedSite(({ headers }) => (headers.cookie === 'seen=1' ? END : gate));
  assert.is(String((await send({ ...FOLLOW, cookies: true })).content), 'end');
});

test('maxRedirects ends a loop', async () => {
  for (const maxRedirects of [undefined, 0, 2]) {
    const { send, server } = siteAnswering(to('/'));
    const { response } = await failure(send({ ...FOLLOW, maxRedirects }), Code.TooManyRedirects, /maxRedirects/);
    assert.equal([server.requests.length, response.info.redirectUrl], [(maxRedirects ?? 30) + 1, 'http://site.test/']);
  }
});

test('the status and the method decide what the next request is', async () => {
  const body = 'abc';
  for (const [statuses, options, next] of [
    [[301, 302, 303], { body }, 'GET '],
    [[307, 308], { body }, 'POST abc'],
    [[301, 303], { body, keepPostOn: [301, 303] }, 'POST abc'],
    [[302], { body, keepPostOn: [301, 303] }, 'GET '],
    [[301, 302, 307], { body, upload: true }, 'PUT abc'],
    [[301, 302, 307], { body, method: 'PATCH' }, 'PATCH abc'],
    [[301, 302], { body, method: 'PROPFIND' }, 'PROPFIND abc'],
    [[301, 302], { body, method: 'QUERY' }, 'QUERY abc'],
    [[302], { body, method: 'OWN' }, 'OWN abc'],
    [[303], { body, method: 'QUERY' }, 'GET '],
    [[302], { method: 'DELETE' }, 'DELETE '],
    [[303], { body, upload: true }, 'GET '],
    [[303], { method: 'DELETE' }, 'GET '],
    [[302, 303], { noBody: true }, 'HEAD '],
    [[302, 303], { body, method: 'POST', keepMethod: true }, 'POST '],
  ]) {
    for (const status of statuses) {
      const { send, server } = siteAnswering({ ...to('/b', status), body: '' }, {});
      await send({ ...FOLLOW, ...options });
      assert.is(
        `${server.requests[1].method} ${server.requests[1].body}`,
        next,
        `${status} ${JSON.stringify(options)}`,
      );
    }
  }
});

test('a POST that became a GET promises no body, and the handle posts again next time', async () => {
  const { sim, multi, server } = simulatedSite(({ path }) => (path === '/a' ? to('/b') : END));
  const easy = new Easy({ ...FOLLOW, url: 'http://site.test/a', body: 'abc', headers: { 'Content-Length': 3 } });
  for (let round = 0; round < 2; round++) {
    multi.add(easy);
    await sim.idle();
    assert.is(multi.infoRead().code, Code.Ok);
    const seen = server.requests
      .splice(0)
      .map(({ method, path, headers }) => `${method} ${path} ${headers['content-length']}`);
    assert.equal(seen, ['POST /a 3', 'GET /b undefined']);
  }
});

test('secrets set by hand reach no other host, port or scheme, unless redirects are trusted', async () => {
  const headers = { Authorization: 'secret', Cookie: 'a=b', 'Proxy-Authorization': 'secret', Other: 'kept' };
  for (const origin of ['http://other.test', 'http://site.test:81', 'https://site.test']) {
    const { sim, send } = siteAnswering(to(origin));
    const { requests } = serveHttp(sim, origin);
    await send({ ...FOLLOW, headers });
    await send({ ...FOLLOW, cookie: 'a=b' });
    await send({ ...FOLLOW, headers, trustRedirects: true });
    const seen = requests.map(({ head }) => Object.keys(headers).filter((name) => head.includes(`\n${name}:`)));
    assert.equal(seen, [['Other'], [], Object.keys(headers)]);
  }
});

test("the user's Host stays with the first host", async () => {
  const { sim, send, server } = siteAnswering(to('/b'), to('http://other.test/'));
  const other = serveHttp(sim, 'http://other.test');
  await send({ ...FOLLOW, headers: { Host: 'mine' } });
  assert.equal(
    [...server.requests, ...other.requests].map(({ headers }) => headers.host),
    ['mine', 'mine', 'other.test'],
  );
});

test('a redirect leads only to the allowed schemes', async () => {
  const { sim, send } = siteAnswering(to('file:///note'));
  sim.files.set('/note', 'local');
  await failure(send(FOLLOW), Code.UnsupportedProtocol, /file: .*redirectSchemes/);
  await failure(send({ ...FOLLOW, redirectSchemes: ['file'], allowedSchemes: ['http'] }), Code.UnsupportedProtocol);
  assert.is(String((await send({ ...FOLLOW, redirectSchemes: ['FILE'] })).content), 'local');
});

test('autoReferer names the last URL, without its login or fragment', async () => {
  const { multi, server } = siteAnswering(to('/b'), END);
  await multi.transfer('http://me:secret@site.test/a?q#f', { ...FOLLOW, referer: 'first', autoReferer: true });
  assert.equal(
    server.requests.map(({ headers }) => headers.referer),
    ['first', 'http://site.test/a?q'],
  );
});

test('a redirect whose body is huge, endless or cut is followed on a new connection', async () => {
  const head = 'HTTP/1.1 302 Found\r\nLocation: /b\r\n';
  for (const answer of [
    `${head}Content-Length: 9000000\r\n\r\n`,
    `${head}\r\n`,
    `${head}Transfer-Encoding: chunked\r\n\r\nffffff\r\n${'x'.repeat(1_100_000)}`,
    (_, peer) => void (peer.send(`${head}Content-Length: 9\r\n\r\ncut`), peer.close()),
  ]) {
    const { content, info } = await siteAnswering(answer, END).send({ ...FOLLOW, maxBodyBytes: 3 });
    assert.equal([String(content), info.connects], ['end', 2]);
  }
});

test.run();
