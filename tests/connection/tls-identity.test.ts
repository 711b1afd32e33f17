import { execFile } from 'node:child_process';
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { inspect, promisify } from 'node:util';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { authority, derOf, leaf, openssl, tlsSite } from './tls-site.js';

const me = issue({ name: 'me', issuer: authority });
const DEMANDING = { ca: authority.cert, requestCert: true, rejectUnauthorized: true };

const lockedKey = (form) => openssl(`pkcs8 -topk8 -passout pass:secret -outform ${form} -in`, me.keyPath);
const bundle = (password, ...more) =>
  openssl('pkcs12 -export -in', me.certPath, '-inkey', me.keyPath, '-passout', `pass:${password}`, ...more);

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

test('an authority inside a PKCS #12 file is not trusted for that', async () => {
  const { get, names } = await tlsSite();
  const cert = bundle('', '-certfile', authority.certPath).bytes;
  for (const ca of [undefined, me.cert]) await failure(get({ cert, ca }), Code.PeerFailedVerification);
  assert.equal(names, []);
});

test('a PKCS #12 file sends its whole chain, however it is encrypted', async () => {
  const middle = issue({ name: 'Middle', authority: true, issuer: authority });
  const { certPath, keyPath } = issue({ name: 'far', issuer: middle });
  const { get } = await tlsSite(DEMANDING);
  const long = 'pässwörd 🔑 of more than one block of the digest';
  for (const [passphrase, forKey, forCertificates] of [
    [long, 'aes-256-cbc', 'des-ede3-cbc'],
    [long, 'PBE-SHA1-3DES', 'PBE-SHA1-2DES'],
    ['', 'PBE-SHA1-3DES', 'PBE-SHA1-3DES'],
    ['secret', 'NONE', 'NONE'],
  ]) {
    const command = `pkcs12 -export -iter 3 -keypbe ${forKey} -certpbe ${forCertificates} -passout`;
    const files = ['-in', certPath, '-inkey', keyPath, '-certfile', middle.certPath];
    const cert = openssl(command, `pass:${passphrase}`, ...files).bytes;
    assert.is(String((await get({ cert, passphrase })).content), 'far');
    await failure(get({ cert: cert.subarray(0, -9), passphrase }), Code.SslCertProblem, /PKCS #12/);
    // BER, as Firefox writes it: the length is left open.
    const open = Buffer.concat([Buffer.of(0x30, 0x80), cert.subarray(4), Buffer.alloc(2)]);
    assert.is(String((await get({ cert: open, passphrase })).content), 'far');
  }
});

test('a PKCS #12 file may hold further keys under other passwords, as a Java key store does', async () => {
  const element = (tag, ...parts) => {
    const contents = Buffer.concat(parts);
    return Buffer.concat([Buffer.of(tag, 0x82, contents.length >> 8, contents.length), contents]);
  };
  const typed = (arcs, value) =>
    element(0x30, element(0x06, Buffer.from('2a864886f70d01', 'hex'), Buffer.from(arcs)), element(0xa0, value));
  const data = (...items) => typed([7, 1], element(0x04, element(0x30, ...items)));
  const bags = data(
    typed([12, 10, 1, 1], createPrivateKey(me.key).export({ type: 'pkcs8', format: 'der' })),
    typed([12, 10, 1, 2], lockedKey('DER').bytes),
    typed([12, 10, 1, 3], typed([9, 22, 1], element(0x04, derOf(me).bytes))),
  );
  const { get } = await tlsSite(DEMANDING);
  assert.is(String((await get({ cert: element(0x30, Buffer.of(0x02, 1, 3), data(bags)) })).content), 'me');
});

test("with Node's legacy provider, a PKCS #12 file may have the oldest ciphers", async () => {
  const { port } = await tlsSite(DEMANDING);
  const ciphers = ['PBE-SHA1-RC2-40', 'PBE-MD5-DES', 'PBE-SHA1-RC2-64', 'rc2-40-cbc'];
  const paths = ciphers.map((cipher) => bundle('secret', '-legacy', '-keypbe', cipher, '-certpbe', cipher).path);
  const program = `for (const cert of ${JSON.stringify(paths)}) {
    const tls = { cert, passphrase: 'secret', verify: false };
    require('hawser').transfer('https://127.0.0.1:${port}/', { tls }).then(({ content }) => process.stdout.write(content));
  }`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--openssl-legacy-provider', '-e', program]);
  assert.is(stdout, 'me'.repeat(ciphers.length));
});

test('a key that is taken for a path is in no part of the error', async () => {
  const { get } = await tlsSite();
  const secret = createPrivateKey(me.key);
  const der = secret.export({ type: 'pkcs8', format: 'der' });
  const jwk = secret.export({ format: 'jwk' });
  const forms = [der.toString('base64'), der.toString('hex'), btoa(me.key), me.key.replace(/-----.*\n/g, ''), jwk.d];
  for (const text of [...forms, JSON.stringify(jwk), `/${forms[0]}`, `${forms[0]}\0`, 'me.p12:the passphrase']) {
    for (const tls of [{ cert: me.cert, key: text }, { cert: text }, { ca: text }, { pinnedPublicKey: text }]) {
      const shown = inspect(await get(tls).catch((error) => error), { depth: 5 });
      assert.match(shown, /taken for a path/);
      assert.not.match(shown, text.slice(7, 21));
    }
  }
  for (const key of ['/run/secrets/of/some/service/that/is/gone/client-key', `${'/Long'.repeat(9)}.key`, 'C:\\key']) {
    await failure(get({ cert: me.cert, key }), Code.SslCertProblem, key);
  }
});

test.run();
