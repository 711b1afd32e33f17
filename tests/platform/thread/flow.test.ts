import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as dial, createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import nodeTls from 'node:tls';
import { Easy, Multi, Poll } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../../support/certificates.js';
import { scratchFolder } from '../../support/scratch.js';
import { listen, tcpServer } from '../../support/servers.js';
import { block, catchUp, connect, opened, tlsRequest, turnUntil, unread, until } from './setting.js';

const [KIB, MIB] = [1024, 1024 * 1024];
const ANY_PORT = { ip: '127.0.0.1', port: 0 };
const platform = new ThreadPlatform();
const { authority, server: leaf } = certificates();

/** Turns until `measure` has given the same for a while, and gives that. */
async function steady(measure) {
  let [last, since] = [undefined, 0];
  await until(platform, () => {
    if (measure() !== last) [last, since] = [measure(), platform.now()];
    return platform.now() - since > 100;
  });
  return last;
}

test('a socket that is not read holds one window here, which grows with reading and stops below 1 MiB', async () => {
  const piece = Buffer.alloc(64 * KIB);
  let written = 0;
  const flood = (peer) => peer.write(piece, (error) => error || ((written += piece.length), flood(peer)));
  const socket = platform.connect({
    to: { ip: '127.0.0.1', port: (await listen(nodeTls.createServer(leaf, flood))).port },
  });
  platform.tls.start(opened(platform, socket), tlsRequest());
  await until(platform, () => platform.tls.handshake(socket));
  await steady(() => written);
  const first = unread(platform, socket);
  assert.ok(first > 0 && first <= 192 * KIB, `${first} bytes at first`);
  for (let taken = 0; taken < 4 * MIB;) taken += (await until(platform, () => platform.recv(socket))).length;
  await steady(() => written);
  for (let count = 0; count < 5; count++) catchUp(platform);
  const later = unread(platform, socket);
  assert.ok(later > 2 * first && later < MIB, `${later} bytes later`);
  platform.close(socket, true);
});

test('bulk data that stops at a full record is not left waiting for more', async () => {
  let peer;
  const { port } = await listen(nodeTls.createServer(leaf, (secure) => (peer = secure)));
  const socket = connect(platform, { port });
  platform.tls.start(socket, tlsRequest());
  await until(platform, () => platform.tls.handshake(socket) && peer);
  for (const size of [5 * MIB, 16 * KIB, 16 * KIB, 16 * KIB]) {
    peer.write(Buffer.alloc(size));
    const deadline = platform.now() + 10_000;
    let taken = 0;
    await until(platform, () => (taken += platform.recv(socket)?.length ?? 0) === size || platform.now() > deadline);
    assert.is(taken, size);
  }
  platform.close(socket, true);
});

test('send takes a window ahead of the system, and all of it arrives in order after close', async () => {
  const server = await tcpServer((peer) => peer.pause());
  const socket = connect(platform, server);
  const bytes = Buffer.alloc(40 * MIB, 'a prime number of letters: 29');
  let [sent, most] = [0, 0];
  platform.watch(socket, Poll.Out, () => {
    const before = sent;
    for (let taken; (taken = platform.send(socket, bytes.subarray(sent, sent + 50_000))) > 0;) sent += taken;
    most = Math.max(most, sent - before);
  });
  await steady(() => sent);
  assert.ok(most < MIB && sent < bytes.length, `${most} bytes at once, ${sent} in all`);
  platform.close(socket, false);
  assert.ok(Buffer.concat(await server.sockets[0].ref().toArray()).equals(bytes.subarray(0, sent)));
});

test('the window of a slow upload stays small, so that the engine sees it move', async () => {
  const path = join(scratchFolder(), 'socket');
  let [sent, received] = [0, 0];
  const server = createServer((peer) => {
    peer.unref().on('data', ({ length }) => {
      received += length;
      setTimeout(() => peer.resume(), length / 600).unref();
      peer.pause();
    });
  });
  await once(server.listen(path).unref(), 'listening');
  const socket = opened(platform, platform.connect({ to: { ip: path, port: 0 }, unix: true }));
  platform.watch(socket, Poll.Out, () => (sent += platform.send(socket, Buffer.alloc(64 * KIB))));
  await until(platform, () => received > MIB);
  platform.close(socket, true);
  // A Unix socket holds some 200 KiB, and the peer has read ahead.
  assert.ok(sent - received < 736 * KIB, `${sent - received} bytes ahead`);
});

test('datagrams that nobody takes are dropped beyond a limit, and later ones come again', async () => {
  const socket = opened(platform, platform.datagrams.open(ANY_PORT));
  const sender = createSocket('udp4');
  const send = (data) =>
    new Promise((resolve) => sender.send(data, platform.localAddress(socket).port, '127.0.0.1', resolve));
  for (let count = 1; count <= 600; count++) {
    await send(Buffer.alloc(4000));
    if (count % 10 === 0) catchUp(platform);
  }
  let count = 0;
  for (let round = 0; round < 5; round++, catchUp(platform)) while (platform.datagrams.recvFrom(socket)) count++;
  assert.ok(count > 30 && count < 170, `${count} datagrams`);
  await send('again');
  assert.is(String((await until(platform, () => platform.datagrams.recvFrom(socket))).data), 'again');
  sender.close();
  platform.close(socket, true);
});

test('connections that nobody accepts are turned away beyond the backlog, and closed with the listener', async () => {
  const listener = opened(platform, platform.listeners.listen(ANY_PORT));
  let closed = 0;
  for (let count = 0; count < 40; count++) {
    const peer = dial(platform.localAddress(listener).port, '127.0.0.1');
    await once(
      peer.resume().on('close', () => closed++),
      'connect',
    );
  }
  await until(platform, () => closed === 40 - 17);
  const { socket } = platform.listeners.accept(listener);
  platform.close(listener, true);
  await until(platform, () => closed === 39);
  platform.close(socket, true);
  assert.ok(await until(platform, () => closed === 40));
});

test('rule 7: a paused transfer holds at most 1 MiB, on both threads together', async () => {
  const takenFromKernel = () => Number(/rchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]);
  const chunks = Buffer.from(`4000\r\n${'x'.repeat(0x4000)}\r\n`.repeat(64));
  let written = 0;
  const flood = (peer) => peer.write(chunks, (error) => error || (written++, flood(peer)));
  function answer(peer) {
    peer.on('error', () => {}).write('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n');
    flood(peer);
  }
  const secure = await listen(nodeTls.createServer(leaf, answer), { scheme: 'https' });
  for (const { url } of [await tcpServer(answer), secure]) {
    const multi = new Multi({ platform });
    const before = takenFromKernel();
    let received = 0;
    const onData = ({ length }) => void ((received += length) > 6 * MIB && easy.pause());
    const easy = new Easy({ url, proxy: '', tls: { ca: authority.cert }, onData });
    multi.add(easy);
    await until(platform, () => received > 6 * MIB);
    await steady(() => written);
    const held = takenFromKernel() - before - received;
    multi.close();
    assert.ok(held <= MIB, `${url} holds ${held} bytes`);
  }
});

test('session tickets that nobody takes are dropped beyond a limit', async () => {
  const pem = join(scratchFolder(), 'server.pem');
  writeFileSync(pem, leaf.cert + leaf.key);
  const words = ['s_server', '-accept', '127.0.0.1:0', '-cert', pem, '-num_tickets', '500'];
  const server = spawn('openssl', words, { stdio: ['pipe', 'pipe', 'ignore'] });
  const lines = createInterface(server.stdout)[Symbol.asyncIterator]();
  async function printed(pattern) {
    for (let match; ;) if ((match = pattern.exec((await lines.next()).value ?? assert.unreachable()))) return match;
  }
  try {
    let sessions = 0;
    const tls = tlsRequest({ onSession: () => sessions++ });
    const socket = platform.connect({ to: { ...ANY_PORT, port: Number((await printed(/ACCEPT .*:(\d+)/))[1]) }, tls });
    platform.tls.start(socket, tls);
    await printed(/CIPHER is/);
    block(100);
    turnUntil(platform, () => sessions > 0);
    assert.ok(sessions <= 32, `${sessions} sessions`);
    server.stdin.write('hello');
    assert.is(String(await until(platform, () => platform.recv(socket))), 'hello');
    platform.close(socket, true);
  } finally {
    server.kill();
  }
});

test.run();
