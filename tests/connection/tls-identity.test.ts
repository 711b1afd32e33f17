import { generateKeyPairSync } from 'node:crypto';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { authority, derOf, leaf, openssl, tlsSite } from './tls-site.js';

const me = issue({ name: 'me', issuer: authority });
const DEMANDING = { ca: authority.cert, requestCert: true, rejectUnauthorized: true };

const lockedKey = (form) => openssl(`pkcs8 -topk8 -passout pass:secret -outform ${form} -in`, me.keyPath);
const bundle = (password) =>
  openssl('pkcs12 -export -in', me.certPath, '-inkey', me.keyPath, '-passout', `pass:${password}`);

test('a client certificate is read from files, text or bytes, as PEM, DER or PKCS #12', async () => {
  const { get } = await tlsSite(DEMANDING);
  for (const tls of [
    { cert: me.certPath, key: me.keyPath },
    { cert: me.cert, key: Buffer.from(me.key) },
    { cert: me.key + me.cert },
    { cert: derOf(me).path, key: openssl('pkcs8 -topk8 -nocrypt -outform DER -in', me.keyPath).bytes },
    { cert: derOf(me).bytes, key: openssl('ec -outform DER -in', me.keyPath).path },
    { cert: bundle('').path },
  ]) {
    assert.is(String((await get(tls)).content), 'me');
  }
});

test('a locked key needs its passphrase', async () => {
  const { get } = await tlsSite(DEMANDING);
  for (const tls of [
    { cert: me.cert, key: lockedKey('PEM').path },
    { cert: me.cert, key: lockedKey('DER').bytes },
    { cert: bundle('secret').bytes },
  ]) {
    assert.is(String((await get({ ...tls, passphrase: 'secret' })).content), 'me');
    for (const passphrase of ['guess', undefined]) {
      await failure(get({ ...tls, passphrase }), Code.SslCertProblem, /passphrase is wrong or missing/);
    }
  }
});

test('a certificate and a key that do not make a pair are refused', async () => {
  const { get } = await tlsSite();
  const ofAnotherKind = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  for (const [tls, message] of [
    [{ cert: me.cert, key: leaf.key }, /not the certificate's/],
    [{ cert: me.cert, key: ofAnotherKind }, /not the certificate's/],
    [{ cert: me.cert }, /no private key/],
    [{ key: me.key }, /tls.cert/],
    [{ cert: `${me.certPath}.missing` }, /\.missing/],
    [{ cert: Buffer.alloc(0), key: me.key }, /empty/],
    [{ cert: me.key }, /cannot be used/],
  ]) {
    await failure(get(tls), Code.SslCertProblem, message);
  }
});

test('a server that misses the certificate is quoted', async () => {
  const { get } = await tlsSite(DEMANDING);
  await failure(get(), Code.RecvError, /certificate required/);
  await failure(get({ maxVersion: '1.2' }), Code.SslConnectError, /handshake failure/);
});

test("neither a connection nor a session lends one transfer another's identity", async () => {
  const { get } = await tlsSite({ ...DEMANDING, rejectUnauthorized: false });
  const you = issue({ name: 'you', issuer: authority });
  for (const forbidReuse of [true, false, true]) {
    for (const [name, { cert, key }] of Object.entries({ me, you, '': {} })) {
      assert.is(String((await get({ cert, key }, { forbidReuse })).content), name);
    }
  }
});

test.run();
