import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

const REFUSES = undefined;

/** A name whose addresses take these times to connect. `tried` gets each attempt, as `[ip, time]`. */
function siteAt(addresses, simOptions = {}) {
  const { sim, get } = simClient(simOptions);
  sim.host('site.test', { ips: Object.keys(addresses), lookupMs: 0 });
  for (const [ip, connectMs] of Object.entries(addresses)) {
    if (connectMs !== REFUSES) serveHttp(sim, `http://${ip.includes(':') ? `[${ip}]` : ip}`, {}, { connectMs });
  }
  const tried = [];
  const connect = sim.connect.bind(sim);
  sim.connect = (request) => tried.push([request.to.ip, sim.now()]) && connect(request);
  const winner = async (options) => (await get('http://site.test', options)).info.remoteAddress;
  return { sim, get, tried, winner };
}

test('an address that answers in time is the only one tried', async () => {
  const { winner, tried } = siteAt({ 'fd00::a': 199, '10.0.0.1': 1 });
  assert.equal([await winner(), tried.length], ['fd00::a', 1]);
});

test('the next address is tried after 200 ms, or happyEyeballsMs, and the loser is closed', async () => {
  for (const happyEyeballsMs of [undefined, 30]) {
    const { winner, tried, sim } = siteAt({ 'fd00::a': Infinity, '10.0.0.1': 5 });
    assert.is(await winner({ happyEyeballsMs }), '10.0.0.1');
    assert.equal([tried[1][1] - tried[0][1], sim.stats().sockets], [happyEyeballsMs ?? 200, 1]);
  }
});

test('a slow attempt stays open while the next is refused', async () => {
  assert.is(await siteAt({ '10.0.0.1': 400, '10.0.0.2': REFUSES }).winner(), '10.0.0.1');
});

test('a refusal starts the next attempt at once, and the families take turns', async () => {
  const { winner, tried, sim } = siteAt({ 'fd00::a': REFUSES, 'fd00::b': REFUSES, 'fd00::c': 1, '10.0.0.1': REFUSES });
  await winner();
  assert.equal(
    tried.map(([ip]) => ip),
    ['fd00::a', '10.0.0.1', 'fd00::b', 'fd00::c'],
  );
  assert.ok(sim.now() < 50);
});

test('when all refuse, the error names an address and the cause', async () => {
  const { winner } = siteAt({ '10.0.0.1': REFUSES, 'fd00::a': REFUSES });
  const error = await failure(winner(), Code.CouldNotConnect, /\[fd00::a\]:80: the connection was refused \(site.test/);
  assert.equal([error.phase, error.cause.code], ['connect', 'ECONNREFUSED']);
});

test('many silent addresses hold six sockets at most, and none after the timeout', async () => {
  const silent = Array.from({ length: 20 }, (_, at) => [`10.0.0.${at + 1}`, Infinity]);
  const { winner, sim, tried } = siteAt(Object.fromEntries(silent));
  const failing = failure(
    winner({ connectTimeoutMs: 9000 }),
    Code.OperationTimedOut,
    /connectTimeoutMs.*while connecting/,
  );
  await sim.sleep(8000);
  assert.equal([tried.length, sim.stats().sockets], [20, 6]);
  await failing;
  assert.is(sim.stats().sockets, 0);
});

test('an address that finds no descriptor is tried again when the attempt before it has failed', async () => {
  const { winner } = siteAt({ '10.0.0.1': REFUSES, '10.0.0.2': 1 }, { socketLimit: 1, latencyMs: 300 });
  assert.is(await winner(), '10.0.0.2');
});

test('with one descriptor, an address that never answers gives way, and a slow one gets longer turns', async () => {
  const dead = siteAt({ '10.0.0.1': Infinity, '10.0.0.2': 1 }, { socketLimit: 1 });
  assert.is(await dead.winner({ connectTimeoutMs: 3000 }), '10.0.0.2');
  const slow = siteAt({ '10.0.0.1': 5000, '10.0.0.2': Infinity }, { socketLimit: 1 });
  assert.is(await slow.winner({ connectTimeoutMs: 20_000 }), '10.0.0.1');
});

test('allowAddress is asked before each attempt, and a refused address is skipped', async () => {
  const { winner, tried } = siteAt({ '10.0.0.1': 1, '10.0.0.2': 1, '10.0.0.3': 1 });
  const asked = [];
  const allowAddress = (ip, port) => asked.push(`${ip}:${port}`) > 1;
  assert.is(await winner({ allowAddress }), '10.0.0.2');
  assert.equal([asked, tried.length], [['10.0.0.1:80', '10.0.0.2:80'], 1]);
});

test('allowAddress sees the address itself, by whatever way it was reached', async () => {
  const { sim, get, tried } = siteAt({ '10.0.0.1': 1 });
  serveHttp(sim, 'http://10.0.0.2', { status: 302, headers: { Location: 'http://site.test/' } });
  const allowAddress = (ip) => ip !== '10.0.0.1';
  for (const [host, options] of [
    ...['site.test', '10.0.0.1', '0xa.1', '167772161', '012.0.0.1'].map((host) => [host]),
    ...['[::ffff:10.0.0.1]', '[0:0:0:0:0:FFFF:a00:1]'].map((host) => [host]),
    ['10.0.0.2', { followRedirects: true }],
    ['other.test', { resolve: ['other.test:80:10.0.0.1'] }],
    ['other.test', { dns: { resolver: () => ['::FFFF:10.0.0.1'] } }],
    ['other.test', { connectTo: ['::site.test:'] }],
    ['other.test', { proxy: 'site.test:80' }],
  ]) {
    await failure(
      get(`http://${host}`, { ...options, allowAddress }),
      Code.CouldNotConnect,
      /allowAddress refused 10.0.0.1:80/,
    );
  }
  assert.equal(
    tried.map(([ip]) => ip),
    ['10.0.0.2'],
  );
});

test('allowAddress also guards a connection that another transfer has left open', async () => {
  const { winner, get } = siteAt({ '10.0.0.1': 1 });
  await winner();
  await failure(winner({ allowAddress: () => false }), Code.CouldNotConnect, /allowAddress refused/);
  assert.is((await get('http://site.test', { allowAddress: () => true })).info.connectionReused, true);
});

test('only true allows, and an allowAddress that throws ends the transfer', async () => {
  const { winner, tried } = siteAt({ '10.0.0.1': 1 });
  for (const answer of [Promise.resolve(true), 1, undefined]) {
    await failure(winner({ allowAddress: () => answer }), Code.CouldNotConnect, /allowAddress refused/);
  }
  await failure(winner({ allowAddress: () => JSON.parse('') }), Code.AbortedByCallback, /allowAddress threw/);
  assert.equal(tried, []);
});

test.run();
