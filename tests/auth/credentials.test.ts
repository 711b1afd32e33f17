import { createHash, createHmac } from 'node:crypto';
import { inspect } from 'node:util';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseNetrc } from '../../lib/auth/netrc.js';
import { failure } from '../support/failure.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

const NETRC = `# Work
macdef greet
  echo "machine a.test login macro

machine A.test login first password "a \\"b\\" \\\\ é" account login
machine a.test
  password #2 # the second account
  login second
default login anyone password anywhere
`;

/** `login(url, options)` gives the Basic login that the last server got. `?to=` makes a server redirect. */
function logins(files = {}, environment = { HOME: '/home' }) {
  const { sim, get } = simClient({ environment });
  for (const [path, content] of Object.entries(files)) sim.files.set(path, content);
  for (const origin of ['http://a.test', 'http://a.test:81', 'https://a.test', 'http://b.test']) {
    serveHttp(sim, origin, ({ path, headers }) => {
      if (path.startsWith('/?to=')) return { status: 302, headers: { Location: path.slice(5) } };
      return { body: Buffer.from(headers.authorization?.slice('Basic '.length) ?? '', 'base64') };
    });
  }
  return async (url, options) => String((await get(url, { followRedirects: true, ...options })).content);
}

test('the options win over the URL, whose escapes are undone', async () => {
  const login = logins();
  assert.is(await login('http://m%C3%A9:p%40w@a.test/'), 'mé:p@w');
  assert.is(await login('http://url:pw@a.test/', { auth: { user: 'option' } }), 'option:');
  assert.is(await login('http://url@a.test/', { auth: { password: 'option' } }), 'url:option');
  assert.is(await login('http://@a.test/'), '');
});

test('credentials follow a redirect only within their origin, unless told to', async () => {
  const login = logins();
  for (const [start, options] of [
    ['http://me:pw@a.test', {}],
    ['http://a.test', { auth: { user: 'me', password: 'pw' } }],
  ]) {
    assert.is(await login(`${start}/?to=http://A.test:80/`, options), 'me:pw');
    assert.is(await login(`${start}/?to=http://own:x@b.test/`, options), 'own:x');
    for (const elsewhere of ['http://b.test/', 'http://a.test:81/', 'https://a.test/']) {
      assert.is(await login(`${start}/?to=${elsewhere}`, options), '');
      assert.is(await login(`${start}/?to=${elsewhere}`, { ...options, trustRedirects: true }), 'me:pw');
    }
  }
  assert.is(await login('http://a.test/?to=http://b.test/', { auth: { bearer: 'c2VjcmV0' } }), '');
});

test('netrc gives each host its own login, or the password of the user who is named', async () => {
  const login = logins({ '/home/.netrc': NETRC });
  assert.is(await login('http://a.test/', { netrc: true }), 'first:a "b" \\ é');
  assert.is(await login('http://a.test/?to=http://b.test/', { netrc: true }), 'anyone:anywhere');
  assert.is(await login('http://second:url@a.test/', { netrc: true }), 'second:#2');
  assert.is(await login('http://second:url@a.test/', { netrc: { optional: true } }), 'second:url');
  assert.is(await login('http://a.test/', { netrc: true, auth: { user: 'second' } }), 'second:#2');
  assert.is(await login('http://a.test/', { netrc: true, auth: { user: 'second', password: 'own' } }), 'second:own');
  assert.is(await login('http://third@a.test/', { netrc: true }), 'third:');
});

test('netrc is found through NETRC, and reads the same from a Windows editor', async () => {
  const saved = Buffer.from(`\ufeff${NETRC.replaceAll('\n', '\r\n')}`, 'utf16le');
  assert.is(
    await logins({ '/named': saved }, { NETRC: '/named' })('http://a.test/', { netrc: true }),
    'first:a "b" \\ é',
  );
  assert.is(await logins()('http://a.test/', { netrc: true }), '');
});

test('in netrc, a no-break space parts words unless it is in quotes', async () => {
  const login = logins({ '/home/.netrc': 'machine a.test login me password "a b"'.replaceAll(' ', '\xa0') });
  assert.is(await login('http://a.test/', { netrc: true }), 'me:a\xa0b');
});

test('a netrc file that cannot be used is an error that says why, unless it is optional', async () => {
  const login = logins({
    '/quote': 'machine a.test\nlogin "me',
    '/garbled': 'default password caf\ufffd',
  });
  await failure(login('http://a.test/', { netrc: { path: '/none' } }), Code.ReadError, /netrc file \/none/);
  await failure(login('http://a.test/', { netrc: { path: '/quote' } }), Code.ReadError, /quote on line 2/);
  await failure(login('http://a.test/', { netrc: { path: '/garbled' } }), Code.ReadError, /garbled character/);
  assert.is(await login('http://a.test/', { netrc: { path: '/quote', optional: true } }), '');
});

test('the text of a netrc file, given as its path, is in no part of the error', async () => {
  for (const path of [NETRC, 'default password anywhere']) {
    const error = await failure(logins()('http://a.test/', { netrc: { path } }), Code.ReadError, /taken for a path/);
    assert.not.match(inspect(error, { depth: 5 }), 'anywhere');
  }
});

test('a line break in a login never reaches a protocol of lines', async () => {
  const login = logins({ '/home/.netrc': 'default login me password "a\\r\\nDELE 1"' });
  await failure(login('ftp://me%0d%0aDELE@a.test/'), Code.UrlMalformed, /control character/);
  await failure(login('ftp://a.test/', { netrc: true }), Code.ReadError, /control character/);
  const misuse = await login('http://a.test/', { auth: { bearer: 'a\r\nb' } }).catch((error) => error);
  assert.match(String(misuse), /TypeError.*auth\.bearer/);
});

test('damaged netrc files are read or refused, in linear time', async () => {
  fuzz([NETRC], (bytes) => parseNetrc(bytes.toString()));
  for (const piece of ['a', '\\', ' ', '" ', '\n'])
    await assertLinear((size) => `login "${piece.repeat(size)}`, parseNetrc);
});

test('an escape in a login is sent as its byte, to a server and to a proxy', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://proxy.test:3128', ({ headers }) => ({
    body: `${headers.authorization} ${headers['proxy-authorization']}`,
  }));
  const { content } = await get('http://%E4:%C3%A4%FF@a.test/', { proxy: 'http://p:%E4@proxy.test:3128' });
  assert.is(String(content), `Basic ${btoa('\xe4:\xc3\xa4\xff')} Basic ${btoa('p:\xe4')}`);
});

test('a login in netrc is sent as its bytes', async () => {
  const { sim, get } = simClient();
  sim.files.set('/netrc', Buffer.from('default login \xe4 password "\xc3\xa4\xff"', 'latin1'));
  serveHttp(sim, 'http://a.test', ({ headers }) => ({ body: headers.authorization }));
  const { content } = await get('http://a.test/', { netrc: { path: '/netrc' } });
  assert.is(String(content), `Basic ${btoa('\xe4:\xc3\xa4\xff')}`);
});

test('every protocol sends a login as its bytes', async () => {
  const [user, password] = ['u\xe4', '\xc3\xa4\xff'];
  const md5 = (text) => createHash('md5').update(text, 'latin1').digest('hex');
  const keyed = createHmac('md5', Buffer.from(password, 'latin1')).update('<1@a>').digest('hex');
  const smtp = (mechanism, ...challenges) => [
    '220 \r\n',
    `250-\r\n250 AUTH ${mechanism}\r\n`,
    ...challenges.map((challenge) => `334 ${btoa(challenge)}\r\n`),
  ];
  for (const [scheme, answers, expected] of [
    ['ftp', ['220 \r\n', '331 \r\n'], `USER ${user}\r\nPASS ${password}\r\n`],
    ['pop3', ['+OK\r\n', '+OK\r\nUSER\r\n.\r\n', '+OK\r\n'], `USER ${user}\r\nPASS ${password}\r\n`],
    ['pop3', ['+OK <1@a>\r\n', '-ERR\r\n'], `APOP ${user} ${md5(`<1@a>${password}`)}\r\n`],
    ['imap', ['* OK\r\n', '* CAPABILITY IMAP4rev1\r\nA001 OK\r\n'], `LOGIN "${user}" "${password}"\r\n`],
    ['smtp', smtp('PLAIN', ''), btoa(`\0${user}\0${password}`)],
    ['smtp', smtp('LOGIN', 'User', 'Password'), `${btoa(user)}\r\n${btoa(password)}\r\n`],
    ['smtp', smtp('CRAM-MD5', '<1@a>'), btoa(`${user} ${keyed}`)],
    ['mqtt', [''], `\0\x02${user}\0\x03${password}`],
    ['ldap', [''], `\x04\x02${user}\x80\x03${password}`],
    ['socks5h', ['', '\x05\x02'], `\x01\x02${user}\x03${password}`],
    ['socks4a', [''], `${user}\0a.test\0`],
  ]) {
    const { sim, get } = simClient();
    let heard = '';
    sim.serve('host.test:99', function* (peer) {
      for (const answer of answers) {
        peer.send(answer);
        heard += (yield* peer.read()).toString('latin1');
      }
      peer.close();
    });
    const url = `${scheme}://u%E4:%C3%A4%FF@host.test:99/`;
    await (scheme.startsWith('socks') ? get('http://a.test/', { proxy: url }) : get(`${url}x`)).catch(() => {});
    assert.ok(heard.includes(expected), `${scheme} sent ${JSON.stringify(heard)}`);
  }
});

test.run();
