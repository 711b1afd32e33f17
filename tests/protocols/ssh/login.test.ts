import { execFileSync } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { Code, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { scratchFolder } from '../../support/scratch.js';
import { freePort, tcpServer } from '../../support/servers.js';
import { hostKey, newKey, sftpWith, sshServer } from './server.js';

const [userKey, otherKey] = [newKey(), newKey()];
const noPassword = { user: 'me' };

async function site(authenticate) {
  const server = await sshServer({ sftp: sftpWith({ '/a': Buffer.from('in') }) }, { authenticate });
  return { ...server, login: (ssh, options) => server.get('sftp', '/a', { ssh, ...options }) };
}

function byKey(attempt) {
  if (attempt.method === 'publickey' && attempt.key.data.equals(userKey.blob)) attempt.accept();
  else attempt.reject(['publickey']);
}

test('an unknown, changed or revoked host key is refused before the server hears even a user name', async () => {
  const { login, attempts } = await site();
  const refusals = {
    unknown: `elsewhere ${hostKey.publicKey}`,
    'changed.* line 2': `# ours\n127.0.0.1 ${otherKey.publicKey}`,
    'revoked by line 2': `127.0.0.1 ${hostKey.publicKey}\n@revoked * ${hostKey.publicKey}`,
  };
  for (const [words, file] of Object.entries(refusals)) {
    await failure(login({ knownHosts: Buffer.from(file) }), Code.PeerFailedVerification, new RegExp(words));
  }
  await failure(login({ knownHosts: undefined }), Code.PeerFailedVerification, /cannot read .*\.ssh\/known_hosts/);
  await failure(login({ verify: false, hostKeyMd5: '0'.repeat(32) }), Code.PeerFailedVerification, /hostKeyMd5/);
  await failure(login({ hostKeySha256: 'A'.repeat(43) }), Code.PeerFailedVerification, /hostKeySha256/);
  assert.equal(attempts, []);
});

test('a hash, or verify: false, stands in for known_hosts', async () => {
  const { login } = await site();
  const digest = (name, encoding) => createHash(name).update(hostKey.blob).digest(encoding);
  const trusts = [
    { hostKeySha256: digest('sha256', 'base64') },
    { hostKeyMd5: digest('md5', 'hex') },
    { verify: false },
  ];
  for (const trust of trusts) assert.is(String((await login({ knownHosts: undefined, ...trust })).content), 'in');
});

test('a connection serves only the same login and the same trust', async () => {
  const { login } = await site();
  await login({ verify: false });
  assert.ok((await login({ verify: false })).info.connectionReused);
  await failure(login({ knownHosts: Buffer.alloc(0) }), Code.PeerFailedVerification);
  const wrong = login({ verify: false }, { auth: { user: 'me', password: 'wrong' } });
  await failure(wrong, Code.LoginDenied, /takes password; tried password/);
  await failure(login({}, { auth: undefined }), Code.LoginDenied, /needs a user name/);
});

test('a key is taken as text, bytes or a path, however it was saved', async () => {
  const { login } = await site(byKey);
  const path = join(scratchFolder(), 'key');
  writeFileSync(path, Buffer.from(`\ufeff\r\n${userKey.pem.replaceAll('\n', ' \r\n  ')}`, 'utf16le'));
  const locked = userKey.object.export({ format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'open' });
  for (const ssh of [{ key: userKey.pem }, { key: Buffer.from(userKey.pem) }, { key: path }]) await login(ssh);
  await login({ key: locked, passphrase: 'open' });
  await failure(login({ key: locked }), Code.LoginDenied, /passphrase is wrong or missing/);
  await failure(login({ key: otherKey.pem }), Code.LoginDenied, /tried publickey/);
});

test('a key that cannot be used is named, and never shown', async () => {
  const { login } = await site(byKey);
  await failure(login({ key: 'b3BlbnNzaC1rZXktdjE'.repeat(9) }), Code.LoginDenied, /^(?!.*b3Bl).*taken for a path/);
  await failure(login({ key: join(scratchFolder(), 'none') }), Code.LoginDenied, /cannot read the private key/);
  await failure(login({ key: Buffer.from(userKey.publicKey) }), Code.LoginDenied, /public key/);
  await failure(login({ key: Buffer.from('\n') }), Code.LoginDenied, /empty/);
  const edwards = generateKeyPairSync('ed25519').privateKey.export({ format: 'pem', type: 'pkcs8' });
  await failure(login({ key: edwards }), Code.LoginDenied, /OpenSSH's format/);
  const { message } = await failure(login({ key: userKey.pem.slice(0, 120) }), Code.LoginDenied, /ssh\.key/);
  assert.not.match(message, userKey.pem.slice(40, 60));
});

test('a server may want a key and then a password', async () => {
  let hasKey = false;
  const { login, attempts } = await site((attempt) => {
    if (hasKey && attempt.password === 'secret') attempt.accept();
    else if (attempt.method !== 'publickey') attempt.reject(['publickey']);
    else if (!attempt.signature) attempt.accept();
    else attempt.reject(['password'], (hasKey = true));
  });
  await login({ key: userKey.pem });
  assert.equal(attempts, ['none', 'publickey', 'publickey', 'password']);
});

test('the password answers one question, and no second', async () => {
  const asking = (rounds) => (attempt) => {
    const ask = ([questions, ...rest]) =>
      attempt.prompt(questions, (answers) => {
        if (answers.length !== questions.length || answers.some((answer) => answer !== 'secret')) attempt.reject();
        else if (rest.length > 0) ask(rest);
        else attempt.accept();
      });
    if (attempt.method === 'keyboard-interactive') ask(rounds);
    else attempt.reject(['keyboard-interactive']);
  };
  await (await site(asking([[], ['Password:'], []]))).login();
  await failure((await site(asking([['Password:'], ['Code:']]))).login(), Code.LoginDenied, /more than a .*Code:/);
});

test('a server that is silent, hangs up or speaks something else fails the transfer', async () => {
  const against = async (onSocket, options) => {
    const { url } = await tcpServer(onSocket, { scheme: 'sftp' });
    return transfer(url, { auth: noPassword, ssh: { verify: false }, ...options });
  };
  await failure(
    against(() => {}, { replyTimeoutMs: 50 }),
    Code.OperationTimedOut,
    /replyTimeoutMs/,
  );
  await failure(
    against((socket) => socket.resume().end('220 FTP\r\n')),
    Code.FailedInit,
    /closed/,
  );
  await failure(
    against((socket) => socket.write('SSH-1.5-old\r\n')),
    Code.FailedInit,
    /identification/,
  );
  await failure(
    against((socket) => socket.write(`SSH-2.0-x\r\n${'\x7f'.repeat(99)}`)),
    Code.FailedInit,
    /packet/i,
  );
  await failure((await sshServer({})).get('sftp', '/a'), Code.Ssh, /did not start SFTP/);
});

test('the keys and known_hosts of ~/.ssh are the default', async () => {
  const { login } = await site(byKey);
  const folder = join(process.env.HOME, '.ssh');
  mkdirSync(folder);
  const files = { known_hosts: `127.0.0.1 ${hostKey.publicKey}`, id_ed25519: 'damaged', id_ecdsa: userKey.pem };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  assert.is(String((await login({ knownHosts: undefined }, { auth: noPassword })).content), 'in');
});

test('without ssh2, the error has the command that installs it, and the schemes are not listed', async () => {
  const outfile = join(scratchFolder(), 'alone.mjs');
  const contents = `import { supported, transfer } from 'hawser';
    const { code, message } = await transfer('sftp://me@127.0.0.1:${await freePort()}/').catch((error) => error);
    console.log(JSON.stringify({ code, message, listed: supported().protocols.includes('sftp') }));`;
  buildSync({ stdin: { contents, resolveDir: '.' }, outfile, bundle: true, platform: 'node', format: 'esm' });
  const { code, message, listed } = JSON.parse(String(execFileSync(process.execPath, [outfile], { env: {} })));
  assert.equal([code, listed], [Code.NotBuiltIn, false]);
  assert.match(message, 'npm install ssh2');
});

test.run();
