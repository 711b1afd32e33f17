import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

const HOST_KEY_TYPES = ['ed25519', 'ecdsa', 'rsa'];

/** Makes a key pair with `ssh-keygen` and these flags. Gives `{ path, publicKey }`. */
export function generateKey(...flags) {
  const path = join(scratchFolder(), 'key');
  execFileSync('ssh-keygen', ['-q', '-N', '', '-C', '', '-f', path, ...flags]);
  return { path, publicKey: readFileSync(`${path}.pub`, 'latin1').trim() };
}

/**
 * Starts OpenSSH for the account that runs the tests, with a new `root` where SFTP starts. It takes the key at `keyPath`,
 * and those given to `authorize`. `settings` go into its configuration, and `launcher` is a command to start it under.
 */
export async function startSshd({ settings = {}, sftpFlags = '', launcher = [] } = {}) {
  const folder = scratchFolder();
  const [root, authorizedKeys, configuration] = ['root', 'authorized_keys', 'sshd_config'].map((name) =>
    join(folder, name),
  );
  mkdirSync(root);
  // Started by root, it wants the empty folder that the system's service would have made.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const hostKeys = Object.fromEntries(HOST_KEY_TYPES.map((type) => [type, generateKey('-t', type)]));
  const authorize = ({ publicKey }) => writeFileSync(authorizedKeys, `${publicKey}\n`, { flag: 'a' });
  const userKey = generateKey('-t', 'ed25519');
  authorize(userKey);
  const port = await freePort();
  const all = {
    ListenAddress: `127.0.0.1:${port}`,
    PidFile: 'none',
    StrictModes: 'no',
    UseDNS: 'no',
    AuthorizedKeysFile: authorizedKeys,
    PasswordAuthentication: 'no',
    KbdInteractiveAuthentication: 'no',
    DisableForwarding: 'yes',
    PermitUserRC: 'no',
    SetEnv: `HOME=${root}`,
    MaxStartups: 100,
    Subsystem: `sftp internal-sftp -d ${root} ${sftpFlags}`,
    ...settings,
  };
  const lines = [...Object.values(hostKeys).map(({ path }) => ['HostKey', path]), ...Object.entries(all)];
  writeFileSync(configuration, lines.map((line) => `${line.join(' ')}\n`).join(''));
  const [command, ...args] = [...launcher, '/usr/sbin/sshd', '-D', '-e', '-f', configuration];
  const daemon = await startDaemon(command, args, { port });
  const [url, user] = [`sftp://127.0.0.1:${port}`, userInfo().username];
  return { ...daemon, root, port, url, user, keyPath: userKey.path, hostKeys, authorize };
}
