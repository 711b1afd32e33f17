import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../../support/failure.js';
import { simClient } from '../../../support/sim-client.js';
import { httpScript } from '../../../support/sim-http.js';
import { Http2Peer } from '../../../support/sim-http2.js';
import { answeringSite, echo, ORIGIN, scriptedSite, textOf, times } from './site.js';

/** A site whose first connection runs `script`, and whose others echo. */
const troubledSite = (script, options) => scriptedSite((h2, index) => (index === 0 ? script(h2) : echo(h2)), options);

function startAnswer(h2, id, headers = {}) {
  h2.headers(id, { ':status': 200, ...headers });
  h2.send('DATA', 0, id, 'so far');
}

test('an abort, a timeout, a limit and a callback that throws each reset only their own stream', async () => {
  const { get, sent, server } = answeringSite((request, h2) =>
    request.path === '/' ? startAnswer(h2, request.id) : { body: 'fine', delayMs: 500 },
  );
  const controller = new AbortController();
  const fine = textOf(get('/fine'));
  await Promise.all([
    failure(get('/', { signal: controller.signal, onData: () => controller.abort() }), Code.AbortedByCallback),
    failure(get('/', { timeoutMs: 50 }), Code.OperationTimedOut),
    failure(get('/', { maxBodyBytes: 3 }), Code.FileSizeExceeded),
    failure(get('/', { onData: () => assert.unreachable() }), Code.WriteError),
    failure(get('/', { onHeader: () => assert.unreachable() }), Code.WriteError),
  ]);
  assert.is(await fine, 'fine');
  const resets = (await sent('RST_STREAM')).map(({ streamId, reason }) => `${streamId} ${reason}`);
  assert.equal(resets.sort(), ['11 CANCEL', '3 CANCEL', '5 CANCEL', '7 CANCEL', '9 CANCEL']);
  assert.is(server.sessions.length, 1);
});

test('frames that cross a reset are dropped, and their headers still enter the table', async () => {
  const { get } = scriptedSite(function* (h2) {
    yield* h2.until('RST_STREAM');
    startAnswer(h2, 1, { 'x-kept': 'yes' });
    h2.reset(1, 'CANCEL');
    h2.respond(yield* h2.request(), { headers: { 'x-kept': 'yes' } });
  });
  await failure(get('/', { timeoutMs: 50 }), Code.OperationTimedOut);
  const { headers, info } = await get();
  assert.equal([headers.get('x-kept'), info.connectionReused], ['yes', true]);
});

test('after GOAWAY the streams that it names finish, and the others are repeated, whatever their method', async () => {
  const { get, server, sim } = troubledSite(function* (h2) {
    const first = yield* h2.request();
    yield* h2.request();
    h2.goAway(1);
    yield* h2.peer.sleep(50);
    h2.respond(first, { body: 'old' });
  });
  const responses = await Promise.all([get(), get('/', { body: 'posted' })]);
  assert.equal(
    responses.map(({ content, info }) => `${content} ${info.retries}`),
    ['old 0', 'posted 1'],
  );
  await sim.sleep(100);
  assert.equal(
    server.peers.map(({ ending }) => ending),
    ['close-notify', undefined],
  );
});

test('the streams that one GOAWAY turns away share one new connection', async () => {
  const { get, server } = troubledSite(function* (h2) {
    while (h2.streams.size < 50) yield* h2.request();
    h2.goAway(0);
  });
  await Promise.all(times(50, () => get()));
  assert.is(server.sessions.length, 2);
});

test('a server that takes only a few requests on each connection gets them all in the end', async () => {
  const { get } = scriptedSite(function* (h2) {
    for (let count = 0; count < 3; count++) h2.respond(yield* h2.request());
    h2.goAway(5);
  });
  await Promise.all(times(100, () => get('/', { body: 'posted' })));
});

test('a refused stream is repeated on a new connection', async () => {
  const { get } = troubledSite(function* (h2) {
    h2.reset((yield* h2.request()).id, 'REFUSED_STREAM');
  });
  assert.is(await textOf(get('/', { body: 'posted' })), 'posted');
});

test('a server that turns everything away is tried six times, or once without autoRetry', async () => {
  const refusals = [
    [(h2, id) => h2.reset(id, 'REFUSED_STREAM'), /REFUSED_STREAM/, undefined],
    [(h2) => h2.goAway(0), /GOAWAY \(NO_ERROR\)/, true],
  ];
  for (const [refuse, message, connectionFull] of refusals) {
    const { get, server } = answeringSite(({ id }, h2) => refuse(h2, id));
    await failure(get(), Code.RecvError, message);
    assert.is(server.requests.length, 6);
    const error = await failure(get('/', { autoRetry: false }), Code.RecvError, message);
    assert.is(error.connectionFull, connectionFull);
    assert.is(server.requests.length, 7);
  }
});

test('a body that cannot be read again is not repeated in part', async () => {
  const { get } = troubledSite(function* (h2) {
    h2.reset((yield* h2.request()).id, 'REFUSED_STREAM');
  });
  await failure(get('/', { body: ['once'].values() }), Code.SendFailRewind);
});

test('a POST that GOAWAY covers is repeated for HTTP_1_1_REQUIRED only if no other stream can be meant', async () => {
  for (const others of [0, 1]) {
    const { sim, get } = simClient();
    const repeated = [];
    function* script(peer) {
      if (peer.tls.alpn !== 'h2') return yield* httpScript({}, repeated)(peer);
      const h2 = new Http2Peer(peer);
      yield* h2.greet();
      let last;
      for (let count = 0; count <= others; count++) last = yield* h2.request();
      h2.goAway(last.id, 'HTTP_1_1_REQUIRED');
      peer.close();
    }
    sim.serve('site.test:443', script, { tls: { alpn: ['h2', 'http/1.1'] } });
    await Promise.allSettled([get(ORIGIN, { body: 'posted' }), ...times(others, () => get(ORIGIN))]);
    assert.equal(
      repeated.map(({ method }) => method),
      [others ? 'GET' : 'POST'],
    );
  }
});

test('HTTP_1_1_REQUIRED, for a stream or the connection, repeats the request in HTTP/1.1', async () => {
  for (const refuse of [(h2) => h2.reset(1, 'HTTP_1_1_REQUIRED'), (h2) => h2.goAway(0, 'HTTP_1_1_REQUIRED')]) {
    const { sim, get } = simClient();
    function* script(peer) {
      if (peer.tls.alpn !== 'h2') return yield* httpScript(({ body }) => ({ body }))(peer);
      const h2 = new Http2Peer(peer);
      yield* h2.greet();
      yield* h2.request();
      refuse(h2);
      yield* h2.linger();
    }
    sim.serve('site.test:443', script, { tls: { alpn: ['h2', 'http/1.1'] } });
    const { httpVersion, content } = await get(ORIGIN, { body: 'posted' });
    assert.equal([httpVersion, String(content)], ['1.1', 'posted']);
  }
});

test('a body that is cut in any way is an error with the bytes so far, and is not repeated', async () => {
  const cuts = [
    [(h2) => h2.reset(1, 'INTERNAL_ERROR'), Code.Http2Stream, /INTERNAL_ERROR/],
    [(h2) => h2.reset(1, 'REFUSED_STREAM'), Code.Http2Stream, /REFUSED_STREAM/],
    [(h2) => h2.reset(1, 'NO_ERROR'), Code.PartialFile],
    [(h2) => h2.send('DATA', 1, 1), Code.PartialFile, /4 bytes still to come/],
    [(h2) => h2.goAway(0), Code.Http2, /GOAWAY/],
    [(h2) => h2.peer.close(), Code.PartialFile],
    [(h2) => h2.peer.reset(), Code.RecvError],
    [(h2) => (h2.send('GOAWAY', 0, 0, '\0\0\0\x01\0\0\0\x0bwhy'), h2.peer.close()), Code.Http2, /CALM, "why"/],
  ];
  for (const [cut, code, message] of cuts) {
    const { get } = troubledSite(function* (h2) {
      startAnswer(h2, (yield* h2.request()).id, { 'content-length': 10 });
      yield* h2.peer.sleep(10);
      cut(h2);
    });
    assert.is(String((await failure(get(), code, message)).response.content), 'so far');
  }
});

test('an answer that comes before the upload is through stands, with or without a reset', async () => {
  for (const [status, resets] of [
    [200, true],
    [413, true],
    [413, false],
  ]) {
    const { get } = scriptedSite(function* (h2) {
      h2.credits = false;
      h2.respond(yield* h2.head(), { status, body: 'enough' });
      if (resets) h2.reset(1, 'NO_ERROR');
    });
    const response = await get('/', { body: Buffer.alloc(500_000) });
    assert.equal([response.status, String(response.content)], [status, 'enough']);
  }
});

test('a refusal ends an upload whose last bytes have been read, and wait for credit', async () => {
  for (const size of [65_536, 100_000]) {
    const { get, sent } = scriptedSite(function* (h2) {
      h2.credits = false;
      const { id } = yield* h2.head();
      yield* h2.peer.sleep(10);
      h2.headers(id, { ':status': 413 }, true);
    });
    assert.is((await get('/', { body: Buffer.alloc(size), timeoutMs: 1000 })).status, 413);
    assert.is((await sent('RST_STREAM')).length, 1);
  }
});

test('a complete answer outlives its connection, also for a transfer that is held back', async () => {
  const { get } = scriptedSite(function* (h2) {
    h2.respond(yield* h2.request(), { body: Buffer.alloc(200_000) });
    h2.peer.close();
  });
  assert.is((await get('/', { maxReceiveRate: 50_000 })).content.length, 200_000);
});

test('on a stale connection, GET is repeated and POST is not', async () => {
  const { get } = troubledSite(function* (h2) {
    h2.respond(yield* h2.request());
    for (let count = 0; count < 2; count++) yield* h2.request();
    h2.peer.close();
  });
  await get();
  const [again] = await Promise.all([textOf(get('/again')), failure(get('/', { body: 'x' }), Code.GotNothing)]);
  assert.is(again, '/again');
});

test('a connection that is dropped in silence costs one timeout, and is sent no other request', async () => {
  for (const midBody of [false, true]) {
    for (const pauseMs of [0, 5000]) {
      const { get, sim } = troubledSite(function* (h2) {
        h2.respond(yield* h2.request());
        if (midBody) startAnswer(h2, (yield* h2.request()).id);
        yield* h2.peer.sleep(Infinity);
      });
      await get();
      await failure(get('/', { timeoutMs: 300 }), Code.OperationTimedOut);
      await sim.sleep(pauseMs);
      const posts = times(3, () => textOf(get('/', { body: ['once'].values(), timeoutMs: 300 })));
      assert.equal(await Promise.all(posts), ['once', 'once', 'once']);
    }
  }
});

test('a server that is only slow answers a PING, and keeps its connection', async () => {
  const { get, server, sent } = answeringSite(({ path }) => (path === '/slow' ? undefined : {}), {
    simulation: { latencyMs: 80 },
  });
  await get();
  await failure(get('/slow', { timeoutMs: 10 }), Code.OperationTimedOut);
  assert.equal(await sent('PING'), []);
  await failure(get('/slow', { timeoutMs: 3000 }), Code.OperationTimedOut);
  const { info } = await get();
  assert.equal([info.retries, server.sessions.length, (await sent('PING')).length], [0, 1, 1]);
  assert.ok(info.timings.total < 400, `${info.timings.total} ms`);
});

test('ENHANCE_YOUR_CALM retires a busy connection, and only an idempotent request is repeated', async () => {
  const { get, server } = troubledSite(function* (h2) {
    h2.respond(yield* h2.request());
    for (;;) h2.reset((yield* h2.request()).id, 'ENHANCE_YOUR_CALM');
  });
  await get();
  const post = (options) => failure(get('/', { body: 'a', ...options }), Code.Http2Stream, /CALM/);
  const [again] = await Promise.all([get('/again'), post(), post({ retryUnsafe: true })]);
  assert.equal([String(again.content), await textOf(get('/', { body: 'b' }))], ['/again', 'b']);
  assert.is(server.sessions.length, 2);
});

test('a server that says ENHANCE_YOUR_CALM to everything is not asked again', async () => {
  const { get, server } = answeringSite(({ id }, h2) => h2.reset(id, 'ENHANCE_YOUR_CALM'));
  await Promise.all(times(5, () => failure(get(), Code.Http2Stream, /CALM/)));
  assert.is(server.requests.length, 5);
});

test('an idle connection that got GOAWAY is not used again', async () => {
  const { get, server, sim } = scriptedSite(echo);
  await get();
  server.sessions[0].goAway(1);
  await sim.sleep(10);
  const { info } = await get();
  assert.equal([info.retries, info.connectionReused], [0, false]);
});

test('closing sends GOAWAY, and then close_notify', async () => {
  for (const options of [{}, { forbidReuse: true }]) {
    const { get, multi, sent, server } = scriptedSite(echo);
    await get('/', options);
    if (!options.forbidReuse) await multi.shutdown();
    assert.equal(
      (await sent('GOAWAY')).map(({ reason }) => reason),
      ['NO_ERROR'],
    );
    assert.is(server.peers[0].ending, 'close-notify');
  }
});

test.run();
