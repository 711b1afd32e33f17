import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

/** OpenLDAP with `ldif` under `dc=test`. `settings` are lines for that database. Gives `{ port, tlsPort, stop }`. */
export async function startSlapd(ldif, { settings = '', tls = true, globals = '' } = {}) {
  const folder = scratchFolder();
  const [config, database] = [join(folder, 'slapd.conf'), join(folder, 'database')];
  const { certPath, keyPath } = certificates().server;
  mkdirSync(database);
  const lines = [
    ...['core', 'cosine', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`),
    'modulepath /usr/lib/ldap',
    'moduleload back_mdb',
    tls ? `TLSCertificateFile ${certPath}\nTLSCertificateKeyFile ${keyPath}` : '',
    globals,
    `database mdb\nmaxsize 100000000\nsuffix dc=test\ndirectory ${database}`,
    settings,
  ];
  writeFileSync(config, `${lines.join('\n')}\n`);
  execFileSync('/usr/sbin/slapadd', ['-q', '-f', config], { input: ldif, stdio: 'pipe' });
  const [port, tlsPort] = [await freePort(), await freePort()];
  const urls = `ldap://127.0.0.1:${port}${tls ? ` ldaps://127.0.0.1:${tlsPort}` : ''}`;
  const { stop } = await startDaemon('slapd', ['-d', 'none', '-f', config, '-h', urls], { port });
  return { port, tlsPort, stop };
}
