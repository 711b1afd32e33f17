import { Code, Easy, Multi, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { decodeAddresses } from '../../../lib/connection/dns/doh-message.js';
import { failure } from '../../support/failure.js';
import { assertLinear, fuzz } from '../../support/fuzz.js';
import { simClient } from '../../support/sim-client.js';
import { serveHttp } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';

const [A, CNAME, AAAA] = [1, 5, 28];
const [SERVFAIL, NXDOMAIN] = [2, 3];
const dohUrl = 'https://doh.test/dns-query';
const QUERY = Buffer.from('\0\0\x01\0\0\x01\0\0\0\0\0\0\x06hidden\x04test\0\0\x01\0\x01', 'latin1');

const record = (type, data) => Buffer.of(0xc0, 12, 0, type, 0, 1, 0, 0, 0, 60, 0, data.length, ...data);
const ALIAS = record(CNAME, [1, 0x78, 0xc0, 12]);
const ADDRESSES = { [A]: record(A, [10, 9, 9, 9]), [AAAA]: record(AAAA, [0xfd, ...Array(14).fill(0), 9]) };

function answerTo(query, records, code = 0) {
  const message = Buffer.concat([query, ...records]);
  message.writeUInt16BE(0x8180 | code, 2);
  message.writeUInt16BE(records.length, 6);
  return message;
}

const typeOf = (query) => query.at(-3);
const honest = ({ body }) => ({ body: answerTo(body, [ALIAS, ADDRESSES[typeOf(body)]]) });

/** A DoH server, and a site whose addresses only that knows. `get(options, host)` looks it up there. */
function world(answer = honest, { serve = serveHttp2, sim: simOptions, multi: multiOptions, ...serverOptions } = {}) {
  const { sim, multi } = simClient(simOptions, multiOptions);
  for (const ip of ['10.9.9.9', '[fd00::9]']) serveHttp(sim, `http://${ip}`);
  const { requests, peers } = serve(sim, 'https://doh.test', answer, serverOptions);
  const get = ({ dns, ...options } = {}, host = 'hidden.test') =>
    multi.transfer(`http://${host}/`, { dns: { dohUrl, ...dns }, ...options });
  return { sim, multi, requests, peers, get };
}

test('each family is asked for in a POST of its own, in either version of HTTP, and aliases are passed over', async () => {
  for (const serve of [serveHttp2, serveHttp]) {
    const { get, requests, sim } = world(honest, { serve });
    assert.is((await get()).info.remoteAddress, 'fd00::9');
    assert.is(sim.stats().lookups, 1);
    const { method, path, headers, body } = requests.find((request) => typeOf(request.body) === A);
    assert.equal([requests.length, method, path, body], [2, 'POST', '/dns-query', QUERY]);
    assert.equal([headers.accept, headers['content-type']], Array(2).fill('application/dns-message'));

    assert.is((await get({ ipVersion: 4 })).info.remoteAddress, '10.9.9.9');
    assert.is(requests.length, 3);
  }
});

test("one transfer's allowAddress does not decide another's look-up, at the same time or later", async () => {
  const { get } = world();
  const refused = failure(get({ allowAddress: () => false }), Code.CouldNotResolveHost, 'allowAddress refused');
  assert.is((await get()).status, 200);
  await refused;
  assert.is((await get({ allowAddress: () => true, freshConnect: true })).status, 200);
});

test('a transfer that is removed from allowAddress is not asked about the second query', async () => {
  const { sim, multi, get } = world();
  let asked = 0;
  const allowAddress = () => (asked++, multi.remove(easy), true);
  await get();
  const easy = new Easy({ url: 'http://other.test/', dns: { dohUrl }, allowAddress });
  multi.add(easy);
  await sim.idle();
  assert.is(asked, 1);
});

test('an idle DoH connection gives up the last descriptor', async () => {
  const { get } = world(honest, { sim: { socketLimit: 1 } });
  assert.is((await get()).status, 200);
});

test('a transfer waits when it is its DoH request that lacks a descriptor', async () => {
  const { get, sim } = world(honest, { sim: { socketLimit: 1 } });
  const taken = sim.connect({ to: { ip: '10.9.9.9', port: 80 } });
  sim.setTimer(300, () => sim.close(taken, true));
  assert.is((await get()).status, 200);
});

test('the two requests of a look-up take turns on the only descriptor', async () => {
  const onlyIpv4 = (request) => (typeOf(request.body) === A ? honest(request) : { body: answerTo(request.body, []) });
  const { get, peers } = world(onlyIpv4, { serve: serveHttp, sim: { socketLimit: 1 } });
  assert.is((await get({ connectTimeoutMs: 1000, timeoutMs: 1000, queueTimeoutMs: 1000 })).status, 200);
  assert.is(peers.length, 1);
});

test('one family is enough', async () => {
  const { get } = world((request) => (typeOf(request.body) === A ? honest(request) : { status: 500 }));
  assert.is((await get()).info.remoteAddress, '10.9.9.9');
});

const delaying = (type, delayMs) => (request) => ({
  ...honest(request),
  delayMs: typeOf(request.body) === type ? delayMs : 0,
});

test('a family that is late holds the other up for 50 ms, and no later transfer at all', async () => {
  for (const [late, ip] of [
    [AAAA, '10.9.9.9'],
    [A, 'fd00::9'],
  ]) {
    const { get, sim, requests, multi } = world(delaying(late, 20_000));
    assert.is((await get()).info.remoteAddress, ip);
    assert.ok(sim.now() >= 50 && sim.now() < 150);
    await get({ freshConnect: true });
    assert.equal([requests.length, multi.stats().running], [2, 0]);
  }
});

test('a family that is late joins the race, if the first cannot be reached', async () => {
  const { get } = world(delaying(A, 1000));
  const allowAddress = (ip) => !ip.includes(':');
  assert.is((await get({ allowAddress })).info.remoteAddress, '10.9.9.9');
});

test('half an answer is kept only for as long as its addresses are reachable', async () => {
  let broken = true;
  const { get, requests } = world((request) =>
    broken && typeOf(request.body) === A ? { body: answerTo(request.body, [], SERVFAIL) } : honest(request),
  );
  let sixWorks = false;
  const options = { allowAddress: (ip) => sixWorks || !ip.includes(':'), forbidReuse: true };
  await failure(get(options), Code.CouldNotConnect);
  sixWorks = true;
  await get(options);
  await get(options);
  assert.is(requests.length, 4);
  sixWorks = broken = false;
  await failure(get(options), Code.CouldNotConnect);
  assert.is((await get(options)).info.remoteAddress, '10.9.9.9');
});

test('of the failures, only "no such name" is kept', async () => {
  for (const [answer, queries] of [
    [({ body }) => ({ body: answerTo(body, [], NXDOMAIN) }), 2],
    [({ body }) => ({ body: answerTo(body, []) }), 2],
    [({ body }) => ({ body: answerTo(body, [], SERVFAIL) }), 4],
    [({ body }) => ({ body: answerTo(body, [], typeOf(body) === A ? SERVFAIL : 0) }), 4],
    [{ status: 503 }, 4],
    [{ body: '<html>Log in to the hotel</html>' }, 4],
  ]) {
    const { get, requests } = world(answer);
    const { message } = await failure(get(), Code.CouldNotResolveHost);
    await failure(get(), Code.CouldNotResolveHost, message);
    assert.is(requests.length, queries);
  }
});

test('Multis that share answers do not depend on each other while they ask', async () => {
  const { get, sim, multi, requests } = world((request) => ({ ...honest(request), delayMs: 500 }));
  const share = new Share({ dns: true });
  const getElsewhere = () => new Multi({ platform: sim }).transfer('http://hidden.test/', { dns: { dohUrl }, share });
  const first = get({ share }).catch(() => {});
  await sim.sleep(100);
  const second = getElsewhere();
  await sim.sleep(100);
  multi.close();
  await Promise.all([first, second]);
  const asked = requests.length;
  await getElsewhere();
  assert.is(requests.length, asked);
});

test('equal look-ups are merged, and answers are kept for cacheMs', async () => {
  const { get, requests, sim } = world();
  await Promise.all([get(), get(), get()]);
  await get({ freshConnect: true });
  assert.is(requests.length, 2);
  await sim.sleep(61_000);
  await get({ freshConnect: true });
  assert.is(requests.length, 4);
});

test("connection caps neither starve the look-ups nor close their connection, and only the user's transfers count", async () => {
  const { get, multi, peers } = world(honest, { multi: { maxConnections: 1, maxHostConnections: 1 } });
  await Promise.all(Array.from({ length: 20 }, (_, index) => get({}, `host${index}.test`)));
  const { running, succeeded } = multi.stats();
  assert.equal([running, succeeded, Boolean(multi.infoRead())], [0, 20, false]);
  assert.is(peers.length, 1);
  await multi.shutdown();
  assert.is(multi.stats().connections, 0);
});

test("the query carries none of the transfer's headers, credentials or callbacks", async () => {
  const { get, requests } = world();
  const lines = [];
  const secrets = { headers: { 'X-Key': 'k' }, auth: { user: 'u', password: 'p' }, cookie: 'a=1' };
  await get({ ...secrets, onHeader: (line) => lines.push(line) });
  const names = Object.keys(requests[0].headers).filter((name) => !name.startsWith(':'));
  assert.equal(names.sort(), ['accept', 'content-length', 'content-type', 'user-agent']);
  assert.not.match(lines.join(''), 'HTTP/2');
});

test('each way of failing is named, and the system resolver is not asked instead', async () => {
  const cases = [
    [({ body }) => ({ body: answerTo(body, [], 3) }), /NXDOMAIN/],
    [({ body }) => ({ body: answerTo(body, [ALIAS]) }), /no address/],
    [({ body }) => ({ body: answerTo(body, [record(typeOf(body), [1])]) }), /wrong size/],
    [(request) => ({ body: honest(request).body.subarray(0, -1) }), /cut short/],
    [{ body: '<html>Log in to the hotel</html>' }, /other than a DNS answer/],
    [{ body: Buffer.alloc(70_000) }, /65535/],
    [{ status: 302, headers: { location: '/other' } }, /status 302/],
    [({ id }, h2) => h2.reset(id, 'INTERNAL_ERROR'), /DoH request failed.*INTERNAL_ERROR/],
  ];
  for (const [answer, message] of cases) {
    const { get, sim } = world(answer);
    serveHttp(sim, 'http://hidden.test');
    await failure(get(), Code.CouldNotResolveHost, message);
  }
  await failure(world().get({}, `${'a'.repeat(64)}.test`), Code.CouldNotResolveHost, /too long/);
  await failure(world().get({ dns: { dohUrl: 'http://doh.test/' } }), Code.CouldNotResolveHost, /"?http"? /);
  await failure(world().get({ dns: { dohUrl: 'https://nowhere.test/' } }), Code.CouldNotResolveHost, /nowhere.test/);
});

test("the DoH server's certificate is checked unless dohVerify is false, whatever tls.verify says", async () => {
  const { get } = world(honest, { tls: { alpn: ['h2'], trusted: false } });
  await failure(get({ tls: { verify: false } }), Code.CouldNotResolveHost, /certificate/);
  await get({ dns: { dohVerify: false } });
});

test("resolve names the DoH server's address, and allowAddress is asked about it", async () => {
  const { get, sim } = world();
  const { ip } = serveHttp2(sim, 'https://elsewhere.test', honest);
  const asked = [];
  await get({ resolve: [`doh.test:443:${ip}`], ipVersion: 4, allowAddress: (each) => asked.push(each) > 0 });
  assert.equal([[...new Set(asked)], sim.stats().lookups], [[ip, '10.9.9.9'], 0]);
});

test('the last transfer to give up cancels the queries', async () => {
  const { get, multi, sim } = world(() => undefined);
  await failure(get({ timeoutMs: 100 }), Code.OperationTimedOut);
  await sim.idle();
  assert.ok(sim.now() < 1000);
  assert.equal([multi.stats().running, sim.stats().watchedSockets], [0, 0]);
});

test("one transfer's short time limit, or refusal of the DoH server, fails no other", async () => {
  const { get } = world((request) => ({ ...honest(request), delayMs: 500 }));
  await Promise.all([failure(get({ connectTimeoutMs: 100 }), Code.OperationTimedOut), get()]);
  await failure(get({ allowAddress: () => false }, 'other.test'), Code.CouldNotResolveHost, /allowAddress/);
  await get({}, 'other.test');
});

test('no damaged answer escapes as another kind of error, and many records cost linear work', async () => {
  const sample = answerTo(QUERY, [ALIAS, ADDRESSES[A], ADDRESSES[AAAA]]);
  for (const type of [A, AAAA]) fuzz([sample], (bytes) => decodeAddresses(bytes, type));
  const many = (size) => answerTo(QUERY, Array(size).fill(ADDRESSES[A]));
  await assertLinear(many, (bytes) => decodeAddresses(bytes, A), { size: 200 });
});

test.run();
