import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

export const LOGIN = { user: 'anna', password: 'pässword "1"' };

const STATE_FOLDERS = ['private dir', 'lock directory', 'state directory', 'cache directory', 'pid directory'].concat(
  'ncalrpc dir',
  'binddns dir',
);

/**
 * Starts samba with SMB 2 and later and with signing required, unless `settings` say otherwise. Its shares all show
 * `root`: `files`, `fixed` (read-only), `others` (not for `LOGIN`), `sealed` (encrypted), `public` (for guests too) and
 * `linked` (with DFS). Gives `{ url, port, root, smbclient(command) }`.
 */
export async function startSamba(settings = {}) {
  const [folder, root, port] = [scratchFolder(), scratchFolder(), await freePort()];
  chmodSync(root, 0o777);
  const [path, users] = [join(folder, 'smb.conf'), join(folder, 'users')];
  const state = STATE_FOLDERS.map((name) => [name, join(folder, name.split(' ')[0])]);
  for (const [, directory] of state) mkdirSync(directory);
  const global = {
    ...Object.fromEntries(state),
    'server role': 'standalone server',
    'netbios name': 'HAWSER',
    interfaces: '127.0.0.1/8',
    'bind interfaces only': 'yes',
    'smb ports': port,
    'disable netbios': 'yes',
    'multicast dns register': 'no',
    'load printers': 'no',
    'disable spoolss': 'yes',
    'username map': users,
    'guest account': 'nobody',
    'server min protocol': 'SMB2_02',
    'server signing': 'mandatory',
    ...settings,
  };
  const shares = {
    files: {},
    fixed: { 'read only': 'yes' },
    others: { 'valid users': 'root' },
    sealed: { 'server smb encrypt': 'required' },
    public: { 'guest ok': 'yes' },
    linked: { 'msdfs root': 'yes' },
  };
  const section = (name, values) =>
    `[${name}]\n${Object.entries(values)
      .map((pair) => `${pair.join(' = ')}\n`)
      .join('')}`;
  const sections = Object.entries(shares).map(([name, own]) =>
    section(name, { path: root, 'read only': 'no', ...own }),
  );
  writeFileSync(path, section('global', global) + sections.join(''));
  writeFileSync(users, `daemon = ${LOGIN.user}\n`);
  execFileSync('smbpasswd', ['-c', path, '-s', '-a', 'daemon'], { input: `${LOGIN.password}\n`.repeat(2) });
  const args = ['-F', '--no-process-group', '--debug-stdout', '-l', folder, '-s', path];
  const daemon = await startDaemon('smbd', args, { port });
  const smbclient = (command) =>
    execFileSync(
      'smbclient',
      [
        '//127.0.0.1/files',
        '-s',
        path,
        '-p',
        String(port),
        '-U',
        `${LOGIN.user}%${LOGIN.password}`,
        '-E',
        '-c',
        command,
      ],
      { stdio: 'pipe', maxBuffer: Infinity },
    );
  return { ...daemon, url: `smb://127.0.0.1:${port}`, port, root, smbclient };
}
