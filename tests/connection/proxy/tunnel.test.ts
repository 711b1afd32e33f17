import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { fuzzAsync } from '../../support/fuzz.js';
import { behindProxy, playOrigin } from './proxies.js';

const OPEN = 'HTTP/1.1 200 Open\r\n\r\n';
const SITE = 'http://site.test/';
const proxyAuth = { user: 'me', password: 'pw', methods: 'any' };
const challenge = (rest, offer = 'Basic realm="p"') => `HTTP/1.1 407 Who?\r\nProxy-Authenticate: ${offer}\r\n${rest}`;

/** A proxy that gives each CONNECT the next of `answers`, or the last. It closes after one that is in an array. */
function tunnel(answers, simulation) {
  const heads = [];
  function* script(peer) {
    for (;;) {
      heads.push(yield* peer.line('\r\n\r\n'));
      const answer = answers[heads.length - 1] ?? answers.at(-1);
      peer.send(Array.isArray(answer) ? answer[0] : answer);
      if (Array.isArray(answer)) return;
      if (!/^HTTP\/1\.. 2/m.test(answer)) continue;
      if (/:443 /.test(heads.at(-1))) yield* peer.startTls();
      yield* playOrigin(peer);
    }
  }
  const rig = behindProxy(script, simulation);
  return { ...rig, heads, get: (url, options) => rig.get(url, { proxyTunnel: true, ...options }) };
}

test('CONNECT carries the headers for the proxy, and none of those for the server', async () => {
  const { get, heads, proxy } = tunnel([OPEN]);
  const options = { userAgent: 'agent', headers: { 'X-Server': 's' }, proxyHeaders: { 'X-Proxy': 'p' } };
  const { info } = await get('http://[::2]:81/', { ...options, proxyAuth: { user: 'me', password: 'pw' } });
  assert.equal(heads[0].split('\r\n'), [
    'CONNECT [::2]:81 HTTP/1.1',
    'Host: [::2]:81',
    'Proxy-Authorization: Basic bWU6cHc=',
    'User-Agent: agent',
    'Proxy-Connection: Keep-Alive',
    'X-Proxy: p',
  ]);
  assert.is(info.connectStatus, 200);
  assert.not.match(proxy.peers[0].transcript.split('GET')[1], /Proxy/);
});

test('proxyHeaders replace and remove the built-in ones, and cannot add a line', async () => {
  const { get, heads } = tunnel([OPEN]);
  const proxyHeaders = { host: 'other', 'User-Agent': null, 'Proxy-Connection': null };
  await get(SITE, { proxyHeaders, proxyHttpVersion: '1.0' });
  assert.equal(heads, ['CONNECT site.test:80 HTTP/1.0\r\nhost: other']);
  await failure(get('http://other.test/', { proxyHeaders: { A: 'b\r\nC: d' } }), Code.BadFunctionArgument);
});

test('HTTPS is tunnelled unasked, also inside TLS to the proxy, and the tunnel is reused', async () => {
  for (const simulation of [{}, { scheme: 'https', tls: true }]) {
    const { get, heads } = tunnel([OPEN], simulation);
    await get('https://site.test/', { proxyTunnel: false });
    assert.is(String((await get('https://site.test/', { proxyTunnel: false })).content), 'through');
    assert.is(heads.length, 1);
  }
});

test('a tunnel is not reused under other methods of login', async () => {
  const { get, heads } = tunnel([OPEN]);
  const url = 'http://me:pw@proxy.test:1080';
  for (const methods of [['basic'], ['digest'], ['basic']]) await get(SITE, { proxy: url, proxyAuth: { methods } });
  assert.equal(
    heads.map((head) => head.includes('Proxy-Authorization: Basic')),
    [true, false],
  );
});

test('a success has no body, whatever its headers say, and a 1xx before it is passed over', async () => {
  const answer =
    'HTTP/1.1 100 Wait\r\n\r\nHTTP/1.1 204 Open\r\nContent-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n';
  const kinds = new Set();
  const { content } = await tunnel([answer], { splitReads: 1 }).get(SITE, { onHeader: (_, kind) => kinds.add(kind) });
  assert.equal([String(content), [...kinds]], ['through', ['connect', 'header']]);
});

test('bytes of the server that come with the answer of the proxy are kept', async () => {
  const { get } = behindProxy(function* (peer) {
    yield* peer.line('\r\n\r\n');
    peer.send(`${OPEN}230 Come in\r\n`);
    yield* peer.line();
    peer.send('257 "/home"\r\n');
    yield* peer.line();
  });
  assert.is((await get('ftp://site.test/', { proxyTunnel: true, noBody: true })).info.entryPath, '/home');
});

test('a challenge is answered on the same connection, behind a body of either framing', async () => {
  for (const rest of ['Content-Length: 4\r\n\r\nbody', 'Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n']) {
    for (const splitReads of [false, 1]) {
      const { get, heads, proxy } = tunnel([challenge(rest), OPEN], { splitReads });
      await get(SITE, { proxyAuth });
      assert.match(heads[1], 'Proxy-Authorization: Basic bWU6cHc=');
      assert.is(proxy.peers.length, 1);
    }
  }
});

test('a challenge is answered on a new connection if the proxy closes, with or without notice', async () => {
  for (const rest of ['Connection: close\r\n\r\nbody', 'Content-Length: 0\r\n\r\n', 'Content-Length: 9\r\n\r\ncut']) {
    const { get, heads, proxy } = tunnel([[challenge(rest, 'Digest realm="p", nonce="n"')], OPEN]);
    await get(SITE, { proxyAuth });
    assert.match(heads[1], /Proxy-Authorization: Digest .*uri="site\.test:80"/);
    assert.is(proxy.peers.length, 2);
  }
});

test("a refusal is the proxy's failure, and its status is not taken for the server's", async () => {
  const { get } = tunnel(['HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n']);
  const { fromProxy, response } = await failure(get(SITE), Code.CouldNotConnect, /403/);
  assert.equal([fromProxy, response.status, response.info.connectStatus], [true, 0, 403]);
});

test('a proxy that closes on CONNECT gives one error that names it, and no second connection', async () => {
  const { get, proxy } = tunnel([['']]);
  assert.ok((await failure(get(SITE, { proxyAuth }), Code.RecvError, /proxy\.test/)).fromProxy);
  assert.is(proxy.peers.length, 1);
});

test('a proxy that challenges for ever is given up', async () => {
  for (const offer of ['Basic realm="p"', 'NTLM', 'Digest realm="p", nonce="n", stale=true']) {
    const { get, proxy } = tunnel([[challenge('Connection: close\r\n\r\n', offer)]]);
    await failure(get(SITE, { proxyAuth }), Code.CouldNotConnect, /407/);
    assert.ok(proxy.peers.length <= 10);
  }
});

test('an endless answer hits a limit', async () => {
  const endless = (start, piece) =>
    behindProxy(function* (peer) {
      yield* peer.line('\r\n\r\n');
      for (peer.send(start); ; yield* peer.drain()) peer.send(piece.repeat(100));
    }).get(SITE, { proxyTunnel: true, proxyAuth });
  await failure(endless('', 'HTTP/1.1 100 Wait\r\n\r\n'), Code.RecvError, /maxHeaderBytes/);
  await failure(
    endless(challenge('Transfer-Encoding: chunked\r\n\r\n'), '8\r\n12345678\r\n'),
    Code.CouldNotConnect,
    /407/,
  );
});

test('the PROXY line goes first, inside any tunnel', async () => {
  const { get, proxy } = tunnel([OPEN]);
  const { localAddress, localPort } = (await get(SITE, { haproxy: true })).info;
  assert.match(proxy.peers[0].transcript, `\r\n\r\nPROXY TCP4 ${localAddress} ${proxy.ip} ${localPort} 1080\r\nGET /`);
  await get(SITE, { haproxy: 'fd00::7' });
  assert.match(proxy.peers[1].transcript, 'PROXY TCP6 fd00::7 fd00::7 ');
});

test('an FTP URL goes to an HTTP proxy whole, unless TLS is required', async () => {
  const { get, heads } = tunnel([['HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n']]);
  assert.is((await get('ftp://site.test/file', { proxyTunnel: false })).status, 403);
  await failure(get('ftp://site.test/file', { proxyTunnel: false, startTls: 'require' }), Code.CouldNotConnect);
  assert.equal(
    heads.map((head) => head.split(' HTTP')[0]),
    ['GET ftp://site.test/file', 'CONNECT site.test:21'],
  );
  assert.match(heads[0], '\r\nHost: site.test:21\r\n');
});

test('connectTo makes a tunnel only if it leads elsewhere', async () => {
  const { get, heads } = tunnel([['HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n']]);
  await get(SITE, { proxyTunnel: false, connectTo: ['::SITE.test:80', '::other.test:81'] });
  await failure(get(SITE, { proxyTunnel: false, connectTo: ['::other.test:81'] }), Code.CouldNotConnect);
  assert.equal(
    heads.map((head) => head.split(' HTTP')[0]),
    [`GET ${SITE}`, 'CONNECT other.test:81'],
  );
});

test('a damaged answer ends in a response or a TransferError', async () => {
  const samples = [
    OPEN,
    challenge('Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n', 'Digest realm="p", nonce="n"'),
  ];
  await fuzzAsync(samples, (bytes) => tunnel([[bytes]]).get(SITE, { proxyAuth }));
});

test('nothing in connectTo can break the CONNECT line', async () => {
  const { get, heads } = tunnel([OPEN]);
  for (const host of ['b\r\nX', 'b c', 'b\0', 'b/c', 'u@b', 'b%\u010a', 'b%0d%0a', '[::2%\n]', '[::2\r\nX: y]']) {
    const options = { connectTo: [`::${host}:80`], proxyHeaders: { Host: 'b' } };
    await failure(get(SITE, options), Code.OptionSyntax, /^connectTo [^\r\n]+$/);
  }
  assert.equal(heads, []);
  await get(SITE, { connectTo: ['::[fe80::2%25eth0]:80'] });
});

test.run();
