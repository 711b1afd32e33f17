import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

/**
 * Starts vsftpd for anonymous users on a new `root`, where `incoming` takes uploads. It offers TLS, or with `implicit`
 * starts with it, and then insists that each data connection resumes the session and ends with close_notify.
 * `settings` go into its configuration, and `launcher` is a command to start it under.
 */
export async function startVsftpd({ implicit = false, settings = {}, launcher = [] } = {}) {
  const folder = scratchFolder();
  const [root, empty] = [join(folder, 'root'), join(folder, 'empty')];
  mkdirSync(join(root, 'incoming'), { recursive: true });
  chmodSync(join(root, 'incoming'), 0o777);
  mkdirSync(empty);
  const { authority, server } = certificates();
  const port = await freePort();
  const all = {
    listen: true,
    listen_address: '127.0.0.1',
    listen_port: port,
    run_as_launching_user: process.getuid() !== 0,
    seccomp_sandbox: false,
    isolate: false,
    isolate_network: false,
    secure_chroot_dir: empty,
    max_per_ip: 0,
    anonymous_enable: true,
    anon_root: root,
    anon_umask: '022',
    write_enable: true,
    anon_upload_enable: true,
    anon_mkdir_write_enable: true,
    anon_other_write_enable: true,
    ascii_upload_enable: true,
    ascii_download_enable: true,
    ssl_enable: true,
    implicit_ssl: implicit,
    allow_anon_ssl: true,
    ssl_ciphers: 'HIGH',
    require_ssl_reuse: true,
    strict_ssl_read_eof: true,
    rsa_cert_file: server.certPath,
    rsa_private_key_file: server.keyPath,
    ...settings,
  };
  const word = (value) => (value === true ? 'YES' : value === false ? 'NO' : value);
  const configuration = join(folder, 'vsftpd.conf');
  writeFileSync(
    configuration,
    Object.entries(all)
      .map(([name, value]) => `${name}=${word(value)}\n`)
      .join(''),
  );
  const [command, ...args] = [...launcher, 'vsftpd', configuration];
  const daemon = await startDaemon(command, args, { port });
  return { ...daemon, root, port, url: `${implicit ? 'ftps' : 'ftp'}://127.0.0.1:${port}`, ca: authority.certPath };
}
