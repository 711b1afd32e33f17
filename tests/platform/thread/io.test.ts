import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import nodeTls from 'node:tls';
import { Code, Easy, Multi, Poll, Share, toFile, TransferError } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates, issue } from '../../support/certificates.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer, listen, tcpServer } from '../../support/servers.js';
import { block, catchUp, connect, multiOn, siteApart, tlsRequest, turnUntil, until } from './setting.js';

const MIB = 1024 * 1024;
const platform = new ThreadPlatform();
const { authority, server: leaf } = certificates();
const site = await siteApart();

async function get(url, options) {
  const { multi, start } = multiOn(platform);
  const outcome = start(url, options);
  await until(platform, () => outcome.easy);
  multi.close();
  return outcome;
}

function secureSite(settings) {
  const answer = ({ socket }, response) => response.end(socket.getPeerCertificate().subject?.CN);
  return listen(createHttpsServer({ key: leaf.key, cert: leaf.cert, ...settings }, answer), { scheme: 'https' });
}

test('an error keeps its class, code, message and cause', async () => {
  const { url, close } = await secureSite();
  const compare = async (tls) => {
    const expected = await new Multi().transfer(url, { tls, proxy: '' }).catch((error) => error);
    const { error } = await get(url, { tls });
    const facts = ({ code, message, cause }) => [code, message, cause?.name, cause?.message, cause?.code, cause?.errno];
    assert.instance(error, TransferError);
    assert.equal(facts(error), facts(expected));
    return error;
  };
  await compare({});
  await compare({ ca: join(scratchFolder(), 'missing.pem') });
  await compare({ ca: authority.cert, ciphers: 'none such' });
  await compare({ ca: authority.cert, pinnedPublicKey: `sha256//${'A'.repeat(43)}=` });
  assert.ok(Buffer.isBuffer((await compare({ ca: authority.cert, verifyName: 'other.test' })).cause.cert.raw));
  await close();
  assert.is((await compare({})).cause.syscall, 'connect');
});

test('a client certificate crosses as bytes, and the chain comes back as Buffers', async () => {
  const { url } = await secureSite({ requestCert: true, ca: authority.cert });
  const { key, cert } = issue({ name: 'Ann', issuer: authority });
  const tls = { ca: [Buffer.from(authority.cert)], key: Buffer.from(key), cert: new TextEncoder().encode(cert) };
  const { response } = await get(url, { tls });
  assert.is(String(response.content), 'Ann');
  assert.equal(response.info.tls.certificates.map(Buffer.isBuffer), [true, true]);
});

test('a session is resumed from one kind of platform to the other', async () => {
  const { url } = await secureSite();
  const options = { tls: { ca: authority.cert }, share: new Share({ tlsSessions: true }), proxy: '' };
  const onThread = async () => (await get(url, options)).response.info.tls.resumed;
  const onNode = async () => (await new Multi().transfer(url, options)).info.tls.resumed;
  assert.equal([await onThread(), await onThread(), await onNode(), await onThread()], [false, true, true, true]);
});

test("the I/O thread follows the calling thread's default ciphers, authorities and key log", async () => {
  const { url } = await secureSite();
  const { DEFAULT_CIPHERS } = nodeTls;
  const log = (process.env.SSLKEYLOGFILE = join(scratchFolder(), 'keys'));
  nodeTls.DEFAULT_CIPHERS = 'TLS_CHACHA20_POLY1305_SHA256';
  const { response } = await get(url, { tls: { verify: false } });
  nodeTls.DEFAULT_CIPHERS = DEFAULT_CIPHERS;
  delete process.env.SSLKEYLOGFILE;
  assert.is(response.info.tls.cipher, 'TLS_CHACHA20_POLY1305_SHA256');
  assert.match(readFileSync(log, 'utf8'), /CLIENT_TRAFFIC_SECRET_0/);
  if (!nodeTls.setDefaultCACertificates) return;
  const usual = nodeTls.getCACertificates('default');
  nodeTls.setDefaultCACertificates([authority.cert]);
  assert.is((await get(url)).code, Code.Ok);
  nodeTls.setDefaultCACertificates(usual);
  assert.is((await get(url)).code, Code.PeerFailedVerification);
});

test('what cannot cross is refused by name, and harms nothing else', async () => {
  const tls = tlsRequest({ options: { ca: () => authority.cert } });
  assert.throws(() => platform.connect({ to: { ip: '127.0.0.1', port: site.port }, tls }), /tls\.ca cannot be passed/);
  assert.match((await platform.files.status(() => {}).catch((error) => error)).message, /files\.status takes/);
  assert.throws(() => platform.turn(), /limitMs/);
  assert.is((await get(site.url)).code, Code.Ok);
});

test('clear text that the I/O thread has read ahead never passes for text under TLS', async () => {
  for (const isHere of [true, false]) {
    const server = await tcpServer((peer) => peer.write('220 go ahead'));
    const socket = connect(platform, server);
    await until(platform, () => platform.recv(socket));
    await new Promise((resolve) => server.sockets[0].write('injected', resolve));
    if (isHere) catchUp(platform);
    else block(20);
    const shakeHands = () => {
      platform.tls.start(socket, tlsRequest());
      turnUntil(platform, () => platform.tls.handshake(socket));
    };
    assert.throws(shakeHands, ({ code }) => code === (isHere ? Code.WeirdServerReply : Code.SslConnectError));
    platform.close(socket, true);
  }
});

test('TLS is taken off a connection, which goes on in clear text', async () => {
  let carrier, secure;
  const server = await tcpServer((peer) => {
    carrier = new Duplex({ read() {}, write: (bytes, _, done) => peer.write(bytes, done) });
    secure = new nodeTls.TLSSocket(carrier, { isServer: true, ...leaf }).once('data', () => secure.end('bye'));
    peer.on('data', (bytes) => (String(bytes) === 'clear' ? peer.write('so it is') : carrier.push(bytes)));
  });
  const socket = connect(platform, server);
  const next = async () => String(await until(platform, () => platform.recv(socket)));
  platform.tls.start(socket, tlsRequest({ removable: true }));
  await until(platform, () => platform.tls.handshake(socket));
  platform.send(socket, 'stop');
  assert.is(await next(), 'bye');
  await until(platform, () => platform.recv(socket) === null);
  await until(platform, () => platform.tls.stop(socket, false));
  assert.is(platform.recv(socket), undefined);
  platform.send(socket, 'clear');
  assert.is(await next(), 'so it is');
  platform.close(socket, true);
});

test("one family's addresses come ahead of the other's, and a cancelled look-up says no more", async () => {
  const server = createSocket('udp4', (query, { port, address }) => {
    const question = query.subarray(12, query.indexOf(0, 12) + 5);
    if (question.at(-3) !== 1) return;
    const record = [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1];
    server.send(
      Buffer.of(query[0], query[1], 0x81, 0x80, 0, 1, 0, 1, 0, 0, 0, 0, ...question, ...record),
      port,
      address,
    );
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const heard = [];
  const request = { host: 'site.test', family: 0, resolver: 'c-ares', servers: [`127.0.0.1:${server.address().port}`] };
  const cancel = platform.lookup({ ...request, onPartial: (ips) => heard.push(ips) }, () => heard.push('answer'));
  await until(platform, () => heard.length > 0);
  cancel();
  server.close();
  platform.turn(20);
  assert.equal(heard, [['127.0.0.1']]);
});

test('rule 8: a request that a blocking callback has held up gets time for its answer before a timer fires', () => {
  const socket = connect(platform, site);
  let blockedUntil, firedAt;
  platform.setTimer(0, () => {
    platform.send(socket, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    platform.setTimer(10, () => (firedAt = platform.now()));
    block(60);
    blockedUntil = platform.now();
  });
  turnUntil(platform, () => firedAt);
  assert.ok(firedAt - blockedUntil >= 50);
  platform.close(socket, true);
});

test('a POST does not take a connection that the server has closed this very moment', async () => {
  const server = await httpServer((request, response) => request.resume().on('end', () => response.end()));
  const { multi, start } = multiOn(platform);
  for (let round = 0; round < 10; round++) {
    const outcome = start(server.url, { body: 'once only' });
    platform.turn(0);
    await until(platform, () => outcome.easy);
    assert.is(outcome.code, Code.Ok);
    block(12);
    server.sockets.at(-1).destroy();
  }
  multi.close();
});

test('what a callback throws comes out of turn and loses no other, and turn inside one does nothing', () => {
  const heard = [];
  const sockets = [connect(platform, site), connect(platform, site)];
  const thrower = (name, socket) => () => {
    platform.unwatch(socket);
    platform.turn(60_000);
    heard.push(name);
    throw new Error(name);
  };
  platform.watch(sockets[0], Poll.Out, thrower('first', sockets[0]));
  platform.watch(sockets[1], Poll.Out, thrower('second', sockets[1]));
  platform.setTimer(0, thrower('third'));
  platform.setTimer(0, () => heard.push('fourth'));
  for (const name of ['first', 'second', 'third']) assert.throws(() => platform.turn(Infinity), new RegExp(name));
  platform.turn(Infinity);
  assert.equal(heard, ['first', 'second', 'third', 'fourth']);
  for (const socket of sockets) platform.close(socket, true);
});

test('with autoDrive off, turn brings the news and perform does the work', () => {
  const multi = new Multi({ platform, autoDrive: false });
  multi.add(new Easy({ url: `${site.url}/large`, proxy: '' }));
  while (multi.perform(4) > 0) platform.turn(5);
  assert.is(multi.infoRead().response.content.length, 2_000_000);
  multi.close();
});

test('a file is written and read in pieces larger than a batch', async () => {
  const path = join(scratchFolder(), 'large');
  const bytes = Buffer.alloc(3 * MIB + 1, 'a prime number of letters: 29');
  const work = async () => {
    const [output, input] = [await platform.files.open(path, 'write'), await platform.files.open(path, 'read')];
    await output.write(bytes);
    const read = await input.read(4 * MIB);
    await Promise.all([output.close(), input.close(), input.close()]);
    return [read, await input.status().catch(({ code }) => code)];
  };
  let result;
  work().then((each) => (result = each));
  const [read, code] = await until(platform, () => result);
  assert.ok(read.equals(bytes));
  assert.is(code, 'EBADF');
});

test('close waits for the partial download of a closed Multi to be removed', () => {
  const folder = scratchFolder();
  const { multi, start } = multiOn(platform);
  start(`${site.url}/large`, { content: toFile(join(folder, 'file')), maxReceiveRate: 100_000 });
  turnUntil(platform, () => readdirSync(folder).length > 0);
  multi.close();
  platform.close();
  assert.equal(readdirSync(folder), []);
});

test.run();
