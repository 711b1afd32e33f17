// The pages on crawling, followed against Node's servers. The other files have the details, in the simulator.
import { createSecureServer } from 'node:http2';
import { setTimeout as delay } from 'node:timers/promises';
import { asText, batch, Share } from 'hawser';
import { getDomain } from 'tldts';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { httpServer, listen } from '../support/servers.js';
import { collect } from './world.js';

const pages = (url, count) => Array.from({ length: count }, (_, at) => `${url}/${at}`);
const dns = { resolver: () => ['127.0.0.1'] };

test('the time that a request takes to be written is no part of the delay', async () => {
  const { key, cert } = issue();
  const server = createSecureServer({ key, cert, allowHTTP1: true }, (_, response) => response.end());
  const { url } = await listen(server, { scheme: 'https' });
  for (const httpVersion of ['1.1', '2']) {
    const times = [];
    function onRequest() {
      if (times.length === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
      times.push(performance.now());
    }
    await collect(batch(pages(url, 2), { hostDelayMs: 40, defaults: { httpVersion, tls: { ca: cert }, onRequest } }));
    assert.ok(times[1] - times[0] >= 40, `${times[1] - times[0]} ms on HTTP/${httpVersion}`);
  }
});

test('each registered domain has its own limits, also for the redirects that lead to it', async () => {
  const sites = { 'a.test': { now: 0, most: 0, times: [] }, 'b.test': { now: 0, most: 0, times: [] } };
  const { port } = await httpServer(async ({ headers, url }, response) => {
    const site = sites[getDomain(headers.host)];
    site.times.push(performance.now());
    site.most = Math.max(site.most, ++site.now);
    await delay(5);
    site.now--;
    response.writeHead(url === '/0' ? 302 : 200, { Location: `http://b.test:${port}/moved` }).end();
  });
  const urls = ['a.test', 'www.a.test', 'b.test', 'www.b.test'].flatMap((host) => pages(`http://${host}:${port}`, 2));
  const start = performance.now();
  await collect(
    batch(urls, {
      hostKey: (url) => getDomain(url) ?? new URL(url).hostname,
      perHost: (host) => (host === 'a.test' ? 1 : 4),
      hostDelayMs: (host) => (host === 'b.test' ? 20 : 0),
      defaults: { dns, followRedirects: true },
    }),
  );
  assert.is(sites['a.test'].most, 1);
  // A server may be late to read a request, so the gap after one proves nothing.
  assert.equal(
    sites['b.test'].times.map((time, at) => time - start >= at * 20),
    Array(8).fill(true),
  );
});

test('a crawl is paused, watched and saved, and a new one fetches the rest with its meta', async () => {
  const seen = [];
  const { url } = await httpServer((request, response) => response.end(void seen.push(request.url)));
  const items = pages(url, 8).map((page, at) => ({ url: page, meta: { at } }));
  const first = batch(items, { perHost: 2 });
  const done = [];
  for await (const { meta } of first) {
    done.push(meta.at);
    first.pause();
    const { running, unread } = first.stats();
    if (running + unread > 0) continue;
    if (done.length >= 4) break;
    first.resume();
  }
  const { succeeded, waiting } = first.stats();
  assert.equal([succeeded, seen.length, waiting], [done.length, done.length, 8 - done.length]);
  assert.ok(waiting > 0);
  for await (const { meta } of batch(JSON.parse(JSON.stringify(first.pending())))) done.push(meta.at);
  assert.equal([done.sort(), seen.sort()], [[0, 1, 2, 3, 4, 5, 6, 7], pages('', 8)]);
});

test('retryIf gets past a 403 and a captcha, with the cookie that another attempt was given', async () => {
  const { url } = await httpServer(({ headers: { cookie } }, response) => {
    if (!cookie) response.writeHead(403, { 'Set-Cookie': 'step=1' }).end();
    else response.writeHead(200, { 'Set-Cookie': 'step=2' }).end(cookie === 'step=1' ? 'a captcha' : 'the page');
  });
  function retryIf({ response, error }) {
    if (error?.response?.status === 403 || response?.content.includes('captcha')) return true;
  }
  const defaults = { content: asText(), cookies: true, share: new Share() };
  const [{ attempts, response }] = await collect(batch([url], { retries: 3, retryDelayMs: 1, retryIf, defaults }));
  assert.equal([attempts, response.content], [3, 'the page']);
});

test('a host that answers 429 with a long Retry-After rests up to the limit', async () => {
  const times = [];
  const { url } = await httpServer((_, response) => {
    times.push(performance.now());
    response.writeHead(429, { 'Retry-After': '120' }).end();
  });
  await collect(batch(pages(url, 2), { perHost: 1, maxRetryDelayMs: 50 }));
  assert.ok(times[1] - times[0] >= 50, String(times));
});

test('with maxLifetimeMs, a crawl that keeps its connection busy looks its host up again', async () => {
  const { port, sockets } = await httpServer((_, response) => setTimeout(() => response.end(), 15));
  for (const [maxLifetimeMs, expected] of [
    [undefined, 1],
    [10, 3],
  ]) {
    let lookups = 0;
    const defaults = { dns: { cacheMs: 0, resolver: () => (lookups++, ['127.0.0.1']) } };
    await collect(batch(pages(`http://a.test:${port}`, 3), { perHost: 1, defaults, multi: { maxLifetimeMs } }));
    assert.equal([lookups, sockets.splice(0).length], [expected, expected]);
  }
});

test.run();
