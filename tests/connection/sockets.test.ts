import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Code, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, listen, tcpServer } from '../support/servers.js';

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

test('a localAddress may have a zone', async () => {
  if (!networkInterfaces().lo?.some(({ address }) => address === '::1')) return;
  const { url } = await httpServer(saying('six'), { host: '::1' });
  assert.is((await transfer(url, { localAddress: '::1%lo' })).info.localAddress, '::1');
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

test('transfers to one server take a port each, until the range is used up', async () => {
  const { url } = await mirror();
  const first = await freePort();
  const localPort = [first, Math.min(first + 50, 65535)];
  const responses = await Promise.all([1, 2, 3].map(() => transfer(url, { localPort })));
  const ports = new Set(responses.map(({ info }) => info.localPort));
  assert.ok(ports.size === 3 && [...ports].every((port) => port >= first && port <= localPort[1]));
  const [taken] = ports;
  await failure(transfer(url, { localPort: [taken, taken] }), Code.InterfaceFailed);
});

test('a socket path that the system would cut short reaches no other socket', async () => {
  if (!LINUX) return;
  const folder = scratchFolder();
  const longest = await onUnixSocket(createServer(saying('other')), join(folder, 's').padEnd(107, 's'));
  const get = (unixSocket) => transfer('http://localhost:1/', { unixSocket });
  assert.is((await get(longest)).status, 200);
  await failure(get(`${longest}more`), Code.CouldNotConnect, /too long/);
  const short = await onUnixSocket(createServer(saying('other')));
  await failure(get(`${short}\0more`), Code.CouldNotConnect, /NUL/);
});

/** The seconds until the kernel's next keep-alive probe on a response's connection, or 0 if it will send none. */
function secondsToProbe({ info }) {
  const hex = (port) => port.toString(16).toUpperCase().padStart(4, '0');
  const row = new RegExp(`:${hex(info.localPort)} \\w+:${hex(info.remotePort)} 01 \\S+ (\\d+):(\\w+)`);
  const [, timer, ticks] = row.exec(readFileSync('/proc/net/tcp', 'latin1'));
  return timer === '02' ? parseInt(ticks, 16) / 100 : 0;
}

test('TCP keep-alive is on, in clear text and under TLS, unless tcpKeepAliveMs is 0', async () => {
  if (!LINUX) return;
  const { authority, server } = certificates();
  const secure = await listen(createSecureServer(server, saying('secure')), { scheme: 'https' });
  const cases = [
    [0, 0, 0],
    [undefined, 50, 60],
    [9999, 1, 10],
    [1e12, 32_000, 32_767],
  ];
  for (const { url } of [await mirror(), secure]) {
    const responses = [];
    for (const [tcpKeepAliveMs] of cases)
      responses.push(await transfer(url, { tcpKeepAliveMs, tls: { ca: authority.cert } }));
    // It is turned on a little after the connect, in the order of the connects.
    for (let tries = 0; tries < 500 && secondsToProbe(responses.at(-1)) === 0; tries++) await sleep(10);
    for (const [at, [tcpKeepAliveMs, least, most]] of cases.entries()) {
      const seconds = secondsToProbe(responses[at]);
      assert.ok(seconds >= least && seconds <= most, `${url} with ${tcpKeepAliveMs}: ${seconds}`);
    }
  }
});

test('a connection that an FTP server opens in active mode has keep-alive too', async () => {
  if (!LINUX) return;
  let port, data;
  const ftp = await tcpServer((control) => {
    control.write('220 Ready\r\n');
    control.on('data', (bytes) => {
      const [verb, argument] = String(bytes).split(/\s/);
      if (verb === 'EPRT') port = Number(argument.split('|')[3]);
      control.write(`${{ USER: '230 In', PWD: '257 "/"', SIZE: '213 1', RETR: '150 Here' }[verb] ?? '200 Fine'}\r\n`);
      if (verb !== 'RETR') return;
      data = connect(port, '127.0.0.1').on('close', () => control.write('226 Done\r\n'));
      data.resume().write('x');
    });
  });
  for (const [tcpKeepAliveMs, minutes] of [
    [undefined, 1],
    [0, 0],
  ]) {
    let seconds;
    const onData = () => {
      seconds = secondsToProbe({ info: { localPort: port, remotePort: data.localPort } });
      data.end();
    };
    await transfer(`ftp://127.0.0.1:${ftp.port}/file`, { ftp: { active: true }, tcpKeepAliveMs, onData });
    assert.is(Math.ceil(seconds / 60), minutes);
  }
});

test("Nagle's algorithm is off unless tcpNoDelay is false", async () => {
  const { authority, server } = certificates();
  const secure = await listen(createSecureServer(server, saying('secure')), { scheme: 'https' });
  const { setNoDelay } = Socket.prototype;
  const tuned = [];
  Socket.prototype.setNoDelay = function (on) {
    if (on) tuned.push(this.localPort);
    return setNoDelay.call(this, on);
  };
  try {
    for (const { url } of [await mirror(), secure]) {
      for (const tcpNoDelay of [undefined, false]) {
        const { info } = await transfer(url, { tcpNoDelay, tls: { ca: authority.cert } });
        assert.is(tuned.includes(info.localPort), tcpNoDelay ?? true);
      }
    }
  } finally {
    Socket.prototype.setNoDelay = setNoDelay;
  }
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

test('a reset right behind the data is no clean end of a body', async () => {
  const { url } = await tcpServer((socket) =>
    socket.once('data', () => socket.write('HTTP/1.0 200 OK\r\n\r\nhalf', () => socket.resetAndDestroy())),
  );
  await failure(transfer(url), Code.RecvError, /ECONNRESET/);
});

test.run();
