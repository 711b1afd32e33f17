import { Code, Multi, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

/** `a.test` at 10.1.1.1 and `b.test` at 10.2.2.2, which say who they are. Each transfer makes a new connection. */
function twoSites() {
  const { sim, multi } = simClient();
  sim.host('a.test', { ips: ['10.1.1.1'] });
  sim.host('b.test', { ips: ['10.2.2.2'] });
  const [a, b] = ['a', 'b'].map((body) => serveHttp(sim, `http://${body}.test`, { body }));
  const who = async (host, options = {}) =>
    String((await multi.transfer(`http://${host}/`, { forbidReuse: true, ...options })).content);
  return { sim, multi, a, b, who, lookups: () => sim.stats().lookups };
}

test('an answer is kept for a minute, or for cacheMs', async () => {
  for (const cacheMs of [undefined, 5000]) {
    const { sim, who, lookups } = twoSites();
    await who('a.test', { dns: { cacheMs } });
    sim.host('a.test', { ips: ['10.2.2.2'] });
    await sim.sleep((cacheMs ?? 60_000) - 100);
    assert.equal([await who('A.test', { dns: { cacheMs } }), lookups()], ['a', 1]);
    await sim.sleep(100);
    assert.equal([await who('a.test', { dns: { cacheMs } }), lookups()], ['b', 2]);
  }
});

test('with cacheMs 0 every connection asks', async () => {
  const { who, lookups } = twoSites();
  for (let round = 0; round < 3; round++) await who('a.test', { dns: { cacheMs: 0 } });
  assert.is(lookups(), 3);
});

test('a failure names the host, and is kept half as long', async () => {
  const { sim, who, lookups } = twoSites();
  const error = await failure(who('new.test'), Code.CouldNotResolveHost, /could not resolve new.test: ENOTFOUND/);
  assert.equal([error.phase, error.cause.code], ['dns', 'ENOTFOUND']);
  sim.host('new.test', { ips: ['10.1.1.1'] });
  await sim.sleep(29_900);
  await failure(who('new.test'), Code.CouldNotResolveHost);
  await sim.sleep(100);
  assert.equal([await who('new.test'), lookups()], ['a', 2]);
});

test('equal look-ups are merged, and a slow one holds up no other name', async () => {
  const { sim, who, lookups } = twoSites();
  sim.host('a.test', { lookupMs: 10_000 });
  const slow = Promise.all(Array.from({ length: 20 }, () => who('a.test')));
  await who('b.test');
  assert.ok(sim.now() < 100);
  assert.equal([await slow, lookups()], [Array(20).fill('a'), 2]);
});

test('a look-up outlives the transfer that began it only while another waits for it', async () => {
  const { sim, who, lookups } = twoSites();
  sim.host('a.test', { lookupMs: 10_000 });
  const impatient = () => failure(who('a.test', { connectTimeoutMs: 50 }), Code.OperationTimedOut, /while resolving/);
  await impatient();
  await sim.idle();
  assert.ok(sim.now() < 100);
  const [, patient] = await Promise.all([impatient(), who('a.test')]);
  assert.equal([patient, lookups()], ['a', 2]);
});

test('a Share carries answers and open look-ups from one Multi to another', async () => {
  const { sim, who, lookups } = twoSites();
  const share = new Share({ dns: true });
  const other = new Multi({ platform: sim });
  await Promise.all([who('a.test', { share }), other.transfer('http://a.test', { share })]);
  await new Multi({ platform: sim }).transfer('http://a.test', { share });
  assert.is(lookups(), 1);
  await who('a.test');
  assert.is(lookups(), 2);
});

test('addresses, localhost and onion names are never looked up', async () => {
  const { sim, who, lookups } = twoSites();
  serveHttp(sim, 'http://127.0.0.1', { body: 'here' });
  assert.is(await who('10.1.1.1'), 'a');
  for (const host of ['localhost', 'app.LocalHost.']) assert.is(await who(host), 'here');
  await failure(who('hidden.onion'), Code.CouldNotResolveHost, /onion/);
  assert.is(lookups(), 0);
});

test('ipVersion limits look-ups to one family, and leaves an address alone', async () => {
  const { sim, who } = twoSites();
  serveHttp(sim, 'http://[fd00::6]', { body: 'six' });
  sim.host('a.test', { ips: ['fd00::6', '10.1.1.1'] });
  assert.equal([await who('a.test'), await who('a.test', { ipVersion: 4 })], ['six', 'a']);
  assert.equal([await who('10.1.1.1', { ipVersion: 6 }), await who('[fd00::6]', { ipVersion: 4 })], ['a', 'six']);
  assert.is(await who('b.test', { ipVersion: 4, proxy: '[fd00::6]:80' }), 'six');
  const listed = who('b.test', { ipVersion: 6, resolve: ['b.test:80:10.2.2.2'] });
  await failure(listed, Code.CouldNotResolveHost, /no IPv6 address/);
});

test('only "no such name" is kept, and any other failure is asked about again', async () => {
  for (const [code, kept] of Object.entries({ ENOTFOUND: true, ENODATA: true, EAI_AGAIN: false, ESERVFAIL: false })) {
    const { sim, who } = twoSites();
    const { lookup } = sim;
    sim.lookup = (_, done) => sim.setTimer(1, () => done(Object.assign(new Error('no'), { code }), []));
    await failure(who('a.test'), Code.CouldNotResolveHost, code);
    sim.lookup = lookup;
    if (kept) assert.is((await failure(who('a.test'), Code.CouldNotResolveHost, code)).cause.code, code);
    else assert.is(await who('a.test'), 'a');
  }
  const { who } = twoSites();
  const answers = [['10.1.1.1']];
  const dns = { resolver: () => (answers.push([]) === 2 ? Promise.reject(new Error('offline')) : answers[0]) };
  await failure(who('a.test', { dns }), Code.CouldNotResolveHost, 'offline');
  assert.is(await who('a.test', { dns }), 'a');
});

test('answers with thousands of addresses push older ones out, long before the cache has its fill of names', async () => {
  const { who } = twoSites();
  const ips = Array(4000).fill('10.1.1.1');
  let asked = 0;
  const dns = { resolver: () => (asked++, ips) };
  for (const at of [...Array(30).keys(), 29, 0]) await who(`h${at}.test`, { dns });
  assert.is(asked, 31);
});

test("the user's resolver is asked in place of the system's, and has a cache of its own", async () => {
  const { who, lookups } = twoSites();
  const asked = [];
  const dns = { resolver: async (...question) => asked.push(question) && ['10.2.2.2'] };
  assert.equal([await who('a.test', { dns }), await who('a.test'), await who('a.test', { dns })], ['b', 'a', 'b']);
  assert.equal([asked, lookups()], [[['a.test', 0]], 1]);
  assert.is(await who('b.test', { dns: { resolver: () => ['10.1.1.1'] } }), 'a');
});

test('a resolver that throws, or gives anything but addresses, fails the look-up', async () => {
  const { who } = twoSites();
  for (const [resolver, message] of [
    [() => Promise.reject(new Error('offline')), /offline/],
    [() => JSON.parse(''), /JSON/],
    [() => [], /has no address/],
    [() => ['b.test'], /array of IP addresses/],
    [() => '10.1.1.1', /array of IP addresses/],
  ]) {
    await failure(who('a.test', { dns: { resolver } }), Code.CouldNotResolveHost, message);
  }
});

test('resolve gives the addresses for one host and port, to its own transfer alone', async () => {
  const { who } = twoSites();
  for (const [resolve, server] of [
    [['A.test:80:10.2.2.2'], 'b'],
    [['a.test:81:10.2.2.2', 'c.test:80:10.2.2.2'], 'a'],
    [['a.test:80:[fd00::9],10.9.9.9,10.2.2.2'], 'b'],
    [['*:80:10.2.2.2'], 'b'],
    [['a.test:80:10.1.1.1', '*:80:10.2.2.2'], 'a'],
    [['+a.test:80:10.2.2.2', '-a.test:80'], 'a'],
  ]) {
    assert.equal([await who('a.test', { resolve }), await who('a.test')], [server, 'a']);
  }
});

test('connectTo moves the connection, and leaves Host and the TLS name alone', async () => {
  const { sim, multi, who, b } = twoSites();
  for (const rule of ['a.test:80:b.test:80', '::b.test:', 'A.TEST::10.2.2.2:']) {
    assert.is(await who('a.test', { connectTo: ['c.test::c.test:', ':81:c.test:', rule, '::c.test:'] }), 'b');
    assert.is(b.requests.at(-1).headers.host, 'a.test');
  }
  assert.is(await who('a.test', { connectTo: ['::c.test:'], resolve: ['c.test:80:10.2.2.2'] }), 'b');
  const { peers } = serveHttp(sim, 'https://[fd00::6]:8443');
  await multi.transfer('https://a.test', { connectTo: ['::[fd00::6]:8443'] });
  assert.is(peers[0].tls.host, 'a.test');
});

test('a rule matches its host however that is spelt', async () => {
  const { who } = twoSites();
  for (const [host, spelt] of [
    ['bücher.test', 'Bücher.test'],
    ['[fd00::a]', '[FD00:0:0::A]'],
  ]) {
    assert.is(await who(host, { resolve: [`${spelt}:80:10.2.2.2`] }), 'b');
    assert.is(await who(host, { connectTo: [`${spelt}:80:b.test:80`] }), 'b');
  }
});

test('a malformed rule is refused, and quoted, even behind one that matches', async () => {
  const { who } = twoSites();
  for (const rule of ['a.test', 'a.test:80', 'a.test:http:10.1.1.1', 'a.test:80:b.test', 'a.test:99999:10.1.1.1']) {
    await failure(who('b.test', { resolve: [rule] }), Code.OptionSyntax, `"${rule}"`);
  }
  for (const rule of ['a.test', 'a.test:http:b.test:80', '::b.test:99999', '::fd00::6:80']) {
    await failure(who('b.test', { connectTo: ['::b.test:80', rule] }), Code.OptionSyntax, `"${rule}"`);
  }
});

test.run();
