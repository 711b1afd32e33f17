// The two methods of hawser/crawlee's client, called as Crawlee calls them.
import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { Code, Multi } from 'hawser';
import { createHttpClient } from 'hawser/crawlee';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { redirectSite } from '../adapters/redirect-site.js';
import { certificates, issue } from '../support/certificates.js';
import { stoppingController } from '../support/signals.js';
import { at, closeSites, otherSite, proxyServer, secureSite, seen, sent, site } from './crawlee-site.js';

const client = createHttpClient();
const failure = (request, by = client) =>
  by.sendRequest({ url: at('/a'), ...request }).then(
    () => assert.unreachable('it succeeded'),
    (error) => error,
  );

test.before.each(() => void (seen.length = 0));

test('the client refuses an option by its name', () => {
  assert.throws(() => createHttpClient({ followRedirects: true }), /does not take the option "followRedirects"/);
  assert.throws(() => createHttpClient({ headerGenerator: {} }), /"headerGenerator" must be/);
});

test('a request is refused by the name of what is wrong with it', async () => {
  for (const [request, name] of [
    [{ agent: {} }, '"agent"'],
    [{ timeout: { response: 1 } }, '"timeout.response"'],
    [{ timeout: 5 }, '"timeout"'],
    [{ https: { pfx: 'x' } }, '"https.pfx"'],
    [{ retry: { limit: 2 } }, '"retry.limit"'],
    [{ headerGeneratorOptions: {} }, '"headerGeneratorOptions"'],
    [{ headerGenerator: { getHeaders: () => null } }, '"headerGenerator"'],
    [{ cookieJar: { getCookieString() {}, setCookie() {} } }, '"cookieJar.getCookieString"'],
    [{ responseType: 'xml' }, '"responseType"'],
    [{ body: 'b' }, '"allowGetBody"'],
    [{ method: 'POST', body: 5 }, '"body"'],
    [{ url: undefined }, '"url"'],
    [{ url: 'nonsense' }, '"url"'],
  ]) {
    assert.match((await failure(request)).message, name);
  }
  assert.equal(seen, []);
});

test('no URL or redirect leaves HTTP, and allowAddress is asked on each hop', async () => {
  const file = `file://${certificates().authority.certPath}`;
  const guarded = createHttpClient({ allowAddress: (_ip, port) => port === site.port });
  assert.is((await failure({ url: file })).code, 'ERR_UNSUPPORTED_PROTOCOL');
  assert.is((await failure({ url: at('/redirect', { to: file }) })).code, 'ERR_UNSUPPORTED_PROTOCOL');
  assert.is((await failure({ url: at('/redirect', { to: 'http://[' }) })).code, 'ERR_INVALID_URL');
  assert.is((await failure({ url: at('/redirect', { to: otherSite.url }) }, guarded)).code, 'ERR_IP_BLOCKED');
});

test('a login in the URL follows a redirect only within its origin', async () => {
  const to = at('/redirect', { to: `${otherSite.url}/a` });
  await client.sendRequest({ url: at('/redirect', { to }).replace('//', '//me:secret@') });
  const login = `Basic ${btoa('me:secret')}`;
  assert.equal(sent('authorization'), [login, login, undefined]);
});

test('every kind of body is sent', async () => {
  const form = new FormData();
  form.append('field', 'one\ntwo');
  form.append('file', new Blob(['content']), 'a.txt');
  const foreignForm = { [Symbol.toStringTag]: 'FormData', [Symbol.iterator]: () => form.entries() };
  for (const body of [
    Buffer.from('ab'),
    Readable.from(['a', 'b']),
    ['a', 'b'].values(),
    undefined,
    form,
    foreignForm,
  ]) {
    await client.sendRequest({ url: at('/a'), method: 'put', body });
  }
  assert.equal(
    seen.slice(0, 4).map(({ method, body }) => method + body),
    ['PUTab', 'PUTab', 'PUTab', 'PUT'],
  );
  for (const { headers, body } of seen.slice(4)) {
    assert.match(headers['content-type'], /^multipart\/form-data; boundary=/);
    assert.match(body, /name="field"\r\n\r\none\r\ntwo.*filename="a.txt".*\r\n\r\ncontent/s);
  }
  assert.equal(sent('expect').filter(Boolean), []);
});

test('a stream is not sent twice, and methodRewriting drops it', async () => {
  const post = () => ({ url: at('/redirect', { to: '/a' }), method: 'POST', body: Readable.from(['a']) });
  assert.match((await failure(post())).message, 'a stream cannot be sent twice');
  await client.sendRequest({ ...post(), methodRewriting: true });
  assert.is(seen.at(-1).method, 'GET');
});

test("a redirect's callbacks decide on it, and their errors fail the request", async () => {
  const url = at('/redirect', { to: '/a' });
  const moved = await client.stream({ url }, (_response, next) => (next.url = at('/b')));
  assert.is(moved.url, at('/b'));
  assert.is((await client.sendRequest({ url, followRedirect: ({ statusCode }) => statusCode !== 302 })).body, 'moved');
  assert.match((await failure({ url, followRedirect: async () => false })).message, '"followRedirect"');
  const thrown = new Error('mine');
  assert.is(await client.stream({ url }, () => Promise.reject(thrown)).catch((error) => error), thrown);
});

test('timeouts and limits end a request, in its body too', async () => {
  for (const timeout of [{ request: 50 }, { socket: 50 }]) {
    const { name, code } = await failure({ url: at('/endless'), timeout });
    assert.equal([name, code], ['TimeoutError', 'ETIMEDOUT']);
  }
  assert.is((await failure({ url: at('/silent') }, createHttpClient({ timeoutMs: 50 }))).code, 'ETIMEDOUT');
  const { cause } = await failure({ url: at('/large') }, createHttpClient({ maxBodyBytes: 1000 }));
  assert.is(cause.code, Code.FileSizeExceeded);
});

test('a signal, or destroying the stream, closes the request', async () => {
  const controller = new AbortController();
  await client.sendRequest({ url: at('/a'), signal: controller.signal });
  const aborted = await client.stream({ url: at('/endless'), signal: controller.signal });
  controller.abort(new Error('enough'));
  assert.is(await aborted.stream.toArray().catch((error) => error), controller.signal.reason);
  assert.is(await failure({ signal: controller.signal }), controller.signal.reason);
  (await client.stream({ url: at('/endless') })).stream.destroy();
  await Promise.all(seen.map(({ closed }) => closed));
  assert.equal([seen.length, getEventListeners(controller.signal, 'abort')], [3, []]);
});

test('a stream is received only as fast as it is read', async () => {
  const response = await client.stream({ url: at('/large') });
  await client.sendRequest({ url: at('/large') });
  assert.ok(response.stream.readableLength < 1e6 && !response.complete);
  assert.is(Buffer.concat(await response.stream.toArray()).length, 4e6);
  assert.equal([response.complete, response.ip], [true, '127.0.0.1']);
});

test('without decompress a compressed body stays bytes', async () => {
  const { body, headers } = await client.sendRequest({ url: at('/compressed', { coding: 'gzip' }), decompress: false });
  assert.equal([body[0], headers['content-encoding'], sent('accept-encoding')], [0x1f, 'gzip', [undefined]]);
});

test("the client's TLS options turn the check on, and a request cannot turn it off", async () => {
  const request = { url: secureSite.url, https: { rejectUnauthorized: false, minVersion: 'TLSv1.2' } };
  const { authority } = certificates();
  for (const tls of [{ verify: true }, { ca: authority.certPath, verifyName: 'other.test' }]) {
    assert.is((await failure(request, createHttpClient({ tls }))).cause.code, Code.PeerFailedVerification);
  }
  assert.is((await createHttpClient({ tls: { ca: authority.certPath } }).sendRequest(request)).statusCode, 200);
});

test("a request's own authority turns the check on", async () => {
  const trusting = ({ cert }) => ({
    url: secureSite.url,
    https: { certificateAuthority: cert, rejectUnauthorized: false },
  });
  const stranger = trusting(issue({ name: 'Another authority', authority: true }));
  assert.is((await failure(stranger)).cause.code, Code.PeerFailedVerification);
  assert.is((await client.sendRequest(trusting(certificates().authority))).statusCode, 200);
  assert.is((await createHttpClient({ tls: { verify: false } }).sendRequest(stranger)).statusCode, 200);
});

test('a client that checks servers checks an HTTPS proxy too, before it gives the password', async () => {
  const request = { url: at('/a'), proxyUrl: secureSite.url.replace('//', '//me:secret@') };
  const ca = certificates().authority.certPath;
  const tls = { verify: true };
  for (const options of [{ tls }, { tls: { ca } }, { proxyTls: { verify: true } }]) {
    assert.is((await failure(request, createHttpClient(options))).cause.code, Code.PeerFailedVerification);
  }
  assert.equal(seen, []);
  for (const options of [{}, { tls, proxyTls: { ca } }, { tls, proxyTls: { verify: false } }]) {
    assert.is((await createHttpClient(options).sendRequest(request)).statusCode, 200);
  }
});

test('headers for HTTP/1.1 survive a redirect to HTTP/2', async () => {
  const url = at('/redirect', { to: `${secureSite.url}/a` });
  const { httpVersion } = await client.sendRequest({ url, headers: { Connection: 'keep-alive', Accept: undefined } });
  assert.equal([httpVersion, sent('accept')], ['2.0', [undefined, undefined]]);
});

test('the environment neither adds a proxy nor takes one away', async () => {
  const { url } = await proxyServer();
  const send = (proxyUrl) => createHttpClient({ multi: new Multi() }).sendRequest({ url: at('/a'), proxyUrl });
  try {
    process.env.http_proxy = url;
    await send(undefined);
    process.env.no_proxy = '*';
    await send(url);
  } finally {
    delete process.env.http_proxy;
    delete process.env.no_proxy;
  }
  await createHttpClient({ proxy: url }).sendRequest({ url: at('/a') });
  assert.equal(sent('via'), [undefined, 'proxy', 'proxy']);
});

test("a logged error does not show the proxy's password", async () => {
  const proxyUrl = (await proxyServer({ refusal: 407 })).url.replace('//', '//me:secret@');
  for (const request of [{ url: secureSite.url }, { url: at('/loop') }]) {
    assert.not.match(inspect(await failure({ ...request, proxyUrl }), { depth: 9 }), 'secret');
  }
});

test('redirects and pages share one connection', async () => {
  const multi = new Multi();
  const own = createHttpClient({ multi });
  for (const to of ['/a', '/b']) await own.sendRequest({ url: at('/redirect', { to }) });
  assert.is(multi.stats().connectionsOpened, 1);
  multi.close();
});

test('the body of a redirect is read to keep the connection, unless it is cut, large or stalled', async () => {
  const [moved, multi] = [await redirectSite(), new Multi({ maxConnections: 1 })];
  const text = async (path) => (await createHttpClient({ multi }).sendRequest({ url: moved.url + path })).body;
  assert.is(await text('/late'), 'arrived');
  assert.equal([multi.stats().connectionsOpened, multi.stats().failed], [1, 0]);
  for (const path of ['/cut', '/large', '/stalled']) assert.is(await text(path), 'arrived');
  const signal = AbortSignal.timeout(30);
  assert.is(await failure({ url: `${moved.url}/stalled`, signal }), signal.reason);
  multi.close();
});

test('a listener that stops the event does not hide an abort', async () => {
  const controller = stoppingController();
  site.server.once('request', () => controller.abort());
  const error = await failure({ url: at('/silent'), signal: controller.signal, timeout: { request: 0 } });
  assert.is(error, controller.signal.reason);
});

test('without a proxy, Proxy-Authorization stays with the first origin', async () => {
  const to = at('/redirect', { to: `${otherSite.url}/a` });
  await client.sendRequest({ url: at('/redirect', { to }), headers: { 'Proxy-Authorization': 'mine' } });
  assert.equal(sent('proxy-authorization'), ['mine', 'mine', undefined]);
});

test('Proxy-Authorization goes to the proxy on every hop, and never through a tunnel', async () => {
  const proxy = await proxyServer();
  const request = { proxyUrl: proxy.url, headers: { 'Proxy-Authorization': 'mine' } };
  await client.sendRequest({ ...request, url: at('/redirect', { to: secureSite.url }) });
  await client.sendRequest({ ...request, url: secureSite.url });
  assert.equal(proxy.logins, ['mine', 'mine', 'mine']);
  assert.equal(sent('proxy-authorization').slice(1), [undefined, undefined]);
});

test.after(closeSites);

test.run();
