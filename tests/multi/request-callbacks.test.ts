import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { serveHttp } from '../support/sim-http.js';

/** a.test redirects to b.test. Each takes 100 ms to answer. */
function twoHops(options = {}) {
  const sim = new SimPlatform({ latencyMs: 0 });
  const seen = [];
  const answers = { a: { status: 302, headers: { Location: 'http://b.test/' } }, b: { body: 'ok' } };
  for (const [name, answer] of Object.entries(answers)) {
    serveHttp(sim, `http://${name}.test`, function* (_request, peer) {
      seen.push(`${name} ${Math.round(sim.now())}`);
      yield* peer.sleep(100);
      return answer;
    });
  }
  const multi = new Multi({ platform: sim, ...options });
  const get = (more) => multi.transfer('http://a.test/', { followRedirects: true, ...more }).catch((error) => error);
  return { sim, seen, multi, get };
}

test('beforeRequest holds each request back, and onRequest tells when it goes out', async () => {
  const { sim, seen, get } = twoHops();
  const note = (what, url) => seen.push(`${what} ${url} ${Math.round(sim.now())}`);
  await get({ beforeRequest: (url) => (note('before', url), sim.sleep(1000)), onRequest: (url) => note('on', url) });
  assert.equal(seen, [
    ...['before http://a.test/ 0', 'on http://a.test/ 1000', 'a 1000'],
    ...['before http://b.test/ 1100', 'on http://b.test/ 2100', 'b 2100'],
  ]);
});

test('timeoutMs counts the hops, and not the waits between them', async () => {
  const { sim, get } = twoHops();
  const beforeRequest = () => sim.sleep(5000);
  assert.is((await get({ beforeRequest, timeoutMs: 250, stallTimeoutMs: 150 })).status, 200);
  assert.is((await get({ beforeRequest, timeoutMs: 150 })).code, Code.OperationTimedOut);
});

test('a request that is held back has no connection, and a signal ends it', async () => {
  const { sim, multi, get } = twoHops({ maxConnections: 1 });
  const controller = new AbortController();
  const held = get({ signal: controller.signal, beforeRequest: (url) => url.includes('b.') && new Promise(() => {}) });
  await sim.sleep(200);
  assert.is((await multi.transfer('http://b.test/')).status, 200);
  controller.abort();
  assert.is((await held).code, Code.AbortedByCallback);
});

for (const name of ['beforeRequest', 'onRequest']) {
  test(`a throw from ${name} ends the transfer before that request`, async () => {
    const { seen, get } = twoHops();
    const refuse = (url) => assert.not.match(url, 'b.test', 'not there');
    const error = await get({ [name]: refuse });
    assert.equal([error.code, seen], [Code.AbortedByCallback, ['a 0']]);
    assert.match(error.message, new RegExp(`${name} threw.*not there`));
    assert.is((await get({ [name]: async (url) => refuse(url) })).code, Code.AbortedByCallback);
  });
}

test.run();
