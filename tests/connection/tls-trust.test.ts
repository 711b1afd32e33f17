import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { authority, derOf, leaf, openssl, tlsSite } from './tls-site.js';

const REFUSED = Code.PeerFailedVerification;
const stranger = issue({ name: 'Stranger', authority: true });
const damaged = authority.cert.replace(/\n.{8}/, '\n');

function saved(content) {
  const path = join(scratchFolder(), 'file');
  writeFileSync(path, content);
  return path;
}

test('an authority is read from text, bytes, files, a bundle, a list or a directory', async () => {
  const { get } = await tlsSite();
  const der = derOf(authority);
  const folder = dirname(saved(authority.cert));
  mkdirSync(join(folder, 'folder'));
  writeFileSync(join(folder, 'README'), '0 is how DER starts, and this is none');
  for (const ca of [
    ...[authority.cert, new TextEncoder().encode(authority.cert), authority.certPath, der.bytes, der.path],
    ...[`# Two\n${stranger.cert}\n${authority.cert}`, damaged + authority.cert, [stranger.certPath, der.bytes], folder],
  ]) {
    assert.is((await get({ ca })).status, 200, String(ca));
  }
});

test('PEM reads the same from a Windows editor', async () => {
  const { get } = await tlsSite();
  const text = `\ufeff${authority.cert.replaceAll('\n', '\r\n')}\r\n`;
  for (const ca of [text, saved(text), saved(Buffer.from(text, 'utf16le')), saved(authority.cert.trim())]) {
    assert.is((await get({ ca })).status, 200);
  }
});

test('an unusable authority is an error of its own', async () => {
  const { get } = await tlsSite();
  await failure(get({ ca: join(scratchFolder(), 'missing.pem') }), Code.SslCaCertBadFile, /missing.pem/);
  for (const ca of [saved(''), saved('words'), [], scratchFolder(), leaf.keyPath, damaged, Buffer.from('0123')]) {
    await failure(get({ ca }), Code.SslCaCertBadFile);
  }
});

test('a certificate from an unknown issuer is refused before a request is sent, unless verify is off', async () => {
  const { get, names } = await tlsSite();
  for (const ca of [undefined, stranger.cert]) assert.is((await failure(get({ ca }), REFUSED, /issuer/)).phase, 'tls');
  assert.equal(names, []);
  assert.is((await get({ ca: undefined, verify: false }, {}, 'localhost')).status, 200);
});

test('a self-signed certificate is refused as such, and can be trusted by itself', async () => {
  const own = issue();
  const { get } = await tlsSite(own);
  await failure(get(), REFUSED, /self-signed/);
  assert.is((await get({ ca: own.cert })).status, 200);
});

test('a chain needs its middle, and info has all of it', async () => {
  const middle = issue({ name: 'Middle', authority: true, issuer: authority });
  const end = issue({ issuer: middle });
  await failure((await tlsSite(end)).get(), REFUSED, /issuer is missing/);
  const { get } = await tlsSite({ key: end.key, cert: end.cert + middle.cert });
  const subjects = ({ info }) => info.tls.certificates.map((der) => new X509Certificate(der).subject);
  assert.equal(subjects(await get()), ['CN=localhost', 'CN=Middle', 'CN=Test authority']);
  assert.equal(subjects(await get({ verify: false })), ['CN=localhost', 'CN=Middle']);
});

test('an expired certificate is refused', async () => {
  const expired = openssl('x509 -days -1 -in', leaf.certPath, '-key', leaf.keyPath);
  await failure((await tlsSite({ cert: expired.bytes })).get({ ca: expired.path }), REFUSED, /expired/);
});

test("the certificate must be for the URL's host, wherever the connection goes", async () => {
  const { get, names } = await tlsSite(issue({ name: 'cn.test', names: 'DNS:*.site.test', issuer: authority }));
  const at = (host) => get({}, { connectTo: ['::127.0.0.1:'], headers: { Host: 'www.site.test' } }, host);
  for (const host of ['site.test', 'a.b.site.test', 'cn.test', '127.0.0.1', '[::1]']) {
    await failure(at(host), REFUSED, /not for the name/);
  }
  for (const host of ['a.site.test', 'B.site.test.']) await at(host);
  assert.equal(names, ['a.site.test', 'b.site.test']);
});

test('an address is checked against the addresses of the certificate, and is not sent as SNI', async () => {
  const { get, names } = await tlsSite();
  for (const host of ['127.0.0.1', '[::1]']) await get({}, { connectTo: ['::127.0.0.1:'] }, host);
  assert.equal(names, [false, false]);
});

const publicKey = (form, { keyPath }) => openssl(`pkey -pubout -outform ${form} -in`, keyPath);
const pinOf = (owner) => `sha256//${createHash('sha256').update(publicKey('DER', owner).bytes).digest('base64')}`;

test('a pin is a hash among several, or the key in PEM or DER', async () => {
  const { get } = await tlsSite();
  const [pem, der] = ['PEM', 'DER'].map((form) => publicKey(form, leaf));
  for (const pinnedPublicKey of [
    `${pinOf(stranger)};${pinOf(leaf)}`,
    pem.path,
    String(pem.bytes),
    der.path,
    der.bytes,
  ]) {
    for (const resumed of [false, true]) assert.is((await get({ pinnedPublicKey })).info.tls.resumed, resumed);
  }
});

test('a wrong or unusable pin fails every time, even without verify', async () => {
  const { get, names } = await tlsSite();
  for (const [pinnedPublicKey, message] of [
    [pinOf(authority), pinOf(leaf)],
    [publicKey('PEM', stranger).path, /not the pinned one/],
    [leaf.certPath, /no PUBLIC KEY/],
    ['', /cannot be read/],
  ]) {
    for (const verify of [true, false, false]) {
      await failure(get({ pinnedPublicKey, verify }), Code.SslPinnedPublicKeyMismatch, message);
    }
  }
  assert.equal(names, []);
});

function revocationList(issuer, ...revoked) {
  const configuration = saved(`[ca]\ndefault_ca=own\n[own]\ndatabase=${saved('')}\ndefault_md=sha256\n`);
  const args = ['-config', configuration, '-cert', issuer.certPath, '-keyfile', issuer.keyPath];
  for (const { certPath } of revoked) execFileSync('openssl', ['ca', ...args, '-revoke', certPath], { stdio: 'pipe' });
  return openssl('ca -gencrl -crldays 1', ...args).path;
}

test('a revocation list refuses the certificates on it', async () => {
  const { get } = await tlsSite();
  assert.is((await get({ crl: revocationList(authority) })).status, 200);
  const [other, own] = [revocationList(stranger), revocationList(authority, leaf)];
  for (const crl of [
    own,
    readFileSync(other, 'utf8') + readFileSync(own),
    openssl('crl -outform DER -in', own).bytes,
  ]) {
    await failure(get({ crl }), REFUSED, /revoked/);
  }
  await failure(get({ crl: other }), REFUSED, /CRL/);
  for (const crl of [saved(''), leaf.certPath, `${own}.missing`]) await failure(get({ crl }), Code.SslCrlBadFile);
});

test.run();
