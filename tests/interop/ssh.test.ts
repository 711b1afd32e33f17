import { execFile, execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Code, Easy, Multi, toFile } from 'hawser';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';
import { generateKey, startSshd } from './sshd.js';

const MIB = 1024 * 1024;
const SCHEMES = ['sftp', 'scp'];
const payload = randomBytes(5 * MIB + 123);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const run = promisify(execFile);

process.env.HOME = scratchFolder();
delete process.env.SSH_AUTH_SOCK;

let server, multi;
const inRoot = (name) => join(server.root, name);
const stored = (name) => fs.readFileSync(inRoot(name));
const entryFor = ({ publicKey }) => Buffer.from(`[127.0.0.1]:${server.port} ${publicKey}\n`);
const urlOf = (scheme, name) =>
  `${scheme}://127.0.0.1:${server.port}${inRoot(name).split('/').map(encodeURIComponent).join('/')}`;
const optionsWith = ({ ssh, ...others } = {}) => ({
  proxy: '',
  auth: { user: server.user },
  ssh: { key: server.keyPath, knownHosts: entryFor(server.hostKeys.ed25519), ...ssh },
  ...others,
});
const get = (scheme, name, options) => multi.transfer(urlOf(scheme, name), optionsWith(options));
const textOf = async (...request) => String((await get(...request)).content);

function suiteWithServer(name, setup = {}) {
  const test = suite(`OpenSSH, ${name}`);
  test.before(async () => {
    server = await startSshd(setup);
    fs.writeFileSync(inRoot('big'), payload);
    fs.writeFileSync(inRoot('small'), 'small');
    multi = new Multi();
  });
  test.after(async () => {
    await multi.close();
    await server.stop();
  });
  return test;
}

const files = suiteWithServer('files');

for (const scheme of SCHEMES) {
  files(`${scheme}: files of each size go there and back on one connection`, async () => {
    const connections = new Set();
    for (const size of [0, 1, 32_768, 131_071, 131_073, 2 * MIB, payload.length, 7]) {
      const body = payload.subarray(0, size);
      const sent = await get(scheme, 'copy', { body });
      assert.is(sha256(stored('copy')), sha256(body), `an upload of ${size} bytes`);
      const { content, info } = await get(scheme, 'copy');
      assert.is(sha256(content), sha256(body), `a download of ${size} bytes`);
      connections.add(sent.info.connectionId).add(info.connectionId);
    }
    assert.is(connections.size, 1);
  });

  files(`${scheme}: a name is only ever a name`, async () => {
    const folder = `names-${scheme}`;
    fs.mkdirSync(inRoot(folder));
    const names = [
      'a b',
      "it's",
      '"q"',
      '$HOME',
      '$(echo x)',
      '`echo x`',
      'a;b',
      'a|b',
      '*',
      '-r',
      'a\\b',
      '!!',
      'größe',
    ];
    for (const name of names) await get(scheme, `${folder}/${name}`, { body: name });
    assert.equal(fs.readdirSync(inRoot(folder)).sort(), [...names].sort());
    for (const name of names) assert.is(await textOf(scheme, `${folder}/${name}`), name);
    await failure(get(scheme, 'a\nb'), Code.UrlMalformed, /control character/);
  });

  files(`${scheme}: size, time and permissions are as the server has them`, async () => {
    await get(scheme, `private-${scheme}`, { body: 'mine', ssh: { permissions: 0o600 } });
    assert.is(fs.statSync(inRoot(`private-${scheme}`)).mode & 0o777, 0o600);
    const time = new Date('2020-01-02T03:04:05Z');
    fs.utimesSync(inRoot('big'), time, time);
    const { headers, info, content } = await get(scheme, 'big', { noBody: true });
    assert.equal([headers.get('content-length'), info.fileTime, content.length], [String(payload.length), time, 0]);
    assert.ok((await get(scheme, 'big', { timeCondition: { modifiedSince: time } })).info.conditionUnmet);
  });

  files(`${scheme}: a refusal has libcurl's code and the server's words`, async () => {
    await failure(get(scheme, 'missing'), Code.RemoteFileNotFound, /No such file/);
    const code = scheme === 'sftp' ? Code.RemoteFileNotFound : Code.UploadFailed;
    await failure(get(scheme, 'missing/file', { body: 'x' }), code, /No such file/);
    await failure(get(scheme, '/', { body: 'x' }), Code.UrlMalformed, /file name/);
    assert.is(await textOf(scheme, 'small'), 'small');
  });

  files(`${scheme}: a paused download stands still, and 256 MiB pass in bounded memory`, async () => {
    const size = 256 * MIB;
    fs.writeFileSync(inRoot('huge'), '');
    fs.truncateSync(inRoot('huge'), size);
    const held = () => (gc(), gc(), process.memoryUsage().arrayBuffers);
    const before = held();
    let [received, nextPause, most, whilePaused, paused] = [0, MIB, 0, 0, false];
    const easy = new Easy({ url: urlOf(scheme, 'huge'), ...optionsWith(), onData });
    function onData({ length }) {
      if (paused) whilePaused += length;
      if ((received += length) < nextPause) return;
      nextPause += 64 * MIB;
      paused = true;
      easy.pause();
      void delay(100).then(() => {
        most = Math.max(most, held() - before);
        paused = false;
        easy.resume();
      });
    }
    await easy.perform();
    await easy.close();
    assert.equal([received, whilePaused], [size, 0]);
    assert.ok(most < 8 * MIB, `${most} bytes were held`);
  });

  files(`${scheme}: the command agrees with curl`, async () => {
    const flags = ['-q', '-sS', '--noproxy', '*', '-u', `${server.user}:`, '--key', server.keyPath, '-k'];
    const outcome = (command, ...args) =>
      run(command, args, { encoding: 'buffer', maxBuffer: Infinity }).then(
        ({ stdout }) => sha256(stdout),
        ({ code }) => code,
      );
    const requests = [['big'], ['missing'], ['missing/file', '-T', inRoot('small')]];
    if (scheme === 'sftp') requests.push(['/'], ['/', '-l'], ['big', '-r', '5-99'], ['big', '-Q', 'rm missing']);
    for (const [name, ...others] of requests) {
      const args = [...flags, ...others, urlOf(scheme, name)];
      const ours = await outcome(process.execPath, 'dist/cli/main.js', ...args);
      assert.is(ours, await outcome('curl', ...args), [name, ...others].join(' '));
    }
  });
}

files('ranges and a resumed download give the right bytes', async () => {
  const parts = { '1000-1999': [1000, 2000], '-10': [-10], '5000000-': [5_000_000], '9-9999999999': [9] };
  for (const [range, bounds] of Object.entries(parts)) {
    assert.is(sha256((await get('sftp', 'big', { range })).content), sha256(payload.subarray(...bounds)), range);
  }
  const path = join(scratchFolder(), 'big');
  fs.writeFileSync(path, payload.subarray(0, 12_345));
  for (let round = 0; round < 2; round++) {
    await get('sftp', 'big', { content: toFile(path, { resume: true }) });
    assert.is(sha256(fs.readFileSync(path)), sha256(payload));
  }
  await failure(get('sftp', 'small', { resumeFrom: 6 }), Code.BadDownloadResume, /5 bytes/);
});

files('an upload makes its directories, is resumed, is added to, and comes from a stream', async () => {
  await get('sftp', 'a/b/part', { body: payload.subarray(0, 999), ssh: { createDirectories: true } });
  await get('sftp', 'a/b/part', { body: payload, resumeFrom: 'auto' });
  async function* slowly() {
    for (const piece of ['one', 'two']) yield await delay(10, piece);
  }
  await get('sftp', 'a/b/part', { body: slowly(), ssh: { append: true } });
  assert.is(sha256(stored('a/b/part')), sha256(Buffer.concat([payload, Buffer.from('onetwo')])));
});

files('commands run around the transfer, and a listing shows what they did', async () => {
  const beforeTransfer = ['*rm nothing', 'mkdir "new one"', 'mkdir gone', 'rmdir /~/gone'];
  const afterTransfer = [
    'rename "new one/part" "new one/\\"done\\""',
    `chmod 640 'new one/"done"'`,
    `mtime "Thu, 02 Jan 2020 03:04:05 GMT" 'new one/"done"'`,
    `chgrp ${process.getgid()} 'new one/"done"'`,
    'symlink ../small "new one/link"',
    'statvfs .',
    'pwd',
  ];
  let said = '';
  const onHeader = (line) => void (said += line);
  await get('sftp', 'new one/part', { body: 'x', onHeader, ssh: { commands: { beforeTransfer, afterTransfer } } });
  assert.match(said, new RegExp(`f_bsize: \\d+\n[^]*257 "${server.root}"`));
  const listing = await textOf('sftp', 'new one/');
  assert.match(listing, /^-rw-r-----.* 1 Jan +[12] +2020 "done"$/m);
  assert.match(listing, /^l.* link -> \.\.\/small$/m);
  assert.not.ok(fs.existsSync(inRoot('gone')));
  assert.is(String((await multi.transfer(`${server.url}/~/small`, optionsWith())).content), 'small');
});

files('both protocols go through a SOCKS proxy', async () => {
  const port = await freePort();
  const socks = await startDaemon('microsocks', ['-i', '127.0.0.1', '-p', String(port), '-b', '127.0.0.2'], { port });
  try {
    for (const scheme of SCHEMES) {
      const { content } = await get(scheme, 'big', { proxy: `socks5://127.0.0.1:${port}`, noProxy: '' });
      assert.is(sha256(content), sha256(payload));
    }
    assert.match(server.log(), /Accepted publickey for \S+ from 127\.0\.0\.2 /);
  } finally {
    await socks.stop();
  }
});

files.run();

const logins = suiteWithServer('keys');

logins('a host key of any type is found, also in a file that ssh-keygen has hashed', async () => {
  for (const key of Object.values(server.hostKeys)) {
    const knownHosts = join(scratchFolder(), 'known_hosts');
    fs.writeFileSync(knownHosts, entryFor(key));
    execFileSync('ssh-keygen', ['-H', '-f', knownHosts], { stdio: 'ignore' });
    assert.match(fs.readFileSync(knownHosts, 'latin1'), /^\|1\|/);
    assert.is(await textOf('sftp', 'small', { ssh: { knownHosts } }), 'small');
  }
});

logins('the fingerprints that ssh-keygen prints are taken, and no other key is', async () => {
  const print = ({ path }, hash) => String(execFileSync('ssh-keygen', ['-l', '-E', hash, '-f', path])).split(' ')[1];
  const [right, wrong] = [server.hostKeys.ed25519, generateKey('-t', 'ed25519')];
  for (const [option, hash] of Object.entries({ hostKeySha256: 'sha256', hostKeyMd5: 'md5' })) {
    assert.is(await textOf('sftp', 'small', { ssh: { [option]: print(right, hash) } }), 'small');
    await failure(get('sftp', 'small', { ssh: { [option]: print(wrong, hash) } }), Code.PeerFailedVerification);
  }
  await failure(get('scp', 'small', { ssh: { knownHosts: entryFor(wrong) } }), Code.PeerFailedVerification, /changed/);
});

logins('keys of each type and format log in, with their passphrase', async () => {
  for (const kind of ['ed25519', 'ecdsa', 'rsa -b 2048', 'rsa -b 2048 -m PEM', 'ecdsa -m PEM', 'ecdsa -m PKCS8']) {
    const key = generateKey('-t', ...kind.split(' '), '-N', 'open sesame', '-a', '1');
    const login = (passphrase) => get('sftp', 'small', { ssh: { key: key.path, passphrase } });
    await failure(login('open sesame'), Code.LoginDenied, /refused/);
    server.authorize(key);
    assert.is(String((await login('open sesame')).content), 'small', kind);
    for (const wrong of ['other', undefined]) await failure(login(wrong), Code.LoginDenied, /passphrase/);
  }
});

logins("an agent's keys are tried in turn", async () => {
  const agent = join(scratchFolder(), 'agent');
  const daemon = await startDaemon('ssh-agent', ['-D', '-a', agent], { ready: () => fs.existsSync(agent) });
  const add = ({ path }) => run('ssh-add', [path], { env: { ...process.env, SSH_AUTH_SOCK: agent } });
  const login = () => get('sftp', 'small', { ssh: { key: undefined, agent }, freshConnect: true });
  try {
    await add(generateKey('-t', 'ed25519'));
    await failure(login(), Code.LoginDenied, /tried agent/);
    const key = generateKey('-t', 'rsa', '-b', '2048');
    server.authorize(key);
    await add(key);
    assert.is(String((await login()).content), 'small');
  } finally {
    await daemon.stop();
  }
  await failure(login(), Code.LoginDenied, /agent/);
});

logins.run();

const SETTINGS = {
  'new keys every megabyte': { RekeyLimit: '1M' },
  ChaCha20: { Ciphers: 'chacha20-poly1305@openssh.com' },
  'AES-CTR': { Ciphers: 'aes256-ctr' },
};

for (const [name, settings] of Object.entries(SETTINGS)) {
  const test = suiteWithServer(name, { settings });
  test('a file goes there and back, compressed or not', async () => {
    for (const scheme of SCHEMES) {
      for (const compress of [false, true]) {
        await get(scheme, `${scheme}-${compress}`, { body: payload, ssh: { compress } });
        assert.is(sha256((await get(scheme, `${scheme}-${compress}`, { ssh: { compress } })).content), sha256(payload));
      }
    }
  });
  test.run();
}

const readOnly = suiteWithServer('read-only', { sftpFlags: '-R' });

readOnly('a write is denied, and the connection serves on', async () => {
  await failure(get('sftp', 'new', { body: 'x' }), Code.RemoteAccessDenied, /Permission denied/);
  await failure(
    get('sftp', 'small', { ssh: { commands: { beforeTransfer: ['rm small'] } } }),
    Code.QuoteError,
    /denied/,
  );
  assert.ok((await get('sftp', 'small')).info.connectionReused);
});

readOnly.run();
