// Rule 10.
import { getEventListeners } from 'node:events';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { serveFtp } from '../support/sim-ftp.js';
import { serveHttp } from '../support/sim-http.js';
import { scriptHttp2 } from '../support/sim-http2.js';
import { Match, linesOf } from './match.js';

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
      const match = new Match({ maxConnections: 1 });
      const { sim, multi } = match;
      const controller = new AbortController();
      const [phase, options] = arrange(sim);
      const active = match.add('http://a.test/', { ...options, signal: controller.signal });
      const queued = match.add('http://queued.test/', { signal: controller.signal, dns: { resolver: never } });
      await sim.sleep(5000);
      assert.equal([multi.stats().running, listenersOf(controller.signal)], [2, 1]);

      if (how === 'abort') controller.abort('enough');
      else for (const easy of [queued, active]) multi.remove(easy);
      if (how === 'abort') await sim.sleep(1);
      const { running, connections, idleConnections } = multi.stats();
      assert.equal([running, listenersOf(controller.signal), sim.stats().timers], [0, 0, 0], how);
      assert.equal([connections, sim.stats().sockets], [idleConnections, idleConnections], how);
      await match.finish();
      assert.equal(
        match.resultsOf(active).map(({ code, error, at }) => [code, error.phase, error.cause, at]),
        how === 'abort' ? [[Code.AbortedByCallback, phase, 'enough', 5000]] : [],
      );
    }
  });
}

test('rule 10: a signal that has already fired starts nothing', async () => {
  const match = new Match();
  const easy = match.add('http://a.test/', { signal: AbortSignal.abort() });
  await match.finish();
  assert.equal([match.codesOf(easy), match.sim.stats().lookups], [[Code.AbortedByCallback], 0]);
});

test('rule 10: cancelling one transfer leaves a shared look-up to the other', async () => {
  const match = new Match();
  serveHttp(match.sim, 'http://10.9.9.9');
  match.sim.host('a.test', { ips: ['10.9.9.9'], lookupMs: 100 });
  const [first, second] = [match.add('http://a.test/'), match.add('http://a.test/')];
  await match.sim.sleep(50);
  match.multi.remove(first);
  await match.finish();
  assert.equal([match.codesOf(second), match.sim.stats().lookups], [[Code.Ok], 1]);
});

test('rule 10: a signal that never fires is let go of, after success and failure alike', async () => {
  const match = new Match();
  const { signal } = new AbortController();
  for (const url of [...match.serveEverywhere(linesOf(64)), 'http://missing.test/', 'bad://'])
    match.add(url, { signal });
  await match.sim.idle();
  assert.equal([match.results.length, listenersOf(signal)], [8, 0]);
  await match.finish();
});

test.run();
