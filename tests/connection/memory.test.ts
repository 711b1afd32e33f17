import crypto from 'node:crypto';
import { Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fingerprint } from '../../lib/connection/fingerprint.js';
import { parseProxyUrl } from '../../lib/connection/proxy/proxy-url.js';
import { httpScript } from '../support/sim-http.js';

test('once its tables are full, a Multi keeps nothing more for 10,000 further hosts', async () => {
  const sim = new SimPlatform();
  const { peers } = sim.serve('10.0.0.1:443', (peer) => httpScript({})(peer), { tls: true });
  const multi = new Multi({ platform: sim });
  const dns = { resolver: () => ['10.0.0.1'] };
  let visited = 0;
  async function heapAfter(hosts) {
    for (const end = visited + hosts; visited < end; peers.length = 0) {
      await Promise.all(Array.from({ length: 50 }, () => multi.transfer(`https://h${visited++}.test/`, { dns })));
    }
    await sim.idle();
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  }
  const heaps = [await heapAfter(5000)];
  for (let span = 0; span < 4; span++) heaps.push(await heapAfter(2500));
  // A table that doubles, or code that is compiled, shows in one span. A leak shows in all.
  const growths = heaps.slice(1).map((heap, at) => heap - heaps[at]);
  assert.ok(Math.min(...growths) < 50_000, `the heap grew by ${growths.join(', ')} bytes`);
  assert.is(multi.stats().connections, 256);
});

test('a bundle of authorities is hashed once, whatever other settings come with it or take turns', async () => {
  const sim = new SimPlatform();
  sim.serve('a.test:443', httpScript({}), { tls: true });
  const multi = new Multi({ platform: sim });
  const bundles = Array.from({ length: 6 }, (_, at) => Buffer.alloc(100_000, at));
  const { createHash } = crypto;
  let hashes = 0;
  crypto.createHash = (name) => (hashes++, createHash(name));
  try {
    for (let round = 0; round < 60; round++) {
      const proxy = { proxyAuth: { user: 'u' }, proxyHeaders: { 'X-Round': round } };
      await multi.transfer('https://a.test/', { tls: { ca: bundles[round % 6], passphrase: `${round}` }, ...proxy });
    }
  } finally {
    crypto.createHash = createHash;
  }
  assert.is(hashes, bundles.length);
});

test('large TLS sessions make way long before there are 1,024', async () => {
  const sim = new SimPlatform();
  sim.serve('10.0.0.1:443', (peer) => httpScript({})(peer), { tls: true });
  const { start } = sim.tls;
  const large = { ticket: Buffer.alloc(2 ** 19), certificates: [Buffer.alloc(2 ** 19)] };
  let offered;
  sim.tls.start = (socket, request) => {
    offered = request.session;
    start(socket, { ...request, session: undefined, onSession: () => request.onSession(large) });
  };
  const multi = new Multi({ platform: sim });
  const dns = { resolver: () => ['10.0.0.1'] };
  const visit = (host) => multi.transfer(`https://h${host}.test/`, { dns, forbidReuse: true }).then(() => offered);
  for (let host = 0; host < 10; host++) await visit(host);
  assert.ok((await visit(5)) === large);
  assert.ok((await visit(0)) === undefined);
});

test('long settings and proxy URLs are forgotten long before their number is at its limit', () => {
  for (const [recall, length, count] of [
    [(text) => fingerprint({ text }), 2000, 2200],
    [(text) => parseProxyUrl(`u:${text}@proxy.test`, 'http'), 50_000, 25],
  ]) {
    const known = (at) => recall(String(at).padEnd(length, '-'));
    const all = Array.from({ length: count }, (_, at) => known(at));
    assert.ok(known(count - 10) === all[count - 10]);
    assert.ok(known(0) !== all[0]);
  }
});

test.run();
