// Rule 10.
import { getEventListeners } from 'node:events';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { serveFtp } from '../support/sim-ftp.js';
import { serveHttp } from '../support/sim-http.js';
import { scriptHttp2 } from '../support/sim-http2.js';
import { Harness, linesOf } from './harness.js';

const never = () => new Promise(() => {});
const listenersOf = (signal) => getEventListeners(signal, 'abort').length;

function* silence(peer) {
  yield* peer.sleep(Infinity);
}

/** Each sets up a wait with no end, and gives the phase of the error and the options that lead there. */
const WAITS = {
  'a look-up': (sim) => (sim.host('a.test', { lookupMs: Infinity }), ['dns', {}]),
  "the user's resolver": () => ['dns', { dns: { resolver: never } }],
  'DNS over HTTPS': (sim) => {
    serveHttp(sim, 'https://doh.test', () => undefined);
    return ['dns', { dns: { dohUrl: 'https://doh.test/' } }];
  },
  'a connection': (sim) => (sim.serve('a.test:80', silence, { connectMs: Infinity }), ['connect', {}]),
  'a proxy': (sim) => (sim.serve('proxy.test:1080', silence), ['proxy', { proxy: 'socks5h://proxy.test' }]),
  'a handshake': (sim) => (sim.serve('a.test:443', silence), ['tls', { url: 'https://a.test/' }]),
  'a login': (sim) => (sim.serve('a.test:21', silence), ['login', { url: 'ftp://a.test/file' }]),
  'an answer': (sim) => (sim.serve('a.test:80', silence), ['request', {}]),
  'an HTTP/2 answer': (sim) => (scriptHttp2(sim, 'https://a.test', () => []), ['request', { url: 'https://a.test/' }]),
  'room to send': (sim) => (sim.serve('a.test:80', silence), ['request', { body: Buffer.alloc(1_000_000) }]),
  'its own upload': (sim) => (sim.serve('a.test:80', silence), ['request', { body: never }]),
  'the rest of a body': (sim) => {
    serveHttp(sim, 'http://a.test', 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf');
    return ['response', {}];
  },
  'an FTP server to connect': (sim) => {
    serveFtp(sim, 'a.test:21', { files: { '/file': 'x' }, replies: { RETR: '150 Soon' } });
    return ['response', { url: 'ftp://a.test/file', ftp: { active: true } }];
  },
  'its own sink': (sim) => (serveHttp(sim, 'http://a.test'), ['response', { onData: never }]),
  'its rate limit': (sim) => {
    serveHttp(sim, 'http://a.test', { body: linesOf(64_000) });
    return ['response', { maxReceiveRate: 10 }];
  },
};

for (const [what, arrange] of Object.entries(WAITS)) {
  test(`rule 10: a transfer that waits for ${what} is cancelled at once, and so is one in the queue`, async () => {
    for (const how of ['abort', 'remove']) {
      const harness = new Harness({ maxConnections: 1 });
      const { sim, multi } = harness;
      const controller = new AbortController();
      const [phase, options] = arrange(sim);
      const active = harness.add('http://a.test/', { ...options, signal: controller.signal });
      const queued = harness.add('http://queued.test/', { signal: controller.signal, dns: { resolver: never } });
      await sim.sleep(5000);
      assert.equal([multi.stats().running, listenersOf(controller.signal)], [2, 1]);

      if (how === 'abort') controller.abort('enough');
      else for (const easy of [queued, active]) multi.remove(easy);
      if (how === 'abort') await sim.sleep(1);
      const { running, connections, idleConnections } = multi.stats();
      assert.equal([running, listenersOf(controller.signal), sim.stats().timers], [0, 0, 0], how);
      assert.equal([connections, sim.stats().sockets], [idleConnections, idleConnections], how);
      await harness.finish();
      assert.equal(
        harness.resultsOf(active).map(({ code, error, at }) => [code, error.phase, error.cause, at]),
        how === 'abort' ? [[Code.AbortedByCallback, phase, 'enough', 5000]] : [],
      );
    }
  });
}

test('rule 10: a signal that has already fired starts nothing', async () => {
  const harness = new Harness();
  const easy = harness.add('http://a.test/', { signal: AbortSignal.abort() });
  await harness.finish();
  assert.equal([harness.codesOf(easy), harness.sim.stats().lookups], [[Code.AbortedByCallback], 0]);
});

test('rule 10: cancelling one transfer leaves a shared look-up to the other', async () => {
  const harness = new Harness();
  serveHttp(harness.sim, 'http://10.9.9.9');
  harness.sim.host('a.test', { ips: ['10.9.9.9'], lookupMs: 100 });
  const [first, second] = [harness.add('http://a.test/'), harness.add('http://a.test/')];
  await harness.sim.sleep(50);
  harness.multi.remove(first);
  await harness.finish();
  assert.equal([harness.codesOf(second), harness.sim.stats().lookups], [[Code.Ok], 1]);
});

test('rule 10: a signal that never fires is let go of, after success and failure alike', async () => {
  const harness = new Harness();
  const { signal } = new AbortController();
  for (const url of [...harness.serveEverywhere(linesOf(64)), 'http://missing.test/', 'bad://'])
    harness.add(url, { signal });
  await harness.sim.idle();
  assert.equal([harness.results.length, listenersOf(signal)], [8, 0]);
  await harness.finish();
});

test.run();
