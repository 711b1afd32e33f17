import { Code, VERSION } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { simulatedSite } from '../../support/sim-exchange.js';
import { serveHttp } from '../../support/sim-http.js';

const [HOST, AGENT, ACCEPT] = ['Host: site.test', `User-Agent: hawser/${VERSION}`, 'Accept: */*'];
const FORM = 'Content-Type: application/x-www-form-urlencoded';

/** The lines of the head that these options lead to. */
async function linesFor(options, path = '/') {
  const { send, server } = simulatedSite({});
  const { info } = await send(options, path);
  const { head } = server.requests[0];
  assert.is(info.requestBytes, head.length);
  return head.split('\r\n').slice(0, -2);
}

const fieldsFor = async (options) => (await linesFor(options)).slice(1);

test('a plain request has three headers, and no fragment', async () => {
  assert.equal(await linesFor({}, '/a/../b?c=d#e'), ['GET /b?c=d HTTP/1.1', HOST, AGENT, ACCEPT]);
});

test('the options decide the request line', async () => {
  for (const [options, line] of [
    [{ noBody: true }, 'HEAD /a HTTP/1.1'],
    [{ body: '' }, 'POST /a HTTP/1.1'],
    [{ body: 'x', upload: true }, 'PUT /a HTTP/1.1'],
    [{ body: 'x', method: 'PROPFIND' }, 'PROPFIND /a HTTP/1.1'],
    [{ method: 'OPTIONS', requestTarget: '*' }, 'OPTIONS * HTTP/1.1'],
    [{ httpVersion: '1.0' }, 'GET /a HTTP/1.0'],
    [{ pathAsIs: true }, 'GET /./a HTTP/1.1'],
  ]) {
    assert.is((await linesFor(options, '/./a'))[0], line);
  }
});

test('Host has the port unless it is the default, and an IPv6 address in brackets', async () => {
  const { sim, multi } = simulatedSite();
  for (const [url, host] of [
    ['http://a.test:8080', 'a.test:8080'],
    ['https://b.test:443', 'b.test'],
    ['http://[fd00::2]:443', '[fd00::2]:443'],
    ['http://bücher.test', 'xn--bcher-kva.test'],
  ]) {
    const { requests } = serveHttp(sim, url);
    await multi.transfer(url);
    assert.is(requests[0].headers.host, host);
  }
});

test("the built-in headers come in curl's order, and the user's before those of the body", async () => {
  const options = { auth: { bearer: 't' }, userAgent: 'me', decompress: ['gzip'], referer: 'r', cookie: 'a=b' };
  assert.equal(await fieldsFor({ ...options, body: 'é', headers: { Z: 1, A: ['2', '3'] } }), [
    ...[HOST, 'Authorization: Bearer t', 'User-Agent: me', ACCEPT, 'Accept-Encoding: gzip', 'Referer: r'],
    ...['Cookie: a=b', 'Z: 1', 'A: 2', 'A: 3', 'Content-Length: 2', FORM],
  ]);
});

test('an object, pairs, a Map and lines replace, remove and empty a header alike', async () => {
  const object = { ACCEPT: 'a/b', 'user-agent': null, Empty: '', host: 'other' };
  const lines = ['ACCEPT: a/b', 'user-agent:', 'Empty;', 'host:other'];
  for (const headers of [
    { ...object, Unset: undefined },
    Object.entries(object),
    new Map(Object.entries(object)),
    lines,
  ]) {
    assert.equal(await fieldsFor({ headers }), ['Host: other', 'ACCEPT: a/b', 'Empty:']);
  }
  assert.equal(await fieldsFor({ userAgent: '', headers: new Headers({ Accept: 'a/b' }) }), [HOST, 'accept: a/b']);
  assert.equal(await fieldsFor({ headers: { Host: null } }), [AGENT, ACCEPT]);
});

test("one transfer's headers leave no trace in the next", async () => {
  const { send, server } = simulatedSite();
  await send();
  await send({ headers: { Host: 'other', Accept: null, Connection: 'keep-alive' }, body: 'x' });
  await send();
  assert.is(server.requests[2].head, server.requests[0].head);
});

test("TE is named in the user's Connection header", async () => {
  const fields = await fieldsFor({ transferDecompress: true, headers: { Connection: 'close' } });
  assert.equal(fields.slice(3), ['TE: gzip', 'Connection: close, TE']);
});

test('CR, LF and NUL are refused wherever they stand, before a byte is sent', async () => {
  const { send, server, sim } = simulatedSite();
  for (const text of ['a\rb', 'a\nb', 'a\0b', 'a\r\n', 'a\r\n b']) {
    const named = ['method', 'requestTarget', 'userAgent', 'referer', 'cookie', 'range', 'ifNoneMatch'];
    for (const options of [
      ...named.map((name) => ({ [name]: text })),
      ...[{ A: text }, { [text]: 'a' }, { Host: text }, [`A: ${text}`]].map((headers) => ({ headers })),
      { decompress: [text] },
    ]) {
      await failure(send(options), Code.BadFunctionArgument, /CR, LF|cannot be the name/);
    }
    for (const path of [`/${text}`, `/?${text}`, text]) await failure(send({}, path), Code.UrlMalformed);
  }
  for (const options of [
    { method: 'GET /x' },
    { method: '' },
    { headers: { 'A:B': 'c' } },
    { headers: { ' A': 'b' } },
  ]) {
    await failure(send(options), Code.BadFunctionArgument);
  }
  await sim.idle();
  assert.is(server.peers.map((peer) => peer.transcript).join(''), '');
});

test('text beyond latin1 goes as UTF-8, so that no letter turns into a line break', async () => {
  const [line, ...fields] = await linesFor({ headers: { A: 'é', B: '\u010d\u010a' } }, '/\u010a');
  assert.equal([line.toUpperCase(), ...fields.slice(3)], ['GET /%C4%8A HTTP/1.1', 'A: \xe9', 'B: \xc4\x8d\xc4\x8a']);
});

test('headers of the wrong shape are a TypeError at the call', () => {
  const { send } = simulatedSite();
  for (const headers of ['A: b', ['no colon'], [['A']], { A: {} }]) {
    assert.throws(() => send({ headers }), /The option "headers" must be/);
  }
});

test('a head and a small body go in one write', async () => {
  const { sim, send } = simulatedSite();
  const writes = [];
  const write = sim.send.bind(sim);
  sim.send = (socket, data) => writes.push(String(data)) && write(socket, data);
  await send({ body: 'a=b' });
  assert.is(writes.length, 1);
  assert.match(writes[0], /^POST [^]*\r\n\r\na=b$/);
});

test.run();
