import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { Code, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, tcpServer } from '../support/servers.js';

const LINUX = process.platform === 'linux';

async function onUnixSocket(server, path = join(scratchFolder(), 'socket')) {
  server.on('connection', (socket) => socket.unref());
  await once(server.listen(path).unref(), 'listening');
  return path;
}

const saying = (word) => (request, response) => response.end(`${word} ${request.headers.host}`);
const mirror = () => httpServer(({ socket }, response) => response.end(`${socket.remoteAddress} ${socket.remotePort}`));

test("a Unix socket stands in for the URL's host, and each path has its own connections", async () => {
  const one = await onUnixSocket(createServer(saying('one')));
  const two = await onUnixSocket(createServer(saying('two')), LINUX ? `\0${one}` : undefined);
  for (const reused of [false, true]) {
    for (const [word, unixSocket] of Object.entries({ one, two })) {
      const { content, info } = await transfer('http://localhost:1/', { unixSocket });
      assert.equal([String(content), info.connectionReused], [`${word} localhost:1`, reused]);
    }
  }
});

test('TLS runs over a Unix socket', async () => {
  const { authority, server } = certificates();
  const unixSocket = await onUnixSocket(createSecureServer(server, saying('secure')));
  const { content } = await transfer('https://localhost:1/', { unixSocket, tls: { ca: authority.cert } });
  assert.is(String(content), 'secure localhost:1');
});

test('a Unix socket that is missing, or not allowed, is named', async () => {
  const unixSocket = join(scratchFolder(), 'socket');
  await failure(
    transfer('http://localhost:1/', { unixSocket }),
    Code.CouldNotConnect,
    `${unixSocket}: there is no such socket`,
  );
  const asked = [];
  const allowAddress = (...address) => !asked.push(address);
  await failure(
    transfer('http://localhost:1/', { unixSocket, allowAddress }),
    Code.CouldNotConnect,
    `refused ${unixSocket}`,
  );
  assert.equal(asked, [[unixSocket, 0]]);
  assert.throws(() => transfer('http://localhost:1/', { unixSocket: '' }), /"unixSocket" must be a path/);
});

test('localAddress is an address or the name of an interface', async () => {
  const { url, port } = await mirror();
  const [loopback] = Object.entries(networkInterfaces()).find(([, list]) => list.some(({ internal }) => internal));
  for (const [localAddress, seen] of [[loopback, '127.0.0.1'], ...(LINUX ? [['127.0.0.2', '127.0.0.2']] : [])]) {
    const { content, info } = await transfer(url, { localAddress });
    assert.equal([String(content), info.localAddress], [`${seen} ${info.localPort}`, seen]);
    assert.equal([info.remoteAddress, info.remotePort], ['127.0.0.1', port]);
  }
  for (const localAddress of ['nonesuch0', 'constructor', '192.0.2.1', '::1']) {
    await failure(transfer(url, { localAddress }), Code.InterfaceFailed);
  }
});

test('localPort takes the first free port of its range', async () => {
  const { url } = await mirror();
  const localPort = await freePort();
  assert.is(String((await transfer(url, { localPort })).content), `127.0.0.1 ${localPort}`);
  const { port: taken } = await tcpServer(() => {});
  await failure(transfer(url, { localPort: taken }), Code.InterfaceFailed, /EADDRINUSE/);
  const { info } = await transfer(url, { localPort: [taken, Math.min(taken + 50, 65535)] });
  assert.ok(info.localPort > taken && info.localPort <= taken + 50);
});

test('a closed port is a refusal, and the next address is tried', async () => {
  const gone = await freePort();
  await failure(transfer(`http://127.0.0.1:${gone}`), Code.CouldNotConnect, /connection was refused/);
  const { port } = await mirror();
  const { info } = await transfer(`http://site.test:${port}`, { resolve: [`site.test:${port}:[::1],127.0.0.1`] });
  assert.is(info.remoteAddress, '127.0.0.1');
});

test('an early answer to a large upload is read, though the kernel reports a broken pipe', async () => {
  const { url } = await tcpServer((socket) =>
    socket.once('data', () => socket.write('HTTP/1.1 413 No\r\nContent-Length: 2\r\n\r\nno', () => socket.destroy())),
  );
  const body = Buffer.alloc(32 * 1024 * 1024);
  for (let round = 0; round < 10; round++)
    assert.is((await transfer(url, { body, headers: { Expect: null } })).status, 413);
});

test.run();
