import { createHmac } from 'node:crypto';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { knownKeysOf } from '../../../lib/protocols/ssh/known-hosts.js';
import { failure } from '../../support/failure.js';
import { assertLinear, fuzz } from '../../support/fuzz.js';
import { hostKey, sftpWith, sshServer } from './server.js';

const linesFor = (file, host, port = 22) => knownKeysOf(file, host, port).map(({ line }) => line);
const fileOf = (...hosts) => hosts.map((names) => `${names} ssh-ed25519 AAAA`).join('\n');
const hashed = (name) => `|1|c2FsdA==|${createHmac('sha1', 'salt').update(name).digest('base64')}`;

test('a host is found by name, in a list, by pattern or by hash, unless it is excluded', () => {
  const covering = ['A.test', 'x,a.test,y', '*.test', '?.t*t*', '*,!b.test', hashed('a.test')];
  assert.equal(linesFor(fileOf(...covering), 'a.TEST'), [1, 2, 3, 4, 5, 6]);
  const others = ['aa.test', 'a.tes', '*.test,!a.*', '!b.test', '??.test', hashed('b.test'), '[a.test]:2222'];
  assert.equal(linesFor(fileOf(...others, '# a.test', '#x,a.test', '@cert-authority a.test'), 'a.test'), []);
});

test("a port's own keys come before those of the bare name, but not before its revocations", () => {
  const file = fileOf('a.test', '[a.test]:2222', '@revoked a.test', hashed('[::1]:2222'));
  assert.equal(linesFor(file, 'a.test', 2222), [2, 3]);
  assert.equal(linesFor(file, 'a.test', 2223), [1, 3]);
  assert.equal(linesFor(file, '::1', 2222), [4]);
});

test('the file reads the same with a BOM, UTF-16, CRLF, tabs and empty lines', async () => {
  const { get } = await sshServer({ sftp: sftpWith({ '/a': Buffer.from('in') }) });
  const entry = `127.0.0.1\t${hostKey.publicKey}`;
  const files = [`\ufeff${entry}`, `\r\n\r\n  ${entry}\r\n`, `other x y\r${entry} me@host\r`].map((text) =>
    Buffer.from(text),
  );
  files.push(Buffer.from(`\ufeff${entry}\r\n`, 'utf16le'));
  for (const knownHosts of files) await get('sftp', '/a', { ssh: { knownHosts } });
  await failure(
    get('sftp', '/a', { ssh: { knownHosts: Buffer.from(entry.slice(0, -9)) } }),
    Code.PeerFailedVerification,
  );
});

test('no file fails in any other way, or takes more than linear work', async () => {
  const find = (file) => knownKeysOf(String(file), `${'a'.repeat(40)}.test`, 2222);
  fuzz([fileOf('*.test,!b?', hashed('a.test'), '@revoked [a.test]:2222')], find);
  for (const unit of ['*a', '*', ',', ' ', '\n']) await assertLinear((size) => fileOf(`${unit.repeat(size)}b`), find);
});

test.run();
