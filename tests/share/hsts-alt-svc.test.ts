import { Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AltSvcCache } from '../../lib/share/alt-svc.js';
import { HstsCache } from '../../lib/share/hsts.js';
import { failure } from '../support/failure.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';

/** Each server answers with its own origin, and with the headers that `visit` is given. */
function web(...origins) {
  const { sim, get } = simClient();
  const share = new Share({ hsts: true, altSvc: true, platform: sim });
  let answer;
  const servers = origins.map((origin) => serveHttp(sim, origin, () => ({ headers: answer, body: origin })));
  async function visit(url, headers = {}) {
    answer = headers;
    return String((await get(url, { share })).content);
  }
  return { sim, share, servers, visit };
}

const policy = (value) => ({ 'Strict-Transport-Security': value });

test('a host that asks over TLS is upgraded until its time is up', async () => {
  const { sim, visit } = web('http://a.test', 'https://a.test', 'https://a.test:81', 'http://www.a.test');
  await visit('http://a.test/', policy('max-age=60'));
  assert.is(await visit('http://a.test/'), 'http://a.test');
  await visit('https://a.test/', policy('Max-Age="60"'));
  assert.is(await visit('http://A.test:80/'), 'https://a.test');
  assert.is(await visit('http://a.test:81/'), 'https://a.test:81');
  assert.is(await visit('http://www.a.test/'), 'http://www.a.test');
  await sim.sleep(61_000);
  assert.is(await visit('http://a.test/'), 'http://a.test');
});

test('a policy can cover subdomains, and can be withdrawn', async () => {
  const { visit } = web('https://a.test', 'http://x.y.a.test', 'https://x.y.a.test', 'http://ba.test');
  await visit('https://a.test/', policy('includeSubDomains; preload; max-age=60'));
  assert.equal(
    [await visit('http://x.y.a.test/'), await visit('http://ba.test/')],
    ['https://x.y.a.test', 'http://ba.test'],
  );
  await visit('https://a.test/', policy('max-age=0'));
  assert.is(await visit('http://x.y.a.test/'), 'http://x.y.a.test');
});

test('a broken policy, or one for an IP address, is ignored', async () => {
  const { visit, share } = web('https://a.test', 'https://10.1.1.1');
  for (const value of ['includeSubDomains', 'max-age=x', 'max-age=5; max-age=5', 'max-age="5'])
    await visit('https://a.test/', policy(value));
  await visit('https://10.1.1.1/', policy('max-age=60'));
  assert.not.match(String(share.export('hsts')), '"');
});

test('credentials go with a URL that is upgraded', async () => {
  const { sim, get } = simClient();
  const share = new Share({ hsts: true });
  share.import('hsts', 'a.test "unlimited"');
  const { requests } = serveHttp(sim, 'https://a.test');
  const { url, info } = await get('http://a.test/x?y', { share, auth: { user: 'me', password: 'pw' } });
  assert.equal(
    [url, info.redirects, requests[0].headers.authorization],
    ['https://a.test/x?y', [], `Basic ${btoa('me:pw')}`],
  );
});

test('an alternative answers for the origin until it expires or is cleared', async () => {
  const { sim, visit, share, servers } = web('https://a.test', 'https://b.test:444');
  const offer = { 'Alt-Svc': 'h3=":443"; persist=1, odd=":1", http%2F1.1="b.test:444"; ma=60' };
  await visit('https://a.test/', offer);
  assert.equal(String(share.export('altSvc')).split('\n').slice(1, -1), [
    'h1 a.test 443 h3 a.test 443 "20300102 00:00:00" 1 0',
    'h1 a.test 443 h1 b.test 444 "20300101 00:01:00" 0 0',
  ]);
  assert.is(await visit('https://a.test/', { 'Alt-Svc': 'clear' }), 'https://b.test:444');
  assert.is(servers[1].requests[0].headers.host, 'a.test');
  assert.is(await visit('https://a.test/', offer), 'https://a.test');
  await sim.sleep(61_000);
  assert.is(await visit('https://a.test/'), 'https://a.test');
});

test('a transfer goes to the first alternative that speaks a version which it allows', async () => {
  const { sim, get } = simClient();
  const share = new Share({ altSvc: true, platform: sim });
  serveHttp(sim, 'https://a.test', { headers: { 'Alt-Svc': 'h2="b.test:443", http%2F1.1="c.test:443"' } });
  serveHttp2(sim, 'https://b.test', { body: 'b' });
  serveHttp(sim, 'https://c.test', { body: 'c' });
  const answerTo = async (httpVersion) => String((await get('https://a.test/', { share, httpVersion })).content);
  await answerTo('1.1');
  assert.equal([await answerTo('1.1'), await answerTo(undefined), await answerTo('1.1')], ['c', 'b', 'c']);
});

test('an alternative that is announced in clear text is ignored', async () => {
  const { visit, share } = web('http://a.test');
  await visit('http://a.test/', { 'Alt-Svc': 'h2="b.test:443"' });
  assert.not.match(String(share.export('altSvc')), 'b.test');
});

test('an alternative that fails is dropped for the origin, and used again after five minutes', async () => {
  const troubles = [
    () => {},
    (sim) => serveHttp(sim, 'https://b.test', {}, { connectMs: Infinity }),
    (sim) => serveHttp(sim, 'https://b.test', {}, { tls: { names: ['b.test'] } }),
    (sim) => serveHttp(sim, 'https://b.test', { status: 421, headers: { 'Alt-Svc': 'h2="c.test:443"' } }),
    (sim) => serveHttp(sim, 'https://b.test', (_request, peer) => void peer.close()),
  ];
  for (const trouble of troubles) {
    const { sim, get } = simClient();
    const share = new Share({ altSvc: true, platform: sim });
    const { requests } = serveHttp(sim, 'https://a.test', { headers: { 'Alt-Svc': 'h2="b.test:443"' } });
    trouble(sim);
    const put = () => get('https://a.test/', { share, connectTimeoutMs: 500, upload: true, body: 'sent' });
    await put();
    assert.is((await put()).status, 200);
    assert.equal([String(requests[1].body), requests[1].headers['alt-used']], ['sent', undefined]);
    assert.not.match(String(share.export('altSvc')), '.test');
    await sim.sleep(301_000);
    await put();
    assert.match(String(share.export('altSvc')), 'b.test');
  }
});

test('an alternative that is still being connected to at an abort is dropped', async () => {
  const { sim, get } = simClient();
  const share = new Share({ altSvc: true, platform: sim });
  const { requests } = serveHttp(sim, 'https://a.test', { headers: { 'Alt-Svc': 'h2="b.test:443"' } });
  serveHttp(sim, 'https://b.test', {}, { connectMs: Infinity });
  await get('https://a.test/', { share });
  const controller = new AbortController();
  sim.setTimer(500, () => controller.abort());
  await failure(get('https://a.test/', { share, signal: controller.signal }), Code.AbortedByCallback);
  assert.is(requests.length, 1);
  assert.not.match(String(share.export('altSvc')), 'b.test');
});

test('an alternative that gives no answer costs one transfer, which is not repeated', async () => {
  const abortLater = (sim, controller = new AbortController()) => {
    sim.sleep(500).then(() => controller.abort());
    return { signal: controller.signal };
  };
  for (const [serve, answer, limit, code] of [
    [serveHttp, () => {}, () => ({ timeoutMs: 500 }), Code.OperationTimedOut],
    [serveHttp2, () => {}, () => ({ stallTimeoutMs: 500 }), Code.OperationTimedOut],
    [serveHttp, () => {}, abortLater, Code.AbortedByCallback],
    [serveHttp2, ({ id }, h2) => h2.reset(id, 'INTERNAL_ERROR'), () => ({}), Code.Http2Stream],
  ]) {
    const { sim, get } = simClient();
    const share = new Share({ altSvc: true, platform: sim });
    const { requests } = serveHttp(sim, 'https://a.test', { headers: { 'Alt-Svc': 'h2="b.test:443"' } });
    serve(sim, 'https://b.test', answer, {
      tls: { names: ['a.test'], alpn: [serve === serveHttp ? 'http/1.1' : 'h2'] },
    });
    await get('https://a.test/', { share });
    await failure(get('https://a.test/', { share, body: 'once', ...limit(sim) }), code);
    await get('https://a.test/', { share, timeoutMs: 500 });
    assert.equal(
      requests.map(({ method }) => method),
      ['GET', 'GET'],
    );
  }
});

test('an alternative is kept when a connection that it has served is closed, or its answer is an error', async () => {
  const { sim, get } = simClient();
  const share = new Share({ altSvc: true, platform: sim });
  serveHttp(sim, 'https://a.test', { headers: { 'Alt-Svc': 'h2="b.test:443"' } });
  const answer = (_request, peer) => (requests.length === 2 ? void peer.close() : { status: 404 });
  const { requests } = serveHttp(sim, 'https://b.test', answer, { tls: { names: ['a.test'] } });
  await get('https://a.test/', { share });
  await get('https://a.test/', { share });
  await failure(get('https://a.test/', { share, failOnError: true }), Code.HttpReturnedError);
  assert.match(String(share.export('altSvc')), 'b.test');
});

test('an alternative in .onion is passed over', async () => {
  const { visit } = web('https://a.test', 'https://b.test');
  await visit('https://a.test/', { 'Alt-Svc': 'h2="x.onion:443", h2="y.ONION.:443", h2="b.test:443"' });
  assert.is(await visit('https://a.test/'), 'https://b.test');
});

test('a server that is not verified can neither add nor withdraw an entry', async () => {
  const { sim, get } = simClient();
  const share = new Share({ hsts: true, altSvc: true, platform: sim });
  share.import('hsts', 'a.test "unlimited"');
  serveHttp(sim, 'https://a.test', { headers: { ...policy('max-age=0'), 'Alt-Svc': 'h2="b.test:443"' } });
  for (const tls of [{ verify: false }, { verifyName: 'c.test' }]) await get('https://a.test/', { share, tls });
  assert.match(String(share.export('hsts')), 'a.test');
  assert.not.match(String(share.export('altSvc')), 'b.test');
});

test("the names of an origin's alternatives are bounded in bytes", async () => {
  const { visit, share } = web('https://a.test');
  await visit('https://a.test/', { 'Alt-Svc': [...'abcdefgh'].map((letter) => `h3="${letter.repeat(250)}:1"`) });
  assert.is(String(share.export('altSvc')).match(/ h3 /g).length, 2);
});

test('both caches are bounded', () => {
  const [hsts, altSvc] = [new HstsCache(), new AltSvcCache()];
  for (let at = 0; at <= 100_000; at++) hsts.receive('max-age=9', `h${at}.test`, 0);
  for (let at = 0; at <= 10_000; at++) altSvc.receive('h2=":1"', { host: `h${at}.test`, port: 443 }, 'h2', 0);
  assert.equal([hsts.covers('h0.test', 0), hsts.covers('h1.test', 0), altSvc.lines(0).length], [false, true, 10_001]);
});

test('damaged fields leave caches that can be saved, in linear time', async () => {
  const receive = (field) => {
    const [hsts, altSvc] = [new HstsCache(), new AltSvcCache()];
    hsts.receive(field, 'a.test', 0);
    altSvc.receive(field, { host: 'a.test', port: 443 }, 'h2', 0);
    for (const line of [...hsts.lines(0), ...altSvc.lines(0)]) assert.match(line, /^[ -~]+$/);
  };
  fuzz(['max-age=31536000; includeSubDomains', 'h2="[::1]:443"; ma=60; persist=1, h3="b.test:1"'], (bytes) =>
    receive(bytes.toString('latin1')),
  );
  for (const piece of [' ', ';', '; ', ',h2=":1"'])
    await assertLinear((size) => `h2=":1";${piece.repeat(size)}x`, receive, { size: 500 });
});

test('all that is imported is kept, also when servers add more', async () => {
  const { share, visit } = web('https://a.test');
  const lines = (count, lineOf) => Array.from({ length: count }, (_, at) => lineOf(at)).join('\n');
  share.import(
    'hsts',
    lines(100_001, (at) => `s${at}.test "unlimited"`),
  );
  share.import(
    'altSvc',
    lines(10_001, (at) => `h2 s${at}.test 443 h2 b.test 443 "unlimited" 0 0`),
  );
  await visit('https://a.test/', { ...policy('max-age=60'), 'Alt-Svc': 'h3=":443"' });
  const count = (kind) => String(share.export(kind)).match(/"\S.*"/g).length;
  assert.equal([count('hsts'), count('altSvc')], [100_002, 10_002]);

  const bad = [];
  share.import(
    'altSvc',
    lines(9, (at) => `h2 c.test 443 h2 b.test ${at + 1} "unlimited" 0 0`),
    { onBadLine: (line) => bad.push(line) },
  );
  assert.equal(bad, [9]);
});

test('neither a store nor a cache keeps the URL that an entry came from', async () => {
  const { sim, get } = simClient();
  const share = new Share({ cookies: true, hsts: true, altSvc: true, dns: true, tlsSessions: true, platform: sim });
  const headers = { ...policy('max-age=60'), 'Alt-Svc': 'h3=":443"', 'Set-Cookie': 'a=1' };
  const origins = Array.from({ length: 40 }, (_, at) => `https://a-rather-long-name-${at}.test`);
  for (const origin of origins) serveHttp(sim, origin, () => ({ headers }));
  const held = () => (gc(), process.memoryUsage().heapUsed);
  // What the test ahead of this one made is let go only once the loop has turned.
  await new Promise(setImmediate);
  const before = held();
  for (const origin of origins) await get(`${origin}/a-rather-long-folder/page#${'x'.repeat(400_000)}`, { share });
  assert.ok(held() - before < 6e6, `${held() - before} bytes are held`);
  assert.match(String(share.export('cookies')), '-39.test');
});

test.run();
