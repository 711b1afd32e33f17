// HTTP/2 against node:http2, on real sockets.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, createSecureServer, createServer } from 'node:http2';
import { connect } from 'node:net';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../../../support/certificates.js';
import { failure } from '../../../support/failure.js';
import { httpServer, listen } from '../../../support/servers.js';
import { textOf, times } from './site.js';

const tls = { ca: certificates().authority.cert };

function echo(stream, headers) {
  stream.respond({ ':status': 200 });
  if (headers[':method'] === 'GET') stream.end(headers[':path']);
  else stream.pipe(stream);
}

async function site(onStream, { scheme = 'https', multi: multiOptions, ...options } = {}) {
  const server =
    scheme === 'https' ? createSecureServer({ ...certificates().server, ...options }) : createServer(options);
  server.on('stream', (stream, headers) =>
    onStream(
      stream.on('error', () => {}),
      headers,
    ),
  );
  const listening = await listen(server, { scheme });
  const multi = new Multi(multiOptions);
  const httpVersion = scheme === 'https' ? undefined : '2-prior-knowledge';
  return {
    ...listening,
    multi,
    get: (path, more) => multi.transfer(listening.url + path, { tls, httpVersion, ...more }),
  };
}

for (const scheme of ['https', 'http']) {
  test(`${scheme}: 1,000 requests keep to the server's limit on one connection`, async () => {
    const options = { scheme, settings: { maxConcurrentStreams: 30 }, multi: { maxHostConnections: 1 } };
    const { get, sockets } = await site(echo, options);
    const responses = await Promise.all(times(1000, (index) => get(`/${index}`)));
    assert.ok(responses.every(({ content, info }, index) => String(content) === `/${index}` && info.retries === 0));
    assert.equal([responses[0].httpVersion, sockets.length], ['2', 1]);
  });

  test(`${scheme}: large bodies flow both ways at once, with padding`, async () => {
    const { get } = await site(echo, { scheme, paddingStrategy: constants.PADDING_STRATEGY_MAX });
    const bodies = times(3, () => randomBytes(3_000_000));
    const responses = await Promise.all(bodies.map((body) => get('/', { body })));
    assert.ok(responses.every(({ content }, index) => content.equals(bodies[index])));
  });
}

test('large downloads get through a server that turns streams away while its memory is full', async () => {
  const body = Buffer.alloc(1024 * 1024);
  const { get } = await site((stream) => (stream.respond(), stream.end(body)), { scheme: 'http', maxSessionMemory: 2 });
  await Promise.all(
    times(4, async () => {
      for (let count = 0; count < 3; count++) assert.is((await get('/')).content.length, body.length);
    }),
  );
});

test('every byte that a header may hold, large heads, 1xx heads and trailers go both ways', async () => {
  const printable = String.fromCharCode(...times(94, (index) => 33 + index), ...times(128, (index) => 128 + index));
  // Among common letters, each rare one is sent in the Huffman code too.
  const value = [...printable].join('e'.repeat(100));
  const { get } = await site((stream, headers) => {
    stream.additionalHeaders({ ':status': 103 });
    stream.resume().on('trailers', (trailers) => {
      stream.respond({ ':status': 200, 'x-back': headers['x-all'] }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'x-sum': trailers['x-sum'] })).end('ok');
    });
  });
  const options = { headers: { 'X-All': value }, body: ['a'].values(), trailers: () => ({ 'X-Sum': '1' }) };
  const { headers, trailers } = await get('/', options);
  assert.ok(headers.get('x-back') === value);
  assert.is(trailers.get('x-sum'), '1');
});

test('the server sees a cancelled stream as CANCEL, no push allowed, and GOAWAY at the end', async () => {
  let [pushAllowed, closed, left] = [];
  const { get, multi, sockets } = await site((stream) => {
    [pushAllowed, left] = [stream.pushAllowed, once(stream.session, 'goaway')];
    closed = new Promise((resolve) => stream.on('close', () => resolve(stream.rstCode)));
    stream.write('endless');
  });
  await failure(get('/', { maxBodyBytes: 1 }), Code.FileSizeExceeded);
  sockets[0].ref();
  assert.equal([await closed, pushAllowed], [constants.NGHTTP2_CANCEL, false]);
  multi.close();
  assert.is((await left)[0], constants.NGHTTP2_NO_ERROR);
});

test('nothing is lost or done twice when the server closes each session after 40 requests', async () => {
  const seen = [];
  const { get } = await site(
    (stream, headers) => {
      echo(stream, headers);
      if (seen.push(headers[':path']) % 40 === 0) stream.session.close();
    },
    { multi: { maxHostConnections: 2 } },
  );
  const texts = await Promise.all(times(400, (index) => textOf(get(`/${index}`, { body: `${index}` }))));
  assert.equal(texts, times(400, String));
  assert.is(seen.length, 400);
});

test('streams share one tunnel through a proxy', async () => {
  const { get, port } = await site(echo);
  const proxy = await httpServer();
  proxy.server.on('connect', (_request, socket) => {
    const onward = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 Open\r\n\r\n'));
    socket.pipe(onward.unref().on('error', () => socket.destroy())).pipe(socket);
  });
  const texts = await Promise.all(times(20, (index) => textOf(get(`/${index}`, { proxy: proxy.url }))));
  assert.equal([texts, proxy.sockets.length], [times(20, (index) => `/${index}`), 1]);
});

test.run();
