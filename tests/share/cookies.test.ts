import { Easy, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CookieJar } from '../../lib/share/cookies/jar.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { httpServer } from '../support/servers.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

/** `visit(url, setCookies)` has the server set those cookies, and gives the Cookie header that it got. */
function browser() {
  const { sim, get } = simClient();
  const share = new Share({ cookies: true, platform: sim });
  const served = new Set();
  let answer;
  async function visit(url, setCookies = [], options = {}) {
    const { origin } = new URL(url);
    if (!served.has(origin)) serveHttp(sim, origin, ({ headers }) => ({ headers: answer, body: headers.cookie ?? '' }));
    served.add(origin);
    answer = { 'Set-Cookie': setCookies };
    return String((await get(url, { share, ...options })).content);
  }
  return { sim, get, share, visit };
}

test('a cookie goes back to its host alone, unless it names a domain', async () => {
  const { visit } = browser();
  await visit('http://www.example.com/', ['host=1', 'domain=2; Domain=.EXAMPLE.com', 'other=3; Domain=ample.com']);
  assert.is(await visit('http://www.example.com:81/'), 'host=1; domain=2');
  assert.is(await visit('http://deep.www.example.com/'), 'domain=2');
  assert.is(await visit('http://example.com/'), 'domain=2');
  assert.is(await visit('http://badexample.com/'), '');
});

test('no cookie reaches across a public suffix, from a server or from a file', async () => {
  const { visit, share } = browser();
  await visit('http://a.co.uk/', ['x=1; Domain=co.uk', 'x=2; Domain=uk']);
  await visit('http://a.github.io/', ['x=1; Domain=github.io']);
  await visit('http://github.io/', ['own=1; Domain=github.io']);
  await visit('http://10.9.0.1/', ['x=1; Domain=9.0.1']);
  assert.not.match(String(share.export('cookies')), '\tx\t');
  share.import('cookies', '.co.uk\tTRUE\t/\tFALSE\t0\ty\t1');
  assert.equal([await visit('http://b.co.uk/'), await visit('http://b.github.io/')], ['', '']);
  assert.is(await visit('http://github.io/'), 'own=1');
});

test('paths match by whole segments, and the longest goes first', async () => {
  const { visit } = browser();
  await visit('http://a.test/dir/page?x=/y', ['root=1; Path=/', 'implied=2', 'deep=3; Path="/dir/sub/"']);
  assert.is(await visit('http://a.test/dir/sub/x'), 'deep=3; implied=2; root=1');
  assert.is(await visit('http://a.test/dir?q'), 'implied=2; root=1');
  assert.equal([await visit('http://a.test/directory'), await visit('http://a.test/DIR')], ['root=1', 'root=1']);
});

test('cookies expire, Max-Age beats Expires, and none outlives 400 days', async () => {
  const { visit, sim } = browser();
  const past = 'Expires=Thu, 01 Jan 1970 00:00:00 GMT';
  await visit('http://a.test/', [
    `a=1; Max-Age=60; ${past}`,
    `b=1; Max-Age=${'9'.repeat(400)}`,
    'c=1; Expires=?',
    'd=1',
  ]);
  assert.is(await visit('http://a.test/', [`d=; ${past}`, 'a=2; Max-Age=60']), 'd=1; c=1; b=1; a=1');
  assert.is(await visit('http://a.test/'), 'c=1; b=1; a=2');
  await sim.sleep(61_000);
  assert.is(await visit('http://a.test/'), 'c=1; b=1');
  await sim.sleep(400 * 86_400_000);
  assert.is(await visit('http://a.test/'), 'c=1');
});

test('clear text can neither see, set, replace nor shadow a secure cookie', async () => {
  const { visit } = browser();
  await visit('https://www.a.test/', ['id=good; Secure']);
  const attempts = ['id=bad', 'id=; Max-Age=0', 'id=bad; Path=/x', 'id=bad; Domain=a.test', 'new=1; Secure'];
  assert.is(await visit('http://www.a.test/', attempts), '');
  assert.is(await visit('https://www.a.test/x'), 'id=good');
  await visit('http://localhost/', ['id=local; Secure']);
  assert.is(await visit('http://localhost/'), 'id=local');
});

test('a cookie must meet the rules of its prefix', async () => {
  const { visit } = browser();
  const broken = [
    '__Secure-a=1',
    '__Host-b=1; Path=/',
    '__Host-c=1; Secure; Path=/x',
    '__Host-d=1; Secure; Domain=a.test',
  ];
  await visit('https://a.test/', [...broken, '__Secure-e=1; Secure', '__Host-f=1; Secure; Path=/']);
  assert.is(await visit('https://a.test/x'), '__Secure-e=1; __Host-f=1');
});

test('a cookie with a control character, no name or too many bytes is dropped, and the rest are kept', async () => {
  const { visit } = browser();
  await visit('http://a.test/', ['a=b\x01c', 'b=c\td', '=x', 'bare', `big=${'x'.repeat(4094)}`, ' ok = "a b=c" ']);
  assert.is(await visit('http://a.test/'), 'ok="a b=c"');
});

test('a response sets at most 50 cookies, and a request carries at most 150 or 8,190 bytes', async () => {
  const { visit } = browser();
  const counts = [];
  for (let round = 0; round < 5; round++) {
    const sent = await visit(
      'http://a.test/',
      Array.from({ length: 60 }, (_, at) => `c${round}-${at}=1`),
    );
    counts.push(sent.split('=').length - 1);
  }
  assert.equal(counts, [0, 50, 100, 150, 150]);
  await visit(
    'http://b.test/',
    ['a', 'b', 'c'].map((name) => `${name}=${'x'.repeat(3000)}`),
  );
  assert.is((await visit('http://b.test/', [], { cookie: 'mine=1' })).replace(/x+/g, ''), 'c=; b=; mine=1');
});

test('a server cannot grow its share of the jar without end, nor push out a secure cookie', () => {
  const jar = new CookieJar();
  const request = { host: 'a.test', path: '/', secure: true };
  jar.receive(['id=1; Secure'], request, 0);
  for (let at = 0; at < 7000; at++) jar.receive([`c${at}=1; Path=/x`], request, 0);
  assert.ok(jar.lines(0).length < 3010);
  assert.equal(
    jar.select(request, 0).map(({ name }) => name),
    ['id'],
  );
});

test('a redirect to itself sends the cookie that it has just set', async () => {
  const { sim, get } = simClient();
  const gate = { status: 302, headers: { Location: '/', 'Set-Cookie': 'seen=1' } };
  serveHttp(sim, 'http://a.test', ({ headers }) => (headers.cookie ? { body: headers.cookie } : gate));
  assert.is(String((await get('http://a.test/', { cookies: true, followRedirects: true })).content), 'seen=1');
});

test('a Host header decides whose cookies they are, and cookies: false keeps a transfer out', async () => {
  const { visit } = browser();
  await visit('http://10.1.1.1/', ['a=1'], { headers: { Host: 'Named.test:80' } });
  assert.is(await visit('http://named.test/', ['b=1'], { cookies: false }), '');
  assert.equal([await visit('http://10.1.1.1/'), await visit('http://named.test/')], ['', 'a=1']);
});

test('a handle keeps cookies of its own from one transfer to the next', async () => {
  const server = await httpServer((request, response) =>
    response.setHeader('Set-Cookie', 'a=1').end(request.headers.cookie),
  );
  const [one, other] = [1, 2].map(() => new Easy({ url: server.url, cookies: true }));
  const seen = [await one.perform(), await one.perform(), await other.perform()];
  assert.equal(
    seen.map(({ content }) => String(content)),
    ['', 'a=1', ''],
  );
  [one, other].forEach((easy) => easy.close());
  await server.close();
});

test('a look-up costs no more in a larger jar', async () => {
  const requestTo = (at) => ({ host: `www.site${at}.co.uk`, path: '/', secure: true });
  const filled = (size) => {
    const jar = new CookieJar();
    for (let at = 0; at < size; at++) jar.receive(['a=1'], requestTo(at), 0);
    return { jar, size };
  };
  const lookUpEach = ({ jar, size }) => {
    for (let at = 0; at < size; at++) assert.is(jar.select(requestTo(at), 0).length, 1);
  };
  await assertLinear(filled, lookUpEach, { size: 1000 });
});

test('among 100,000 cookies, each request gets its own', async () => {
  const { share, visit } = browser();
  const lineOf = (_, at) => `.site${at % 10_000}.test\tTRUE\t/${Math.floor(at / 10_000)}\tFALSE\t0\tc${at}\t1`;
  share.import('cookies', Array.from({ length: 100_000 }, lineOf).join('\n'));
  assert.is(await visit('http://www.site0.test/0'), 'c0=1');
  assert.is(await visit('http://site9999.test/9/page'), 'c99999=1');
  assert.is(await visit('http://site10000.test/0'), '');
});

test('whatever damaged fields put in the jar survives a file, and holds no control character', async () => {
  const request = { host: 'www.a.test', path: '/x/y', secure: true };
  const samples = [
    'a=1; Domain=.a.test; Path=/x; Secure; HttpOnly',
    '__Host-b="2"; Path=/; Secure; Max-Age=60',
    'c=; Expires=Sun, 06 Nov 2094 08:49:37 GMT',
  ];
  const sent = (jar) => jar.select(request, 1e12).map((cookie) => ({ ...cookie, learnt: undefined }));
  fuzz(samples, (bytes) => {
    const [jar, copy] = [new CookieJar(), new CookieJar()];
    jar.receive([bytes.toString('latin1')], request, 1e12);
    for (const line of jar.lines(1e12).filter(Boolean)) copy.readLine(line, 1e12, false);
    assert.equal(sent(copy), sent(jar));
    for (const { name, value } of jar.select(request, 1e12)) assert.not.match(name + value, /[\0-\x1f;]/);
  });
  const load = (text) => new Share().import('cookies', text);
  for (const piece of [' ', '\t', 'a.', '\n']) await assertLinear((size) => `a${piece.repeat(size)}b`, load);
});

test("a server's prefix counts in any case, while a jar keeps what it holds", async () => {
  const { visit, share } = browser();
  await visit('http://a.test/', ['__SECURE-a=1', '__host-b=1; Path=/']);
  await visit('https://a.test/', ['__HOST-c=1; Secure; Domain=a.test', '__secure-d=1; Secure']);
  share.import('cookies', 'a.test\tFALSE\t/\tFALSE\t0\t__SECURE-e\t1');
  assert.is(await visit('https://a.test/'), '__SECURE-e=1; __secure-d=1');
});

test('Expires is read by the rules of RFC 6265, or else as curl reads it', () => {
  const [GONE, SESSION] = [undefined, 0];
  const platform = { wallClock: () => Date.UTC(2020, 0), random() {} };
  for (const [date, expires] of [
    ['Thu, 01-Jan-70 00:00:01 GMT', GONE],
    ['Mon, 01 Jan 1601 00:00:00 GMT', GONE],
    ['Thurs, 1st January 1970 0:0:0 GMT+0000 (Coordinated Universal Time)', GONE],
    ['Sun, 01 Mar 20 12:00:00 PST', Date.UTC(2020, 2, 1, 12) / 1000],
    ['12:00:00 2020 march 1 13:00:00', Date.UTC(2020, 2, 1, 12) / 1000],
    ...['Thu, 01 Jan 1970', 'Thu, 01 Jan 1970 00:00 GMT', 'Thu, 01-Jan-70 GMT'].map((date) => [date, GONE]),
    ...['1 Mar 2020', '20200301', '30 Feb 2020 00:00:00', '29 Feb 2020 23:59:60', 'Sun, 01Mar2020 00:00 GMT'].map(
      (date) => [date, Date.UTC(2020, 2, 1) / 1000],
    ),
    ['Sat, 01 Jan 10000 00:00:00 GMT', Date.UTC(2020, 0, 401) / 1000],
    ...['', '0', '-1', 'Session', 'Mar 2020', '1 Mar 2020 24:00:00'].map((date) => [date, SESSION]),
  ]) {
    const share = new Share({ cookies: true, platform });
    share.import('cookies', `Set-Cookie: a=1; Domain=a.test; Expires=${date}`);
    assert.is(/\t(\d+)\ta\t/.exec(share.export('cookies'))?.[1], expires?.toString(), date);
  }
});

test('a secure cookie of a subdomain holds off clear text for as long as it lasts', async () => {
  const { visit, sim } = browser();
  const taken = async (cookie) => {
    await visit('http://a.test/', [`${cookie}; Domain=a.test`]);
    return (await visit('http://a.test/x/y/z')).includes(cookie.split(';')[0]);
  };
  await visit('https://x.www.a.test/', ['early=1; Secure; Path=/x', 'brief=1; Secure; Max-Age=5']);
  assert.equal([await taken('early=2; Path=/x/y'), await taken('early=3; Path=/')], [false, true]);
  await visit('https://b.a.test/', ['late=1; Secure', 'gone=1; Secure', 'eased=1; Secure']);
  await visit('https://b.a.test/', ['gone=; Max-Age=0', 'eased=1']);
  assert.equal([await taken('late=2'), await taken('gone=2'), await taken('eased=2')], [false, true, true]);
  assert.is(await taken('brief=2'), false);
  await sim.sleep(6000);
  assert.is(await taken('brief=2'), true);
});

test('subdomains that each set a cookie for their parent cost in line with their number', async () => {
  const setAll = (size) => {
    const jar = new CookieJar();
    for (let at = 0; at < size; at++) {
      const host = `s${at}.a.test`;
      jar.receive([`id=1; Secure; Path=/${at}`], { host, path: '/', secure: true }, 0);
      jar.receive(['id=2; Domain=a.test'], { host, path: '/', secure: false }, 0);
    }
  };
  await assertLinear((size) => size, setAll, { size: 200 });
});

test('servers cannot push out what was loaded, and their cookies are limited in bytes', () => {
  const jar = new CookieJar();
  for (let at = 0; at < 3500; at++) jar.readLine(`a.test\tFALSE\t/\tFALSE\t0\tc${at}\t1`, 0, false);
  const deep = (at) => ({ host: `${'a.'.repeat(120)}s${at}.test`, path: '/', secure: true });
  const fifty = Array.from({ length: 50 }, (_, at) => `c${at}=1`);
  jar.receive(['new=1'], { host: 'a.test', path: '/', secure: true }, 0);
  for (let at = 0; at < 60; at++) jar.receive(fifty, deep(at), 0);
  assert.is(jar.lines(0).filter((line) => /^a\.test.*\tc/.test(line)).length, 3500);
  assert.equal([jar.select(deep(0), 0).length, jar.select(deep(59), 0).length], [0, 50]);
});

test.run();
