import { asText, batch, Code, Easy, Multi, transfer, Url } from 'hawser';
import { rejects } from 'node:assert';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { httpServer } from '../support/servers.js';
import { stoppingController } from '../support/signals.js';

/** Answers with what it was asked, and sets a cookie. `/never` gets no answer. */
const mirror = () =>
  httpServer(({ method, url, headers }, response) => {
    if (url === '/never') return;
    response.setHeader('Set-Cookie', 'seen=yes');
    response.end([method, url, headers['x-tag'], headers.cookie].filter(Boolean).join(' '));
  });

const said = async (easy) => String((await easy.perform()).content);

test('transfer takes a string, a URL or a Url', async () => {
  const { url } = await mirror();
  for (const given of [`${url}/a`, new URL('/a', url), new Url(`${url}/a`)]) {
    const response = await transfer(given, { content: asText() });
    assert.equal([response.status, response.url, response.content], [200, `${url}/a`, 'GET /a']);
  }
});

test('options stick, undefined clears one, and reset clears all', async () => {
  const { url, sockets } = await mirror();
  const easy = new Easy({ url, method: 'PUT', headers: { 'X-Tag': 'one' } });
  assert.is(await said(easy), 'PUT / one');
  assert.is(await said(easy.set({ url: `${url}/next` })), 'PUT /next one');
  assert.is(await said(easy.set({ method: undefined })), 'GET /next one');
  easy.reset();
  assert.throws(() => easy.perform(), /no "url"/);
  assert.is(await said(easy.set({ url })), 'GET /');
  assert.is(sockets.length, 1);
});

test('a handle keeps its cookies, and a clone has only the options', async () => {
  const { url, sockets } = await mirror();
  const easy = new Easy({ url, cookies: true, headers: { 'X-Tag': 'one' } });
  assert.is(await said(easy), 'GET / one');
  const clone = easy.clone().set({ method: 'PUT' });
  assert.is(await said(clone), 'PUT / one');
  assert.is(await said(easy), 'GET / one seen=yes');
  assert.is(sockets.length, 2);
});

test('neither set nor a change to the given objects reaches a transfer that runs', async () => {
  const { url } = await mirror();
  const headers = { 'X-Tag': 'one' };
  const easy = new Easy({ url, headers });
  const running = said(easy);
  headers['X-Tag'] = 'changed';
  easy.set({ method: 'PUT' });
  assert.is(await running, 'GET / one');
  assert.is(await said(easy), 'PUT / one');
  assert.is(await said(easy.set({ headers })), 'PUT / changed');
});

test('a handle runs one transfer at a time, and is good again after a failure', async () => {
  const { url } = await mirror();
  const easy = new Easy({ url: `${url}/never`, timeoutMs: 30 });
  const running = easy.perform();
  assert.throws(() => easy.perform(), /running already/);
  assert.throws(() => new Multi().add(easy), /running already/);
  await failure(running, Code.OperationTimedOut);
  assert.is(await said(easy.set({ url, timeoutMs: undefined })), 'GET /');
});

test('a paused handle is given nothing until it resumes, and then all', async () => {
  const body = Buffer.alloc(3_000_000, 'pause');
  const { url } = await httpServer((_request, response) => response.end(body));
  const chunks = [];
  const firstChunk = new AbortController();
  const easy = new Easy({
    url,
    onData(chunk) {
      if (chunks.push(chunk) > 1) return;
      easy.pause();
      firstChunk.abort();
    },
  });
  const running = easy.perform();
  await once(firstChunk.signal, 'abort');
  await sleep(50);
  assert.is(chunks.length, 1);
  easy.resume();
  await running;
  assert.ok(Buffer.concat(chunks).equals(body));
});

test('a signal cancels, before the start too, and its reason is the cause', async () => {
  const { url, server, sockets } = await mirror();
  const early = await failure(transfer(url, { signal: AbortSignal.abort('why') }), Code.AbortedByCallback);
  assert.equal([early.cause, sockets.length], ['why', 0]);
  const controller = new AbortController();
  server.once('request', () => controller.abort());
  await failure(transfer(`${url}/never`, { signal: controller.signal }), Code.AbortedByCallback, /aborted/);
});

test('close aborts the transfer and closes the connection', async () => {
  const { url, server } = await mirror();
  const easy = new Easy({ url: `${url}/never` });
  const running = easy.perform();
  const [{ socket }] = await once(server, 'request');
  const closed = new Promise((resolve) => socket.ref().on('close', resolve));
  easy.close();
  await failure(running, Code.AbortedByCallback, /Easy was closed/);
  await closed;
  assert.throws(() => easy.perform(), /Easy is closed/);
});

test('a listener that stops the event hides an abort from neither a transfer nor a batch', async () => {
  const { url, server } = await mirror();
  for (const start of [transfer, (never, options) => batch([never], options)[Symbol.asyncIterator]().next()]) {
    const controller = stoppingController();
    server.once('request', () => controller.abort());
    await rejects(start(`${url}/never`, { signal: controller.signal }), /aborted/);
  }
});

test.run();
