import { createHash } from 'node:crypto';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { VERSION } from '../../../include-types/index.js';
import { failure } from '../../support/failure.js';
import { simClient } from '../../support/sim-client.js';
import { serveHttp } from '../../support/sim-http.js';
import { converse, againstCannedReply, replay } from '../../support/transcript.js';

const url = 'rtsp://host.test:99/cam';
const says = (...lines) => ['C', `${lines.join('\r\n')}\r\n\r\n`];
const ok = (sequence, ...lines) => ['S', `${['RTSP/1.0 200 OK', `CSeq: ${sequence}`, ...lines].join('\r\n')}\r\n\r\n`];
const answered = (text, options) => againstCannedReply([text], url, options);

function camera(answer) {
  const { sim, get } = simClient();
  const server = serveHttp(sim, 'rtsp://host.test:99', answer);
  return { server, ask: (options) => get(url, options) };
}

const echo = ({ headers }) => ok(headers.cseq)[1];

test('the default request is OPTIONS *', async () => {
  const request = says('OPTIONS * RTSP/1.0', 'CSeq: 1', `User-Agent: hawser/${VERSION}`);
  const { status, headers, httpVersion, info } = await replay(url, {}, [request, ok(1, 'Public: PLAY')]);
  assert.equal([status, headers.get('public'), httpVersion, info.method], [200, 'PLAY', undefined, 'OPTIONS']);
  assert.is(info.requestBytes, request[1].length);
  assert.is(info.headerBytes, ok(1, 'Public: PLAY')[1].length);
});

test('DESCRIBE asks for SDP and gives the body, behind any 1xx', async () => {
  const { content } = await replay(`${url}?a=1#part`, { method: 'DESCRIBE', userAgent: '' }, [
    says(`DESCRIBE ${url}?a=1 RTSP/1.0`, 'CSeq: 1', 'Accept: application/sdp'),
    ['S', 'RTSP/1.0 100 Continue\r\n\r\n'],
    ok(1, 'Content-Length: 8'),
    ['S', '$v=0\r\n\r\n'],
  ]);
  assert.is(String(content), '$v=0\r\n\r\n');
});

test('the requests of a session count up on one connection', async () => {
  const transport = 'RTP/AVP;unicast;client_port=4588-4589';
  const transcript = [
    says(`SETUP ${url}/track1 RTSP/1.0`, 'CSeq: 1', `Transport: ${transport}`),
    ok(1, 'Session: a$1 ;timeout=60'),
    says(`PLAY ${url} RTSP/1.0`, 'CSeq: 2', 'Session: a$1', 'Range: npt=10-'),
    ok(2, 'Session: a$1'),
    says(`PAUSE ${url} RTSP/1.0`, 'CSeq: 70', 'Session: a$1'),
    ok(70),
    says(`TEARDOWN ${url} RTSP/1.0`, 'CSeq: 71', 'Session: a$1'),
    ok(71),
  ];
  await converse(transcript, async (multi) => {
    const ask = (method, rtsp, options) => multi.transfer(url, { method, rtsp, userAgent: '', ...options });
    const setUp = await ask('SETUP', { transport, streamUri: `${url}/track1` });
    const { sessionId } = setUp.info;
    assert.is(sessionId, 'a$1');
    await ask('PLAY', { sessionId, transport }, { range: 'npt=10-' });
    await ask('PAUSE', { sessionId, sequence: 70 });
    await ask('TEARDOWN', { sessionId: setUp.headers.get('session') });
  });
});

test('a body goes with its length and the type of its method, whether or not its size is known', async () => {
  const { server, ask } = camera(echo);
  await ask({ method: 'ANNOUNCE', body: 'v=0' });
  await ask({ method: 'SET_PARAMETER', body: ['a: ', '1'] });
  await ask({ method: 'GET_PARAMETER', body: 'a', headers: { 'Content-Type': 'text/plain' } });
  await ask({ method: 'GET_PARAMETER' });
  assert.equal(
    server.requests.map(({ headers, body }) => [headers['content-type'], headers['content-length'], String(body)]),
    [
      ['application/sdp', '3', 'v=0'],
      ['text/parameters', '4', 'a: 1'],
      ['text/plain', '1', 'a'],
      [undefined, undefined, ''],
    ],
  );
});

test('headers are added, replaced and removed, and a time condition is sent', async () => {
  const headers = { Accept: 'application/mheg', 'User-Agent': null, Require: 'x' };
  const options = { method: 'DESCRIBE', headers, timeCondition: { modifiedSince: new Date(0) } };
  const since = 'If-Modified-Since: Thu, 01 Jan 1970 00:00:00 GMT';
  const { info } = await replay(url, options, [
    says(`DESCRIBE ${url} RTSP/1.0`, 'CSeq: 1', since, 'Accept: application/mheg', 'Require: x'),
    ['S', 'RTSP/1.0 304 Not Modified\r\nCSeq: 1\r\n\r\n'],
  ]);
  assert.is(info.conditionUnmet, true);
});

test('a request that cannot be made is refused before a connection is', async () => {
  const { server, ask } = camera(echo);
  for (const [options, message] of [
    [{ method: 'PLAY' }, /PLAY needs rtsp.sessionId/],
    [{ method: 'SETUP' }, /SETUP needs rtsp.transport/],
    [{ body: 'a' }, /a body needs a method/],
    [{ headers: { Session: '1' } }, /rtsp.sessionId/],
    [{ headers: { 'content-length': 1 } }, /comes from body/],
    [{ method: 'OPTIONS * RTSP/1.0\r\nX:' }, /the method contains/],
    [{ rtsp: { streamUri: 'a b' } }, /rtsp.streamUri contains/],
    [{ range: 'npt=0-\r\nX: 1' }, /Range contains CR/],
    [{ headers: { A: 'b\nc' } }, /A contains CR/],
  ]) {
    await failure(ask(options), Code.BadFunctionArgument, message);
  }
  await failure(ask({ headers: { CSeq: 4 } }), Code.RtspCseqError, /rtsp.sequence/);
  assert.throws(() => ask({ rtsp: { sessionId: 'a\r\nb' } }), /rtsp.sessionId/);
  assert.is(server.peers.length, 0);
});

test('an answer to another request, or for another session, is an error', async () => {
  const error = await failure(answered(ok(2)[1]), Code.RtspCseqError, /request 1 has the CSeq "2"/);
  assert.is(error.response.status, 200);
  await failure(answered('RTSP/1.0 200 OK\r\n\r\n'), Code.RtspCseqError, /no CSeq/);
  await failure(answered(ok(1, 'CSeq: 2')[1]), Code.RtspCseqError);
  const options = { method: 'PLAY', rtsp: { sessionId: 'ab' } };
  await failure(answered(ok(1, 'Session: abc')[1], options), Code.RtspSessionError, /"abc", not for "ab"/);
});

test('an answer that is missing, cut, malformed or too large has its own code', async () => {
  await failure(answered(''), Code.GotNothing);
  await failure(answered('RTSP/1.0 200 OK\r\nCS'), Code.PartialFile, /inside the head/);
  const cut = await failure(answered(`${ok(1, 'Content-Length: 5')[1]}ab`), Code.PartialFile, /3 bytes/);
  assert.is(String(cut.response.content), 'ab');
  await failure(answered('HTTP/1.1 400 Bad Request\r\n\r\n'), Code.WeirdServerReply, /RTSP status line/);
  await failure(answered(ok(1, 'Transfer-Encoding: chunked')[1]), Code.WeirdServerReply, /chunked/);
  await failure(answered(ok(1, `A: ${'a'.repeat(200)}`)[1], { maxHeaderLineBytes: 100 }), Code.TooLarge);
  await failure(answered(ok(1, 'Content-Length: 5')[1], { maxBodyBytes: 4 }), Code.FileSizeExceeded);
});

test('a refusal is a response, or with failOnError an error that keeps the connection', async () => {
  const refusal = ({ headers }) => `RTSP/1.0 454 No\r\nCSeq: ${headers.cseq}\r\nContent-Length: 2\r\n\r\nno`;
  const { server, ask } = camera(refusal);
  await failure(ask({ failOnError: true }), Code.HttpReturnedError, /454/);
  const { status, content } = await ask({ method: 'PLAY', rtsp: { sessionId: 'a', packets: Infinity } });
  assert.equal([status, String(content), server.peers.length], [454, 'no', 1]);
});

test('a silent server is given up on after replyTimeoutMs, and its connection is not used again', async () => {
  const { server, ask } = camera((request) => (server.requests.length > 1 ? echo(request) : undefined));
  await failure(ask({ replyTimeoutMs: 500 }), Code.OperationTimedOut, /replyTimeoutMs/);
  assert.is((await ask()).info.connectionReused, false);
});

test('a connection that dies as it is reused costs OPTIONS a retry, and SETUP an error', async () => {
  const { ask } = camera((request, peer) => (request.headers.cseq === '1' ? echo(request) : peer.close()));
  await ask();
  assert.is((await ask()).info.retries, 1);
  await failure(ask({ method: 'SETUP', rtsp: { transport: 'RTP/AVP' } }), Code.GotNothing);
});

test('after Connection: close the next request has a new connection', async () => {
  const { server, ask } = camera(({ headers }) => ok(headers.cseq, 'Connection: close')[1]);
  await ask();
  await ask();
  assert.is(server.peers.length, 2);
});

test('a Digest challenge is answered for the stream URI, with the body once more', async () => {
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  const due = md5(`${md5('anna:cam:secret')}:n:${md5(`ANNOUNCE:${url}`)}`);
  const challenge = 'WWW-Authenticate: Digest realm="cam", nonce="n"\r\nContent-Length: 2\r\n\r\nno';
  const { server, ask } = camera((request) =>
    request.headers.authorization?.includes(due)
      ? echo(request)
      : `RTSP/1.0 401 Unauthorized\r\nCSeq: ${request.headers.cseq}\r\n${challenge}`,
  );
  const announce = (password) =>
    ask({ method: 'ANNOUNCE', body: ['v=0'], rtsp: { sequence: 5 }, auth: { user: 'anna', password, methods: 'any' } });
  const { status, content } = await announce('secret');
  assert.equal([status, String(content)], [200, '']);
  assert.equal(
    server.requests.map(({ headers, body }) => `${headers.cseq} ${body}`),
    ['5 v=0', '6 v=0'],
  );
  assert.is((await announce('wrong')).status, 401);
});

test.run();
