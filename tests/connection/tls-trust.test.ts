import { execFileSync } from 'node:child_process';
import { constants, createHash, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { dirname, join } from 'node:path';
import nodeTls from 'node:tls';
import { Code, Multi, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { each, fails, output } from '../cli/command.js';
import { issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { listen } from '../support/servers.js';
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

test("an authority's file may have a name that is not UTF-8", async () => {
  if (process.platform !== 'linux') return;
  const { get } = await tlsSite();
  const folder = scratchFolder();
  writeFileSync(Buffer.concat([Buffer.from(folder), Buffer.from('/\xe4.pem', 'latin1')]), authority.cert);
  for (const ca of [folder, `${folder}/\udce4.pem`]) assert.is((await get({ ca })).status, 200);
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

test('a chain that is not reported is checked all the same', async () => {
  const middle = issue({ name: 'Middle', authority: true, issuer: authority });
  const end = issue({ issuer: middle });
  const { get } = await tlsSite({ key: end.key, cert: end.cert + middle.cert });
  const reportChain = false;
  for (const tls of [{}, { verify: false }, { minVersion: '1.0' }, { pinnedPublicKey: pinOf(end) }]) {
    assert.equal((await get({ reportChain, ...tls })).info.tls.certificates, [new X509Certificate(end.cert).raw]);
  }
  assert.is((await get()).info.tls.certificates.length, 3);
  await failure((await tlsSite(end)).get({ reportChain }), REFUSED, /issuer is missing/);
  await failure(get({ reportChain, ca: stranger.cert }), REFUSED);
  await failure(get({ reportChain, verifyName: 'other.test' }), REFUSED, /not for the name/);
  await failure(get({ reportChain, pinnedPublicKey: pinOf(middle) }), Code.SslPinnedPublicKeyMismatch);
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

test('a wildcard is a whole label, and the common name counts only where there is no other', async () => {
  for (const [name, names, good, bad] of [
    [
      'a.test',
      'DNS:f*.w.test,DNS:*o.w.test,DNS:*.test,DNS:a.*.test,DNS:OK.test',
      ['ok.test'],
      ['foo.w.test', 'a.test', 'a.b.test'],
    ],
    ['a.test', 'IP:127.0.0.1', ['127.0.0.1'], ['a.test']],
    ['a.test', 'email:me@b.test', ['a.test'], ['b.test']],
    ['a.test/CN=b.test', 'email:me@b.test', ['a.test', 'b.test'], ['c.test']],
    ['127.0.0.1', 'email:me@b.test', [], ['127.0.0.1']],
    ['a.test', 'DNS:127.0.0.1', [], ['127.0.0.1']],
  ]) {
    const { get } = await tlsSite(issue({ name, names, issuer: authority }));
    const at = (host) => get({}, { connectTo: ['::127.0.0.1:'] }, host);
    for (const host of good) await at(host);
    for (const host of bad) {
      assert.is((await failure(at(host), REFUSED, /not for the name/)).cause.code, 'ERR_TLS_CERT_ALTNAME_INVALID');
    }
  }
});

test('verifyName takes the place of the host in the check alone, and marks the connection and the session', async () => {
  const { get, names } = await tlsSite();
  const at = (tls, host) => get(tls, { connectTo: ['::127.0.0.1:'], forbidReuse: false }, host);
  for (const verifyName of ['LOCALHOST.', '::1']) await at({ verifyName }, 'other.test');
  assert.equal(names, ['other.test', 'other.test']);
  await failure(at({}, 'other.test'), REFUSED, /name other.test/);
  await failure(at({ verifyName: 'else.test' }, 'localhost'), REFUSED, /name else.test/);
  await failure(at({ verifyName: 'localhost', ca: stranger.cert }, 'other.test'), REFUSED, /issuer/);
  assert.instance(await (async () => at({ verifyName: '' }))().catch((error) => error), TypeError);
});

test("an intermediate or the server's own certificate can be what is trusted", async () => {
  const middle = issue({ name: 'Middle', authority: true, issuer: authority });
  const end = issue({ issuer: middle });
  const { get } = await tlsSite(end);
  for (const tls of [
    { ca: middle.cert },
    { ca: end.cert },
    { extraCa: middle.cert },
    { ca: undefined, extraCa: [middle.certPath] },
  ]) {
    assert.is((await get(tls)).status, 200);
  }
  await failure(get({ ca: leaf.cert }), REFUSED);
  await failure((await tlsSite()).get({ ca: middle.cert }), REFUSED);
  const lists = (...revoked) =>
    readFileSync(revocationList(authority, ...revoked), 'utf8') + readFileSync(revocationList(middle));
  assert.is((await get({ extraCa: middle.cert, crl: lists() })).status, 200);
  await failure(get({ extraCa: middle.cert, crl: lists(middle) }), REFUSED, /revoked/);
});

test('extraCa adds to the authorities of its own transfers alone', async () => {
  const { get } = await tlsSite();
  const keep = { forbidReuse: false };
  assert.is((await get({ ca: undefined, extraCa: authority.cert }, keep)).status, 200);
  for (const extraCa of [undefined, [], stranger.cert]) await failure(get({ ca: undefined, extraCa }, keep), REFUSED);
  assert.is((await get({ extraCa: stranger.cert })).status, 200);
  await failure(get({ extraCa: saved('words') }), Code.SslCaCertBadFile);
});

test('an old version of TLS lets in no weak certificate', async () => {
  const rsa = (bits) =>
    saved(generateKeyPairSync('rsa', { modulusLength: bits }).privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const [rootKey, smallKey] = [rsa(1024), rsa(512)];
  const root = openssl('req -x509 -md5 -subj /CN=Root -key', rootKey).path;
  const SERVER = { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' };
  const signed = (how, key = leaf.keyPath) => ({
    key: readFileSync(key),
    cert: openssl(`req -x509 -subj /CN=localhost ${how} -CA`, root, '-CAkey', rootKey, '-key', key).bytes,
  });
  const old = async (identity, tls) =>
    (await tlsSite({ ...SERVER, ...identity })).get({ ca: root, minVersion: '1.0', ...tls }, {}, 'localhost');
  const PSS = '-sigopt rsa_padding_mode:pss';
  const md5 = signed('-md5');
  for (const weak of [md5, signed('-sha1'), signed(`-sha1 ${PSS}`), signed('-sha256', smallKey)]) {
    await failure(old({ ...weak, maxVersion: 'TLSv1.1' }), REFUSED, /too weak/);
  }
  for (const tls of [{}, { reportChain: false }]) await failure(old(md5, tls), REFUSED, /too weak/);
  const sound = signed(`-sha256 ${PSS}`);
  // One that Node leaves out of the chain may be the one that OpenSSL went by.
  await failure(old({ ...sound, cert: `${sound.cert}${stranger.cert}${md5.cert}` }), REFUSED, /too weak/);
  assert.is((await old(sound)).info.tls.certificates.length, 2);
  for (const tls of [{ verify: false }, { ciphers: SERVER.ciphers }]) assert.is((await old(md5, tls)).status, 200);
});

test("a change to Node's authorities counts from the next connection, which resumes no session", async () => {
  if (!nodeTls.setDefaultCACertificates) return;
  const { get } = await tlsSite();
  const usual = nodeTls.getCACertificates();
  const variants = [{ ca: undefined }, { ca: undefined, extraCa: stranger.cert }];
  try {
    nodeTls.setDefaultCACertificates([authority.cert]);
    for (const tls of variants)
      for (const resumed of [false, true]) assert.is((await get(tls)).info.tls.resumed, resumed);
    nodeTls.setDefaultCACertificates([stranger.cert]);
    for (const tls of variants) await failure(get(tls), REFUSED);
  } finally {
    nodeTls.setDefaultCACertificates(usual);
  }
});

/** Runs `work` as if this much later. */
async function later(ms, work) {
  const { now } = Date;
  Date.now = () => now() + ms;
  try {
    return await work();
  } finally {
    Date.now = now;
  }
}

test('a session outlives neither the certificate nor the files by which it was trusted', async () => {
  const { port } = await tlsSite();
  const [ca, share] = [saved(authority.cert), new Share({ tlsSessions: true })];
  const resumes = async () =>
    (await new Multi().transfer(`https://127.0.0.1:${port}`, { tls: { ca }, share })).info.tls.resumed;
  const DAY = 86_400_000;
  assert.equal([await resumes(), await later(DAY, resumes), await later(3 * DAY, resumes)], [false, true, false]);
  writeFileSync(ca, stranger.cert);
  await failure(later(4 * DAY, resumes), REFUSED);
});

test('a renegotiation is checked as the first handshake was', async () => {
  const other = issue({ names: 'DNS:other.test', issuer: authority });
  for (const [next, tls, code] of [
    [leaf, { pinnedPublicKey: pinOf(leaf) }, undefined],
    [other, { pinnedPublicKey: pinOf(leaf), verify: false }, Code.SslPinnedPublicKeyMismatch],
    [other, {}, REFUSED],
  ]) {
    const secureOptions = constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION;
    const server = createServer({ ...leaf, maxVersion: 'TLSv1.2', secureOptions }, ({ socket }, response) => {
      socket.setKeyCert(nodeTls.createSecureContext(next));
      socket.renegotiate({}, () => response.end());
    });
    const { url } = await listen(server, { scheme: 'https' });
    const multi = new Multi();
    const get = () => multi.transfer(url, { tls: { ca: authority.cert, ...tls }, forbidReuse: true });
    if (code) await failure(get(), code);
    else assert.is((await get()).status, 200);
  }
});

test("the command's authorities come from lists of folders, the system and NODE_EXTRA_CA_CERTS", async () => {
  const url = `https://127.0.0.1:${(await tlsSite()).port}/`;
  const [good, other, empty] = [dirname(saved(authority.cert)), dirname(saved(stranger.cert)), scratchFolder()];
  const pkcs12 = openssl(
    'pkcs12 -export -passout pass: -in',
    leaf.certPath,
    '-inkey',
    leaf.keyPath,
    '-certfile',
    stranger.certPath,
  ).path;
  const extra = { NODE_EXTRA_CA_CERTS: authority.certPath };
  await each(
    [
      [`--capath /missing:${other}:${good} ${url}`],
      [`--capath ${good} -x ${url} http://site.test/`],
      [url, { SSL_CERT_DIR: `/missing:${good}` }],
      [
        `--cert ${pkcs12} --crlfile ${revocationList(authority)} ${url}`,
        { ...extra, SSL_CERT_DIR: `/missing:${empty}` },
      ],
      [`--ca-native --cacert ${stranger.certPath} ${url}`, { SSL_CERT_FILE: authority.certPath }],
    ],
    ([words, env]) => output(words, { env }),
  );
  await fails(`--capath ${good} --proxy-capath ${other} -x ${url} http://site.test/`, REFUSED, /issuer/);
});

test.run();
