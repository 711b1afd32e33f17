// WebSocket against the `ws` package, on real sockets.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { Code, toFile, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocketServer } from 'ws';
import { certificates } from '../../../support/certificates.js';
import { failure } from '../../../support/failure.js';
import { scratchFolder } from '../../../support/scratch.js';
import { httpServer, listen } from '../../../support/servers.js';

const tls = { ca: certificates().authority.cert };
const echo = (socket) => socket.on('message', (data, binary) => socket.send(data, { binary }));

function serve(onSocket, { scheme = 'ws', ...options } = {}) {
  const server = scheme === 'wss' ? createSecureServer(certificates().server) : createServer();
  new WebSocketServer({ server, ...options }).on('connection', onSocket);
  return listen(server, { scheme });
}

/** Sends the messages, and closes once as many have come back. Gives those. */
async function echoed(url, messages, options) {
  const received = [];
  const webSocket = {
    onOpen: (channel) => messages.forEach((message) => channel.send(message)),
    onMessage: (message, channel) => received.push(message) === messages.length && channel.close(),
  };
  await transfer(url, { tls, webSocket, ...options });
  return received;
}

for (const scheme of ['ws', 'wss']) {
  test(`${scheme}: text and bytes come back as they were sent, at each size of length field`, async () => {
    const { url } = await serve(echo, { scheme });
    const bytes = [0, 1, 2, 3, 125, 126, 127, 65_535, 65_536, 3_000_001].map((size) => randomBytes(size));
    const messages = ['', '\ufeffgrüße 😀', 'é'.repeat(200_000), ...bytes];
    const received = await echoed(url, messages);
    assert.equal(received.slice(0, 3), messages.slice(0, 3));
    bytes.forEach((sent, index) => assert.ok(sent.equals(received[3 + index]), `${sent.length} bytes`));
  });

  test(`${scheme}: an HTTP proxy is asked for a tunnel`, async () => {
    const { url, port } = await serve(echo, { scheme });
    const proxy = await httpServer();
    const asked = [];
    proxy.server.on('connect', (request, socket) => {
      asked.push(request.url);
      const onward = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 Open\r\n\r\n'));
      socket.pipe(onward.on('error', () => socket.destroy())).pipe(socket);
    });
    assert.equal(await echoed(url, ['through'], { proxy: proxy.url }), ['through']);
    assert.equal(asked, [`127.0.0.1:${port}`]);
  });
}

test('the server sees the subprotocols, a message made of fragments, a ping, and the reason for closing', async () => {
  const seen = [];
  let closed;
  const onSocket = (socket) => {
    socket.on('message', (data, binary) => seen.push(`${data} ${binary}`));
    closed = once(socket, 'close');
  };
  const { url } = await serve(onSocket, { handleProtocols: (offered) => [...offered].at(-1) });
  const onOpen = (channel) => {
    seen.push(channel.protocol);
    channel.sendFragment('a');
    channel.ping('between');
    channel.sendFragment('b');
    channel.send('c');
  };
  const onPong = (data, channel) => channel.close(4000, `${data} é`);
  const { status } = await transfer(url, { webSocket: { protocols: ['one', 'two'], onOpen, onPong } });
  assert.is(status, 101);
  assert.is(String(await closed), '4000,between é');
  assert.equal(seen, ['two', 'abc false']);
});

test('a ping is answered, and without onMessage the messages go to the content handler', async () => {
  const { url } = await serve((socket) => {
    socket.send('one ', { fin: false });
    socket.ping('two');
    socket.on('pong', (data) => {
      socket.send(data);
      socket.close(1000);
    });
  });
  const path = join(scratchFolder(), 'messages');
  await transfer(url, { content: toFile(path) });
  assert.is(readFileSync(path, 'utf8'), 'one two');
});

test('a sender that heeds onDrain moves 20 MB with little queued', async () => {
  let received = 0;
  const { url } = await serve((socket) => socket.on('message', (data) => (received += data.length)));
  const piece = Buffer.alloc(10_000);
  let [left, mostQueued] = [2000, 0];
  const pump = (channel) => {
    for (let room = true; room && left > 0; left--) room = channel.send(piece);
    mostQueued = Math.max(mostQueued, channel.bufferedBytes);
    if (left === 0) channel.close();
  };
  await transfer(url, { webSocket: { onOpen: pump, onDrain: pump } });
  assert.is(received, 20_000_000);
  assert.ok(mostQueued < 80_000);
});

test('a body is sent as binary messages', async () => {
  const body = randomBytes(1_000_000);
  const { url } = await serve((socket) => {
    let size = 0;
    echo(socket).on('message', (data) => (size += data.length) === body.length && socket.close());
  });
  assert.ok(body.equals((await transfer(url, { body })).content));
});

test('a refused upgrade is an error that carries the status', async () => {
  const { url } = await serve(echo, { verifyClient: () => false });
  const error = await failure(transfer(url), Code.HttpReturnedError, /upgrade to websocket, with status 401/);
  assert.is(error.response.status, 401);
});

test.run();
