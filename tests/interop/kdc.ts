import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

/**
 * Starts an MIT KDC that knows `user` and the `services`, such as `HTTP/localhost`, whose keys are in `keytab`.
 * `env` has the variables that a client or a daemon needs; its credential cache holds a ticket for `user`.
 */
export async function startKdc(services) {
  const folder = scratchFolder();
  const [realm, user, password] = ['HAWSER.TEST', 'alice', 'ticket-please'];
  const port = await freePort();
  const keytab = join(folder, 'keytab');
  const env = {
    KRB5_CONFIG: join(folder, 'krb5.conf'),
    KRB5_KDC_PROFILE: join(folder, 'krb5.conf'),
    KRB5CCNAME: `FILE:${join(folder, 'tickets')}`,
    KRB5RCACHETYPE: 'none',
  };
  writeFileSync(
    env.KRB5_CONFIG,
    `[libdefaults]
      default_realm = ${realm}
      dns_lookup_kdc = false
      dns_lookup_realm = false
      dns_canonicalize_hostname = false
      qualify_shortname = ""
      rdns = false
      forwardable = true
    [realms]
      ${realm} = {
        kdc = 127.0.0.1:${port}
        kdc_listen = 127.0.0.1:${port}
        kdc_tcp_listen = 127.0.0.1:${port}
        database_name = ${folder}/principals
        key_stash_file = ${folder}/stash
      }
    [logging]
      kdc = STDERR
    `.replace(/^ +/gm, ''),
  );
  const run = (command, args, input) =>
    execFileSync(command, args, {
      input,
      stdio: 'pipe',
      env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    });
  run('kdb5_util', ['create', '-s', '-P', 'master']);
  run('kadmin.local', ['addprinc', '-pw', password, user]);
  for (const service of services) {
    run('kadmin.local', ['addprinc', '-randkey', service]);
    run('kadmin.local', ['ktadd', '-k', keytab, service]);
  }
  chmodSync(keytab, 0o644);
  const daemon = await startDaemon('krb5kdc', ['-n'], { port, env });
  run('kinit', [user], `${password}\n`);
  /** Makes a service that has a key at the KDC, and none in `keytab`. */
  const addStranger = (service) => run('kadmin.local', ['addprinc', '-randkey', service]);
  /** Marks a service as one that the realm trusts with tickets, and gets fresh tickets that say so. */
  function trustToDelegate(service) {
    run('kadmin.local', ['modprinc', '+ok_as_delegate', service]);
    run('kinit', [user], `${password}\n`);
  }
  /** Runs `action` while this process has no ticket. */
  async function withoutTickets(action) {
    process.env.KRB5CCNAME = `FILE:${join(folder, 'none')}`;
    try {
      return await action();
    } finally {
      process.env.KRB5CCNAME = env.KRB5CCNAME;
    }
  }
  return { ...daemon, realm, user, keytab, env, addStranger, trustToDelegate, withoutTickets };
}
