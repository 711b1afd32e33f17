import { Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { simClient } from '../../../support/sim-client.js';
import { serveHttp } from '../../../support/sim-http.js';
import { acceptance, closeFrame, FINAL, frame, siteSaying, TEXT, webSocketSite } from './site.js';

test('the request is a GET that offers version 13 and the subprotocols, with a new key each time', async () => {
  const { open, requests } = siteSaying([closeFrame()]);
  await open({ protocols: ['a', 'b'] }, { userAgent: 'me', headers: { Origin: 'http://here.test' } });
  await open();
  const [first, second] = requests.map(({ headers }) => headers['sec-websocket-key']);
  assert.equal(requests[0].head.trim().split('\r\n'), [
    'GET /chat HTTP/1.1',
    'Host: site.test',
    'User-Agent: me',
    'Accept: */*',
    'Upgrade: websocket',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${first}`,
    'Sec-WebSocket-Protocol: a, b',
    'Origin: http://here.test',
    'Connection: Upgrade',
  ]);
  assert.is(Buffer.from(first, 'base64').length, 16);
  assert.is.not(first, second);
});

test("the answer is held to a key and to subprotocols in the user's own headers", async () => {
  // The pair from RFC 6455, section 1.3.
  const answer = { 'Sec-WebSocket-Accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=', 'Sec-WebSocket-Protocol': 'Chat' };
  const headers = { 'Sec-WebSocket-Key': 'dGhlIHNhbXBsZSBub25jZQ==', 'Sec-WebSocket-Protocol': 'x, Chat' };
  let chosen;
  await siteSaying([closeFrame()], { headers: answer }).open(
    { onOpen: (each) => (chosen = each.protocol) },
    { headers },
  );
  assert.is(chosen, 'Chat');
});

test('a 101 that does not fit the offer fails before onOpen, and names what is wrong', async () => {
  const cases = [
    [{ Upgrade: 'h2c' }, /Upgrade header "h2c"/],
    [{ Upgrade: null }, /Upgrade header ""/],
    [{ Connection: 'keep-alive' }, /no Connection: Upgrade/],
    [{ 'Sec-WebSocket-Accept': 'wrong' }, /Sec-WebSocket-Accept/],
    [{ 'Sec-WebSocket-Accept': null }, /Sec-WebSocket-Accept/],
    [{ 'Sec-WebSocket-Extensions': 'permessage-deflate' }, /extension "permessage-deflate"/],
    [{ 'Sec-WebSocket-Protocol': 'other' }, /subprotocol "other"/],
  ];
  for (const [headers, message] of cases) {
    const webSocket = { protocols: ['mine'], onOpen: () => assert.unreachable() };
    await failure(siteSaying([], { headers }).open(webSocket), Code.WeirdServerReply, message);
  }
});

test('frames in the same read as the 101 count, and its headers may be in any case', async () => {
  const headers = { Upgrade: 'WebSocket', Connection: 'keep-alive, upgrade' };
  const { open } = webSocketSite(undefined, { headers, greeting: [frame(FINAL | TEXT, 'early'), closeFrame()] });
  assert.is(String((await open()).content), 'early');
});

test('the handshake follows redirects, answers challenges and carries cookies, and offers only HTTP/1.1', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://site.test', {
    status: 302,
    headers: { Location: 'https://site.test/b', 'Set-Cookie': 'a=1' },
  });
  const answer = (request) =>
    request.headers.authorization
      ? Buffer.concat([Buffer.from(acceptance(request)), frame(FINAL | TEXT, request.headers.cookie), closeFrame()])
      : { status: 401, headers: { 'WWW-Authenticate': 'Basic realm="r"' } };
  const secure = serveHttp(sim, 'https://site.test', answer, { tls: { alpn: ['h2', 'http/1.1'] } });
  const options = { auth: { user: 'u', password: 'p', methods: 'any' }, share: new Share({ cookies: true }) };
  assert.is(String((await get('wss://site.test/b', { ...options, cookie: 'b=2' })).content), 'b=2');
  assert.is(secure.peers[0].tls.alpn, 'http/1.1');

  await failure(get('ws://site.test/'), Code.HttpReturnedError, /status 302/);
  const redirected = get('ws://site.test/', { ...options, followRedirects: true });
  const { response } = await failure(redirected, Code.HttpReturnedError, /status 401/);
  assert.is(response.url, 'wss://site.test/b');
  assert.is(secure.requests.at(-1).headers.cookie, 'a=1');
});

test('a subprotocol that is no token is refused at the call', () => {
  assert.throws(() => simClient().get('ws://site.test/', { webSocket: { protocols: ['a\r\nX: y'] } }), /token/);
});

test.run();
