import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { startSlapd } from './slapd.js';

const photo = randomBytes(3_000_000);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const oddValues = [' lead', 'trail\t', 'a\tb', 'two\nlines', 'café', 'a\x7fb', ':x', '(*)'];
const crowd = Array.from({ length: 3000 }, (_, at) => `dn: cn=p${at},ou=crowd,dc=test\nobjectClass: person\nsn: ${at}`);
const LDIF = [
  'dn: dc=test\nobjectClass: domain',
  'dn: ou=crowd,dc=test\nobjectClass: organizationalUnit',
  `dn: cn=ada,dc=test\nobjectClass: inetOrgPerson\nsn: Lovelace\nuserPassword: secret\njpegPhoto:: ${base64(photo)}`,
  `dn: cn=é,dc=test\nobjectClass: person\nsn: Odd\n${oddValues.map((text) => `description:: ${base64(text)}`).join('\n')}`,
  ...crowd,
].join('\n\n');
const SETTINGS = `limits users size=unlimited
sizelimit 100
access to attrs=userPassword by anonymous auth
access to attrs=jpegPhoto by self read
access to * by * read`;

const auth = { user: 'cn=ada,dc=test', password: 'secret' };
const tls = { ca: certificates().authority.cert };
const multi = new Multi();
let slapd, root;

const get = (path, options) => multi.transfer(root + path, { proxy: '', ...options });

/** The exit code and the output of a command that takes curl's flags. */
async function run([command, ...first], flags) {
  const running = promisify(execFile)(command, [...first, '-qgs', '--noproxy', '*', ...flags], { maxBuffer: 1e8 });
  const { code = 0, stdout } = await running.catch((error) => error);
  return { code, stdout };
}

async function photoFrom(url, options) {
  let hash;
  const onEntry = ({ attributes }) => (hash = attributes.get('jpegPhoto')?.map(sha256)[0]);
  await multi.transfer(`${url}/cn=ada,dc=test`, { proxy: '', ldap: { onEntry }, ...options });
  return hash;
}

test.before(async () => {
  slapd = await startSlapd(`${LDIF}\n`, { settings: SETTINGS, globals: 'authz-regexp ^uid=([^,]+), cn=$1,dc=test' });
  root = `ldap://127.0.0.1:${slapd.port}`;
});

test.after(async () => {
  multi.close();
  await slapd?.stop();
});

test('every kind of search gives what curl gives', async () => {
  const filters = ['(sn=love*)', '(cn=p*1*99)', '(&(cn=p29*)(!(|(sn=*1)(sn=*2))))', 'description=\\28\\2a\\29'];
  filters.push('(sn~=Luvlace)', '(sn:caseExactMatch:=Odd)', '(ou:dn:=crowd)', '(createTimestamp>=20000101000000Z)');
  const paths = ['/?+', '/dc=test??one', '/cn=%C3%A9,dc=test', '/dc=test?1.1?children'];
  for (const path of [...paths, ...filters.map((filter) => `/dc=test?cn,sn?sub?${filter}`)]) {
    const { code, stdout } = await run(['curl'], ['-u', `${auth.user}:${auth.password}`, root + path]);
    assert.ok(code === 0 && stdout.startsWith('DN:'), path);
    assert.is(sha256((await get(path, { auth })).content), sha256(stdout), path);
  }
});

test('the command prints and exits as curl does', async () => {
  const cases = [
    ['/dc=test?cn?sub'],
    ['/dc=none'],
    ['/dc=test??all'],
    ['/dc=test???(a'],
    ['/', '-u', `${auth.user}:no`],
  ];
  for (const [path, ...rest] of cases) {
    const flags = [root + path, '-w', '%{response_code}', ...rest];
    assert.equal(await run([process.execPath, 'dist/cli/main.js'], flags), await run(['curl'], flags));
  }
});

test('a large value arrives whole in clear text, over LDAPS and after StartTLS', async () => {
  assert.is(await photoFrom(root, { auth }), sha256(photo));
  assert.is(await photoFrom(root, { auth, tls, startTls: 'require' }), sha256(photo));
  assert.is(await photoFrom(`ldaps://127.0.0.1:${slapd.tlsPort}`, { auth, tls }), sha256(photo));
  await failure(photoFrom(root, { auth, startTls: 'require' }), Code.PeerFailedVerification);
});

test('a bound connection serves only its own user', async () => {
  await get('/', { auth });
  assert.ok((await get('/', { auth })).info.connectionReused);
  assert.is(await photoFrom(root, {}), undefined);
  await failure(get('/', { auth: { ...auth, password: 'wrong' } }), Code.LoginDenied, /invalid credentials \(49\)/);
});

test('SASL binds with DIGEST-MD5, CRAM-MD5 and NTLM', async () => {
  for (const mechanism of ['DIGEST-MD5', 'CRAM-MD5', 'NTLM']) {
    const options = (password) => ({
      auth: { user: 'ada', password, allowNtlmV1: true },
      mail: { loginOptions: `AUTH=${mechanism}` },
      freshConnect: true,
    });
    assert.is(await photoFrom(root, options('secret')), sha256(photo), mechanism);
    await failure(photoFrom(root, options('wrong')), Code.LoginDenied, mechanism);
  }
});

test('refusals name their reason', async () => {
  await failure(
    get('/cn=nobody,dc=test'),
    Code.LdapSearchFailed,
    /no such object \(32\); the nearest entry is dc=test/,
  );
  await failure(get('/dc=test??sub'), Code.LdapSearchFailed, /after 100 of the entries/);
  await failure(get('/', { auth: { ...auth, user: 'ada' } }), Code.LdapCannotBind, /invalid dn syntax/);
  assert.is(String((await get('/dc=test?1.1?sub', { ldap: { maxEntries: 7 } })).content).match(/^DN/gm).length, 7);
});

test('a referral fails as the base, and in a list hides none of the entries behind it', async () => {
  const ldif = [
    'dn: dc=test\nobjectClass: domain',
    'dn: ou=far,dc=test\nobjectClass: referral\nobjectClass: extensibleObject\nref: ldap://far.test/ou=far',
    'dn: ou=near,dc=test\nobjectClass: organizationalUnit\n',
  ];
  const split = await startSlapd(ldif.join('\n\n'), { tls: false });
  const ask = (path) => multi.transfer(`ldap://127.0.0.1:${split.port}${path}`, { proxy: '' });
  await failure(ask('/ou=far,dc=test'), Code.LdapSearchFailed, /referral.*far\.test/);
  assert.is(String((await ask('/dc=test?1.1?one')).content), 'DN: ou=near,dc=test\n\n');
  await split.stop();
});

test('a server without TLS fails "require" and passes "try"', async () => {
  const plain = await startSlapd('dn: dc=test\nobjectClass: domain\n', { tls: false });
  const ask = (startTls) => multi.transfer(`ldap://127.0.0.1:${plain.port}/dc=test?1.1`, { startTls, proxy: '' });
  await failure(ask('require'), Code.UseSslFailed);
  assert.is(String((await ask('try')).content), 'DN: dc=test\n\n');
  await plain.stop();
});

test.run();
