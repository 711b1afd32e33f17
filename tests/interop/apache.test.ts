import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';
import { startKdc } from './kdc.js';

const MODULES =
  'mpm_event authn_core authz_core authz_user authn_file auth_basic auth_digest auth_gssapi dav dav_fs headers';
const folder = scratchFolder();
const payload = randomBytes(2 * 1024 * 1024);
const digest = { user: 'alice', password: 'pässword', methods: ['digest'] };
const negotiate = { methods: ['negotiate'] };
let kdc, apache, url;

test.before(async () => {
  kdc = await startKdc(['HTTP/localhost']);
  Object.assign(process.env, kdc.env);
  for (const name of ['digest', 'kerberos', 'either', 'run']) {
    mkdirSync(join(folder, name));
    chmodSync(join(folder, name), 0o777);
    writeFileSync(join(folder, name, 'page'), name);
  }
  const hash = (algorithm, text, encoding) => createHash(algorithm).update(text).digest(encoding);
  writeFileSync(join(folder, 'digests'), `alice:files:${hash('md5', `alice:files:${digest.password}`, 'hex')}\n`);
  const port = await freePort();
  const kerberos = `AuthType GSSAPI\nGssapiCredStore keytab:${kdc.keytab}\nRequire valid-user`;
  writeFileSync(
    join(folder, 'httpd.conf'),
    `${MODULES.split(' ')
      .map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`)
      .join('\n')}
    ServerName localhost
    Listen 127.0.0.1:${port}
    ${process.getuid() === 0 ? 'User nobody\nGroup nogroup' : ''}
    DefaultRuntimeDir run
    PidFile run/pid
    ErrorLog run/errors
    DavLockDB run/locks
    DocumentRoot ${folder}
    Header set X-User "expr=%{REMOTE_USER}"
    <Directory ${folder}>
      Dav On
      AuthName files
    </Directory>
    <Location /digest>
      AuthType Digest
      AuthUserFile digests
      Require valid-user
    </Location>
    <Location /kerberos>
      ${kerberos}
      GssapiDelegCcacheDir ${folder}/run
      Header set X-Delegated "%{KRB5CCNAME}e" env=KRB5CCNAME
    </Location>
    <Location /either>
      ${kerberos}
      GssapiBasicAuth On
    </Location>\n`,
  );
  const env = { ...kdc.env, KRB5CCNAME: 'MEMORY:' };
  apache = await startDaemon('apache2', ['-DFOREGROUND', '-d', folder, '-f', 'httpd.conf'], { port, env });
  url = `http://localhost:${port}`;
});

test.after(() => Promise.all([apache?.stop(), kdc?.stop()]));

test('a 2 MB upload behind Digest or Negotiate arrives whole, and is sent once', async () => {
  for (const [place, auth] of Object.entries({ digest, kerberos: negotiate })) {
    for (const [name, methods] of Object.entries({ named: auth.methods, any: 'any' })) {
      let sent = 0;
      const onDebug = (kind, data) => (sent += kind === 'data-out' ? data.length : 0);
      const options = { auth: { ...auth, methods }, upload: true, body: payload, expectContinueMs: 30_000, onDebug };
      assert.is((await transfer(`${url}/${place}/${name}`, options)).status, 201);
      assert.ok(readFileSync(join(folder, place, name)).equals(payload));
      assert.is(sent, payload.length);
    }
  }
});

test('Digest signs the query too, and a wrong password gets the 401', async () => {
  assert.is(String((await transfer(`${url}/digest/page?a=%22b%22`, { auth: digest })).content), 'digest');
  assert.is((await transfer(`${url}/digest/page`, { auth: { ...digest, password: 'wrong' } })).status, 401);
});

test('Negotiate logs in with the ticket, which is forwarded only on request', async () => {
  const plain = await transfer(`${url}/kerberos/page`, { auth: negotiate });
  assert.equal([plain.headers.get('x-user'), plain.headers.has('x-delegated')], [`${kdc.user}@${kdc.realm}`, false]);
  const delegated = await transfer(`${url}/kerberos/page`, { auth: { ...negotiate, delegate: true } });
  assert.ok(delegated.headers.has('x-delegated'));
});

test("with 'policy', the ticket is forwarded only to a service that the realm trusts with it", async () => {
  const auth = { ...negotiate, delegateByPolicy: true };
  const forwarded = async () => (await transfer(`${url}/kerberos/page`, { auth })).headers.has('x-delegated');
  assert.is(await forwarded(), false);
  kdc.trustToDelegate('HTTP/localhost');
  assert.is(await forwarded(), true);
});

test('without a ticket, or for a service that is unknown or another, the answer is the 401 and the trace says why', async () => {
  kdc.addStranger('other/localhost');
  async function refused(auth, reason) {
    let trace = '';
    const onDebug = (kind, data) => (trace += kind === 'text' ? data : '');
    assert.is((await transfer(`${url}/kerberos/page`, { auth, onDebug })).status, 401);
    assert.match(trace, reason);
  }
  await kdc.withoutTickets(() => refused(negotiate, /Kerberos failed for HTTP\/localhost/));
  await refused({ ...negotiate, serviceName: 'unknown' }, /not found in Kerberos database/);
  await refused({ ...negotiate, serviceName: 'other' }, /not accepted|Kerberos failed/);
});

test('without a ticket, the next best method is used', async () => {
  const auth = { user: kdc.user, password: 'ticket-please', methods: 'any' };
  assert.is(String((await kdc.withoutTickets(() => transfer(`${url}/either/page`, { auth }))).content), 'either');
});

test.run();
