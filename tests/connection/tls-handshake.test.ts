import { constants } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, createServer, TLSSocket } from 'node:tls';
import { Code, Multi, Share, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { listen, tcpServer } from '../support/servers.js';
import { authority, leaf, tlsSite } from './tls-site.js';

const tls = { ca: authority.cert };
const HTTPS = { scheme: 'https' };

test('the newest version that both sides allow is used', async () => {
  const { get } = await tlsSite();
  assert.is((await get()).info.tls.version, 'TLSv1.3');
  assert.is((await get({ maxVersion: '1.2' })).info.tls.version, 'TLSv1.2');
  const older = await tlsSite({ maxVersion: 'TLSv1.2' });
  await failure(older.get({ minVersion: '1.3' }), Code.SslConnectError, /protocol version/);
  await failure(get({ minVersion: '1.3', maxVersion: '1.2' }), Code.SslConnectError, /minVersion/);
});

test('a version before 1.2 has to be asked for', async () => {
  const { get } = await tlsSite({ minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT:@SECLEVEL=0' });
  await failure(get(), Code.SslConnectError);
  assert.is((await get({ minVersion: '1.0' })).info.tls.version, 'TLSv1.1');
  assert.is((await get({ maxVersion: '1.0' })).info.tls.version, 'TLSv1');
});

test('ciphers and curves limit what is offered', async () => {
  const { get } = await tlsSite({ ecdhCurve: 'P-256' });
  const [newer, older] = ['TLS_CHACHA20_POLY1305_SHA256', 'ECDHE-ECDSA-AES256-GCM-SHA384'];
  assert.is((await get({ ciphers: `${older}:${newer}` })).info.tls.cipher, newer);
  assert.is((await get({ ciphers: `${older}:${newer}`, maxVersion: '1.2' })).info.tls.cipher, older);
  await failure(get({ ciphers: 'ECDHE-RSA-AES256-GCM-SHA384', maxVersion: '1.2' }), Code.SslConnectError);
  await failure(get({ curves: 'X25519' }), Code.SslConnectError);
  for (const odd of [{ ciphers: 'NONESUCH' }, { curves: 'NONESUCH' }]) await failure(get(odd), Code.SslCipher);
});

test('ciphers for one version leave the other version its defaults', async () => {
  const [newer, older] = [await tlsSite({ minVersion: 'TLSv1.3' }), await tlsSite({ maxVersion: 'TLSv1.2' })];
  assert.is((await newer.get({ ciphers: 'ECDHE-ECDSA-AES256-GCM-SHA384' })).info.tls.version, 'TLSv1.3');
  assert.is((await older.get({ ciphers: 'TLS_AES_128_GCM_SHA256' })).info.tls.version, 'TLSv1.2');
});

test('ALPN offers the wanted versions of HTTP, or nothing', async () => {
  const offers = [];
  const { get } = await tlsSite({ ALPNCallback: ({ protocols }) => offers.push(protocols.join()) && 'http/1.1' });
  assert.is((await get()).info.tls.alpn, 'http/1.1');
  await get({}, { httpVersion: '1.1' });
  assert.is((await get({ alpn: false })).info.tls.alpn, undefined);
  assert.equal(offers, ['h2,http/1.1', 'http/1.1']);
});

test('a session is resumed with its chain, and only for the same name and options', async () => {
  for (const maxVersion of ['1.2', '1.3']) {
    const { get } = await tlsSite();
    const shake = async (options, host) => (await get({ maxVersion, ...options }, {}, host)).info.tls;
    const [first, second] = [await shake(), await shake()];
    assert.equal([first.resumed, second], [false, { ...first, resumed: true }]);
    assert.is((await shake({}, 'localhost')).resumed, false);
    for (let round = 0; round < 2; round++) assert.is((await shake({ sessionReuse: false })).resumed, false);
    await shake({ ca: undefined, verify: false });
    await failure(shake({ ca: undefined }), Code.PeerFailedVerification);
  }
});

test('a refused handshake leaves no session by which the next could skip the check', async () => {
  for (const maxVersion of ['1.2', '1.3']) {
    const { get } = await tlsSite();
    for (let round = 0; round < 2; round++) {
      await failure(get({ maxVersion }, { connectTo: ['::127.0.0.1:'] }, 'other.test'), Code.PeerFailedVerification);
    }
  }
});

test('an idle connection, to which a session may yet come, keeps nothing of the transfer that made it', async () => {
  const { get } = await tlsSite();
  async function upload() {
    const body = Buffer.alloc(1000);
    await get({}, { body, forbidReuse: false });
    return new WeakRef(body);
  }
  const body = await upload();
  await new Promise(setImmediate);
  globalThis.gc();
  assert.ok(body.deref() === undefined);
  assert.ok((await get()).info.connectionReused);
});

test('a Share carries sessions from one Multi to another', async () => {
  const { port } = await tlsSite();
  const share = new Share({ tlsSessions: true });
  const resumes = async (options) =>
    (await new Multi().transfer(`https://127.0.0.1:${port}`, { tls, ...options })).info.tls.resumed;
  assert.equal([await resumes({ share }), await resumes({ share }), await resumes()], [false, true, false]);
});

test('a server that speaks no TLS, closes or stays silent fails the handshake', async () => {
  for (const [onSocket, code, message] of [
    [(socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'), Code.SslConnectError, /wrong version number/],
    [(socket) => socket.resume().end(), Code.SslConnectError, /handshake failed/],
    [(socket) => socket.on('data', () => socket.resetAndDestroy()), Code.SslConnectError, /ECONNRESET/],
  ]) {
    await failure(transfer((await tcpServer(onSocket, HTTPS)).url, { tls }), code, message);
  }
  const silent = await tcpServer(() => {}, HTTPS);
  await failure(transfer(silent.url, { tls, connectTimeoutMs: 200 }), Code.OperationTimedOut, /connectTimeoutMs/);
});

test('a close with no close_notify is fine after a whole body, and not inside one', async () => {
  const closingAfter = async (answer) => {
    const { url } = await tcpServer((socket) => {
      const secured = new TLSSocket(socket, { isServer: true, key: leaf.key, cert: leaf.cert });
      secured.once('data', () => secured.write(`HTTP/1.1 200 OK\r\n${answer}`, () => socket.destroy()));
    }, HTTPS);
    return transfer(url, { tls });
  };
  assert.is(String((await closingAfter('Content-Length: 2\r\n\r\nok')).content), 'ok');
  assert.is(String((await closingAfter('\r\nok')).content), 'ok');
  await failure(closingAfter('Content-Length: 3\r\n\r\nok'), Code.PartialFile);
});

test('a large body arrives whole through TLS when its reader is slow', async () => {
  const body = Buffer.alloc(3_000_000, 'abcdefghijklm');
  const server = createServer(leaf, (socket) =>
    socket.once('data', () => socket.end(`HTTP/1.1 200 OK\r\n\r\n${body}`)),
  );
  const chunks = [];
  const onData = (chunk) => chunks.push(chunk) && new Promise(setImmediate);
  await transfer((await listen(server, HTTPS)).url, { tls, onData });
  assert.ok(body.equals(Buffer.concat(chunks)));
});

test('SSLKEYLOGFILE gets the secrets, for its owner alone, and a bad path fails nothing', async () => {
  const { get } = await tlsSite();
  const path = join(scratchFolder(), 'keys');
  try {
    for (process.env.SSLKEYLOGFILE of [path, join(path, 'under a file')]) await get({ maxVersion: '1.2' });
  } finally {
    delete process.env.SSLKEYLOGFILE;
  }
  assert.match(readFileSync(path, 'latin1'), /^CLIENT_RANDOM \w{64} \w{96}\n$/);
  assert.is(statSync(path).mode & 0o777, 0o600);
});

/** A relay to `port`. `alter(bytes, sender, socket)` gives what is passed on. */
function relayTo(port, alter) {
  return tcpServer((client) => {
    const server = connect(port, '127.0.0.1')
      .unref()
      .on('error', () => {});
    client.on('data', (bytes) => server.write(alter(bytes, 'client', client))).on('close', () => server.destroy());
    server.on('data', (bytes) => client.write(alter(bytes, 'server', client))).on('end', () => client.end());
  }, HTTPS);
}

test('a session on which the handshake fails is not offered again', async () => {
  let plainHello;
  const { url } = await relayTo((await tlsSite()).port, (bytes, sender, client) => {
    const isHello = sender === 'client' && bytes[0] === 22 && bytes[5] === 1;
    if (isHello && bytes.length > (plainHello ??= bytes.length)) client.destroy();
    return bytes;
  });
  const multi = new Multi();
  const get = () => multi.transfer(url, { tls, forbidReuse: true });
  await get();
  await failure(get(), Code.SslConnectError);
  assert.is((await get()).info.tls.resumed, false);
});

test('the session of a renegotiation is not kept, as its peer may yet be refused', async () => {
  const other = issue({ names: 'DNS:other.test', issuer: authority });
  const secureOptions = constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION | constants.SSL_OP_NO_TICKET;
  const server = createServer({ ...leaf, maxVersion: 'TLSv1.2', secureOptions }, (socket) => {
    socket
      .on('error', () => {})
      .once('data', () => {
        socket.setKeyCert(createSecureContext(other));
        socket.renegotiate({});
      });
  });
  const [made, offered] = [[], []];
  server.on('newSession', (id, _, done) => (made.push(id.toString('hex')), done()));
  server.on('resumeSession', (id, done) => (offered.push(id.toString('hex')), done(null, null)));
  const { url } = await listen(server, HTTPS);
  const multi = new Multi();
  for (let round = 0; round < 2; round++) await multi.transfer(url, { tls }).catch(() => {});
  assert.is(offered.at(-1), made[0]);
});

test('a damaged record fails a body that only the close ends, even while its reader waits', async () => {
  let damage = false;
  const server = createServer(leaf, (socket) => {
    socket.on('error', () => {}).once('data', () => socket.write('HTTP/1.1 200 OK\r\n\r\nfirst'));
    server.once('more', () => socket.end('second'));
  });
  let sent;
  const { url } = await relayTo((await listen(server)).port, (bytes, sender, client) => {
    sent ??= once(client, 'finish');
    if (damage && sender === 'server') bytes[10] ^= 1;
    return bytes;
  });
  const onData = async () => {
    damage = server.emit('more');
    await sent;
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
  };
  await failure(transfer(url, { tls, onData, timeoutMs: 10_000 }), Code.RecvError, /bad record mac/);
});

test('a server without secure renegotiation has to be asked for', async () => {
  // A ServerHello of TLS 1.2 with no extensions. The close behind it shows whether it was accepted.
  const hello = Buffer.from(`160303002a020000260303${'07'.repeat(32)}00c02b00`, 'hex');
  const { url } = await tcpServer((socket) => socket.once('data', () => socket.end(hello)), HTTPS);
  await failure(transfer(url, { tls }), Code.SslConnectError, /tls.legacyRenegotiation/);
  await failure(transfer(url, { tls: { ...tls, legacyRenegotiation: true } }), Code.SslConnectError, /disconnected/);
});

test.run();
