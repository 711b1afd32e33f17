import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

export const LOGIN = { user: 'anna', password: 'pässword "1"' };

/** A folder that belongs to `nobody`, with the test certificate as `cert.pem` and `key.pem`. */
export function folderOfNobody() {
  const folder = scratchFolder();
  const { certPath, keyPath } = certificates().server;
  copyFileSync(certPath, join(folder, 'cert.pem'));
  copyFileSync(keyPath, join(folder, 'key.pem'));
  execFileSync('chown', ['-R', 'nobody:nogroup', folder]);
  return folder;
}

async function portsFor(...schemes) {
  const ports = {};
  for (const scheme of schemes) {
    do ports[scheme] = await freePort();
    while (new Set(Object.values(ports)).size < Object.keys(ports).length);
  }
  return { ports, url: (scheme) => `${scheme}://localhost:${ports[scheme]}` };
}

/** IMAP and POP3, where any user has the password of `LOGIN`. `kerberos` is `{ keytab, env }`. Gives `{ url(scheme) }`. */
export async function startDovecot(kerberos) {
  const folder = folderOfNobody();
  const { ports, url } = await portsFor('imap', 'imaps', 'pop3', 'pop3s');
  const listeners = (name) => `service ${name}-login {
    inet_listener ${name} {
      port = ${ports[name]}
    }
    inet_listener ${name}s {
      port = ${ports[`${name}s`]}
    }
  }`;
  const gssapi = () => `auth_gssapi_hostname = localhost
    auth_krb5_keytab = ${kerberos.keytab}
    import_environment = ${Object.keys(kerberos.env).join(' ')} KRB5RCACHETYPE=none
    service auth {
      user = root
    }`;
  writeFileSync(join(folder, 'users'), `${LOGIN.user}:{PLAIN}${LOGIN.password}\n`);
  const configuration = `base_dir = ${scratchFolder()}
    state_dir = ${scratchFolder()}
    log_path = /dev/stderr
    listen = 127.0.0.1
    protocols = imap pop3
    ssl_cert = <${folder}/cert.pem
    ssl_key = <${folder}/key.pem
    mail_location = maildir:${folder}/%n
    auth_failure_delay = 0
    auth_mechanisms = plain login cram-md5 digest-md5 apop ${kerberos ? 'gssapi' : ''}
    ${kerberos ? gssapi() : ''}
    passdb {
      driver = passwd-file
      args = username_format=%n ${folder}/users
    }
    userdb {
      driver = static
      args = uid=nobody gid=nogroup home=${folder} allow_all_users=yes
    }
    service anvil {
      unix_listener anvil-auth-penalty {
        mode = 0
      }
    }
    ${listeners('imap')}
    ${listeners('pop3')}\n`;
  writeFileSync(join(folder, 'dovecot.conf'), configuration);
  const daemon = await startDaemon('dovecot', ['-F', '-c', join(folder, 'dovecot.conf')], {
    port: ports.pop3s,
    env: kerberos?.env,
  });
  return { ...daemon, url };
}

/** SMTP that only queues, and refuses the recipient `nobody`. `queued()` gives the bodies, in which lines end with LF. */
export async function startExim() {
  const folder = folderOfNobody();
  const { ports, url } = await portsFor('smtp', 'smtps');
  const password = `\\N${LOGIN.password}\\N`;
  const configuration = `exim_user = nobody
    exim_group = nogroup
    spool_directory = ${folder}
    log_file_path = ${folder}/%slog
    pid_file_path = ${folder}/pid
    keep_environment =
    primary_hostname = localhost
    local_interfaces = 127.0.0.1
    daemon_smtp_ports = ${ports.smtp} : ${ports.smtps}
    tls_on_connect_ports = ${ports.smtps}
    tls_certificate = ${folder}/cert.pem
    tls_privatekey = ${folder}/key.pem
    helo_lookup_domains =
    host_lookup_order = byaddr
    message_size_limit = 5M
    queue_only
    acl_smtp_rcpt = recipient
    begin acl
    recipient:
      deny local_parts = nobody
           message = Never heard of them
      accept authenticated = *
    begin authenticators
    PLAIN:
      driver = plaintext
      server_prompts = :
      server_condition = \${if eq{$auth3}{${password}}}
    LOGIN:
      driver = plaintext
      server_prompts = Username:: : Password::
      server_condition = \${if eq{$auth2}{${password}}}
    CRAM:
      driver = cram_md5
      public_name = CRAM-MD5
      server_secret = ${password}\n`;
  const path = join(scratchFolder(), 'exim.conf');
  writeFileSync(path, configuration);
  const daemon = await startDaemon('exim4', ['-C', path, '-bdf'], { port: ports.smtps });
  const queued = () =>
    readdirSync(join(folder, 'input'))
      .filter((name) => name.endsWith('-D'))
      .map((name) => readFileSync(join(folder, 'input', name), 'latin1').slice(name.length + 1));
  return { ...daemon, url, queued };
}
