import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

/**
 * Starts nginx on a new `root`, with four ports: `http`, `https` (HTTP/1.1 only), `h2` (TLS) and `h2c`.
 * It takes PUT. `directives` go into its server block, `httpDirectives` ahead of that, and `launcher` is a command to
 * start it under.
 * The `http` port is served on the `plainAddresses` too.
 */
export async function startNginx({
  directives = '',
  httpDirectives = '',
  plainAddresses = [],
  launcher = [],
  certificate = certificates().server,
} = {}) {
  const folder = scratchFolder();
  const root = join(folder, 'root');
  mkdirSync(root);
  const flags = { http: '', https: 'ssl', h2: 'ssl http2', h2c: 'http2' };
  const ports = {};
  for (const name of Object.keys(flags)) ports[name] = await freePort();
  const listens = Object.keys(flags).map((name) => `listen 127.0.0.1:${ports[name]} ${flags[name]} backlog=16384;`);
  listens.push(...plainAddresses.map((address) => `listen ${address}:${ports.http};`));
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((n) => `${n}_temp_path ${folder}/${n};`);
  const configuration = join(folder, 'nginx.conf');
  writeFileSync(
    configuration,
    `daemon off; pid ${folder}/pid; ${process.getuid() === 0 ? 'user root;' : ''}
    worker_processes 1; worker_rlimit_nofile 20000;
    events { worker_connections 19000; }
    http {
      ${temporary.join(' ')}
      access_log off; sendfile on; open_file_cache max=100;
      keepalive_requests 100000000; keepalive_timeout 300s; client_max_body_size 0;
      ssl_protocols TLSv1.2 TLSv1.3; ssl_certificate ${certificate.certPath}; ssl_certificate_key ${certificate.keyPath};
      ${httpDirectives}
      server { ${listens.join('\n')} root ${root}; dav_methods PUT; ${directives} }
    }`,
  );
  const [command, ...args] = [...launcher, 'nginx', '-e', 'stderr', '-c', configuration];
  const daemon = await startDaemon(command, args, { port: ports.http });
  const url = (name) => `${flags[name].includes('ssl') ? 'https' : 'http'}://127.0.0.1:${ports[name]}`;
  const urls = Object.fromEntries(Object.keys(flags).map((name) => [name, url(name)]));
  return { ...daemon, root, ports, urls, ca: certificates().authority.certPath };
}
