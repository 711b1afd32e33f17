// Negotiate at a server is in apache.test.ts.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { httpServer } from '../support/servers.js';
import { startKdc } from './kdc.js';
import { startDovecot } from './mail-daemons.js';
import { startSlapd } from './slapd.js';
import { startSquid } from './squid.js';

const LDIF = 'dn: dc=test\nobjectClass: domain\n\ndn: cn=alice,dc=test\nobjectClass: person\nsn: Private\n';
const SLAPD = {
  tls: false,
  globals: 'sasl-host localhost\nauthz-regexp ^uid=([^,]+), cn=$1,dc=test',
  settings: 'access to attrs=sn by self read\naccess to * by * read',
};
const payload = randomBytes(2 * 1024 * 1024);
const negotiate = { methods: ['negotiate'] };
let kdc, squid, dovecot, slapd, echo, proxy;

/** One transfer on a connection of its own. */
function run(url, options) {
  const multi = new Multi();
  return multi.transfer(url, { proxy: '', noProxy: '', ...options }).finally(() => multi.close());
}
const text = async (url, options) => String((await run(url, options)).content);

test.before(async () => {
  kdc = await startKdc(['HTTP', 'imap', 'pop', 'ldap'].map((service) => `${service}/localhost`));
  Object.assign(process.env, kdc.env, { KRB5_KTNAME: kdc.keytab });
  kdc.addStranger('other/localhost');
  squid = await startSquid('auth_param negotiate program /usr/lib/squid/negotiate_kerberos_auth -s GSS_C_NO_NAME');
  dovecot = await startDovecot(kdc);
  slapd = await startSlapd(LDIF, SLAPD);
  echo = await httpServer(async (request, response) => {
    response.setHeader('X-Names', Object.keys(request.headers).join());
    response.end(await buffer(request));
  });
  proxy = `http://localhost:${squid.port}`;
});

test.after(() => Promise.all([echo?.close(), ...[squid, dovecot, slapd, kdc].map((daemon) => daemon?.stop())]));

test('a proxy takes the ticket, for a request and for a tunnel, and the server sees none', async () => {
  for (const proxyTunnel of [false, true]) {
    for (const proxyAuth of [negotiate, { methods: 'any' }]) {
      const { content, headers } = await run(echo.url, { proxy, proxyAuth, proxyTunnel, body: payload });
      assert.ok(payload.equals(content), JSON.stringify({ proxyTunnel, proxyAuth }));
      assert.not.match(headers.get('x-names'), 'authorization');
    }
  }
});

test("without a ticket, or with one for another service, the answer is the proxy's 407", async () => {
  async function refused(proxyAuth) {
    assert.is((await run(echo.url, { proxy, proxyAuth })).status, 407);
    const error = await failure(run(echo.url, { proxy, proxyAuth, proxyTunnel: true }), Code.CouldNotConnect, /407/);
    assert.ok(error.fromProxy);
  }
  await kdc.withoutTickets(() => refused(negotiate));
  await refused({ ...negotiate, serviceName: 'other' });
});

test('a connection to the proxy that a ticket has logged in serves nobody else', async () => {
  const multi = new Multi();
  const status = async (proxyAuth) => (await multi.transfer(echo.url, { proxy, noProxy: '', proxyAuth })).status;
  assert.equal([await status(negotiate), await status(undefined), await status(negotiate)], [200, 407, 200]);
  multi.close();
});

test('IMAP and POP3 log in with GSSAPI, with and without an initial response', async () => {
  const letter = `Subject: noise\r\n\r\n${payload.toString('base64').replace(/.{1,76}/g, '$&\r\n')}`;
  await run(`${dovecot.url('imap')}/INBOX`, { auth: negotiate, body: letter });
  assert.ok((await text(`${dovecot.url('imap')}/INBOX;UID=1`, { mail: { loginOptions: 'AUTH=GSSAPI' } })) === letter);
  for (const initialResponse of [false, true]) {
    assert.ok((await text(`${dovecot.url('pop3')}/1`, { auth: negotiate, mail: { initialResponse } })) === letter);
  }
});

test('LDAP binds with GSSAPI, as the owner of the ticket', async () => {
  const url = `ldap://localhost:${slapd.port}/cn=alice,dc=test?sn`;
  assert.match(await text(url, { auth: negotiate }), 'Private');
  assert.not.match(await text(url), 'Private');
});

test('GSSAPI says why it failed', async () => {
  for (const url of [dovecot.url('imap'), dovecot.url('pop3'), `ldap://localhost:${slapd.port}`]) {
    const logIn = (serviceName, mail) => run(url, { auth: { ...negotiate, serviceName }, mail });
    await kdc.withoutTickets(() => failure(logIn(), Code.AuthError, /Kerberos failed.*No Kerberos credentials/));
    await failure(logIn('unknown'), Code.AuthError, /not found in Kerberos database/);
    await failure(logIn('other'), Code.LoginDenied);
    await failure(logIn(undefined, { authorizeAs: 'u:bob' }), Code.LoginDenied);
  }
});

test('a server that demands a security layer is refused by name', async () => {
  const strict = await startSlapd(LDIF, { ...SLAPD, globals: `${SLAPD.globals}\nsasl-secprops minssf=56` });
  await failure(run(`ldap://localhost:${strict.port}`, { auth: negotiate }), Code.AuthError, /security layer/);
  await strict.stop();
});

test('a KDC that does not answer holds up neither other transfers nor the timeout', async () => {
  kdc.child.kill('SIGSTOP');
  try {
    const waiting = run(dovecot.url('imap'), { auth: { ...negotiate, serviceName: 'uncached' }, timeoutMs: 1000 });
    await Promise.all([failure(waiting, Code.OperationTimedOut), run(echo.url)]);
  } finally {
    kdc.child.kill('SIGCONT');
  }
});

test("the command takes curl's flags for each", async () => {
  const command = async (...flags) =>
    (await promisify(execFile)(process.execPath, ['dist/cli/main.js', '-qsSf', ...flags])).stdout;
  assert.is(await command('-x', proxy, '--noproxy', '', '--proxy-negotiate', '-U', ':', '-d', 'hi', echo.url), 'hi');
  assert.match(await command('--noproxy', '*', '-u', ':', dovecot.url('imap')), 'INBOX');
});

test.run();
