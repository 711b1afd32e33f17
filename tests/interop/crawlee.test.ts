// Crawlee's own crawlers on hawser/crawlee. A case under `onBoth` must hold for Crawlee's default client too.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { Code, Multi } from 'hawser';
import { createHttpClient } from 'hawser/crawlee';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import {
  at,
  sent,
  closeSites,
  crawl,
  crawlee,
  generatorPath,
  otherSite,
  proxyServer,
  secureSite,
  seen,
  site,
  strayHosts,
} from './crawlee-site.js';

const client = createHttpClient();
const rotates = (error) => error instanceof crawlee.SessionError;
const proxies = (...proxyUrls) => new crawlee.ProxyConfiguration({ proxyUrls });
const setting = (options) => ({ preNavigationHooks: [(_context, gotOptions) => Object.assign(gotOptions, options)] });

function onBoth(title, body) {
  test(title, () => body(client));
  test(`${title} (default client)`, () => body(undefined));
}

onBoth('a crawl follows links', async (client) => {
  const read = async ({ $, enqueueLinks }) => (await enqueueLinks(), $('title').text());
  assert.equal(await crawl(client, [at('/')], { read }), { pages: ['Home', '/a', '/b'], errors: [] });
});

onBoth('a handler sees the response', async (client) => {
  const read = ({ request, response: r }) => [
    [request.loadedUrl, r.url, r.redirectUrls.join(), r.statusCode, r.statusMessage, r.httpVersion],
    [r.headers['content-type'], r.rawHeaders.slice(0, 2), r.complete, r.trailers.sum],
  ];
  const { pages } = await crawl(client, [at('/redirect', { to: '/trailers' })], { read });
  const url = at('/trailers');
  assert.equal(pages[0][0], [url, url, url, 200, 'Fine', '1.1']);
  assert.equal(pages[0][1], ['text/html', ['Content-Type', 'text/html'], true, '7']);
});

onBoth('a session keeps cookies, also those of a redirect, and no other host gets them', async (client) => {
  const login = at('/redirect', { to: '/home', cookie: 'id=7' });
  await crawl(client, [at('/cookies'), login, at('/redirect', { to: `${otherSite.url}/away` }), at('/last')]);
  const all = 'a=1; b=2; id=7';
  assert.equal(sent('cookie'), [undefined, 'a=1; b=2', all, all, undefined, all]);
});

onBoth('without persistCookiesPerSession no cookie is kept', async (client) => {
  await crawl(client, [at('/redirect', { to: '/cookies', cookie: 'id=7' }), at('/a')], {
    persistCookiesPerSession: false,
  });
  assert.equal(sent('cookie'), [undefined, undefined, undefined]);
});

onBoth('a redirect gets a Referer, and credentials stay with their origin', async (client) => {
  const second = at('/redirect', { to: `${otherSite.url}/away` });
  const url = at('/redirect', { to: second });
  await crawl(client, [{ url, headers: { Authorization: 'Bearer t', 'X-Own': '1' } }]);
  assert.equal(sent('authorization'), ['Bearer t', 'Bearer t', undefined]);
  assert.equal(sent('referer'), [undefined, url, site.url]);
  assert.equal(sent('x-own'), ['1', '1', '1']);
});

onBoth('a payload is sent with no type of its own, and again after any redirect but 303', async (client) => {
  const post = (status) => ({ url: at('/redirect', { status, to: '/a' }), method: 'POST', payload: 'p' });
  await crawl(client, [302, 303, 307].map(post));
  assert.equal(
    seen.map(({ method, body }) => method + body),
    ['POSTp', 'POSTp', 'POSTp', 'GET', 'POSTp', 'POSTp'],
  );
  assert.equal(sent('content-type').filter(Boolean), []);
});

onBoth('charsets, compressed bodies and large pages are read', async (client) => {
  const compressed = ['gzip', 'deflate', 'br'].map((coding) => at('/compressed', { coding }));
  const read = ({ $, body, response }) =>
    ($('title').text() || body.length) + (response.headers['content-encoding'] ?? '');
  const { pages } = await crawl(client, [at('/cyrillic'), ...compressed, at('/large')], { read });
  assert.equal(pages, ['Мир', 'Small', 'Small', 'Small', '4000000']);
});

onBoth('a 404 is a page, a 500 an error, and a 403 retires the session', async (client) => {
  const statuses = [404, 500, 403].map((status) => at('/status', { status }));
  const { pages, errors } = await crawl(client, [at('/cookies'), ...statuses, at('/a')]);
  assert.equal(pages, ['', 'Status', '/a']);
  assert.match(errors[0].message, /^500 - /);
  assert.match(errors[1].message, /blocked - received 403/);
  assert.equal(sent('cookie').slice(-2), ['a=1; b=2', undefined]);
});

onBoth('each session has its own proxy and cookies', async (client) => {
  const [one, two] = await Promise.all(['one', 'two'].map((name) => proxyServer({ name })));
  const proxyConfiguration = proxies(one.url.replace('//', '//me:p%40ss@'), two.url);
  const login = (id) => at('/redirect', { to: '/home', cookie: `id=${id}` });
  await crawl(client, [login(1), at('/status', { status: 403 }), login(2), at('/last')], { proxyConfiguration });
  assert.equal(sent('via'), ['one', 'one', 'one', 'two', 'two', 'two']);
  assert.equal(sent('cookie'), [undefined, 'id=1', 'id=1', undefined, 'id=2', 'id=2']);
  assert.equal([one.logins[0], two.logins[0]], [`Basic ${btoa('me:p@ss')}`, undefined]);
});

onBoth('a proxy that is down, or refuses a tunnel, is rotated away', async (client) => {
  const [refusing, good] = [await proxyServer({ refusal: 407 }), await proxyServer()];
  const proxyConfiguration = proxies(`http://127.0.0.1:${await freePort()}`, refusing.url, good.url);
  const options = { proxyConfiguration, maxSessionRotations: 5, maxRequestRetries: 1 };
  const { pages, errors } = await crawl(client, [`https://localhost:${secureSite.port}/a`], options);
  assert.equal([pages, errors.map(rotates)], [['/a'], [true, true]]);
  assert.match(errors[0].message, 'ECONNREFUSED');
  assert.match(errors[1].message, 'Proxy responded with 407');
});

onBoth('a reset or a refusal rotates the session, and a close or a loop does not', async (client) => {
  const urls = [at('/reset'), `http://127.0.0.1:${await freePort()}/`, at('/hang-up'), at('/loop')];
  const { errors } = await crawl(client, urls, { maxSessionRotations: 0 });
  assert.equal(
    errors.map((error) => rotates(error) || error.code),
    [true, true, 'ECONNRESET', 'ERR_TOO_MANY_REDIRECTS'],
  );
  assert.is(seen.filter(({ url }) => url === '/loop').length, 11);
});

onBoth('a certificate is checked only without ignoreSslErrors', async (client) => {
  const read = ({ response }) => response.httpVersion;
  const strict = { read, ignoreSslErrors: false };
  const { errors } = await crawl(client, [secureSite.url], strict);
  assert.is(errors[0].code, 'UNABLE_TO_VERIFY_LEAF_SIGNATURE');
  assert.equal((await crawl(client, [secureSite.url], { read })).pages, ['2.0']);
  const trusting = setting({ http2: false, https: { certificateAuthority: certificates().authority.cert } });
  assert.equal((await crawl(client, [secureSite.url], { ...strict, ...trusting })).pages, ['1.1']);
});

onBoth('the navigation timeout closes the request', async (client) => {
  const { errors } = await crawl(client, [at('/silent')], { navigationTimeoutSecs: 0.5 });
  assert.match(errors[0].message, 'request timed out');
  await Promise.all(seen.map(({ closed }) => closed));
});

onBoth('hooks set headers, the query and the rule for redirects', async (client) => {
  const hooks = setting({ headers: { 'user-agent': 'mine' }, searchParams: { to: '/a' }, followRedirect: false });
  const read = ({ response }) => response.statusCode;
  const { pages } = await crawl(client, [at('/redirect')], { ...hooks, read, additionalMimeTypes: ['*/*'] });
  assert.equal([pages, sent('user-agent')], [[302], ['mine']]);
});

onBoth('sendRequest gives text, JSON or bytes', async (client) => {
  const read = async ({ sendRequest }) => {
    const failure = (options) => sendRequest(options).catch(({ code, response }) => [code, response.statusCode]);
    const body = async (options) => (await sendRequest(options)).body;
    return [
      await body({ url: at('/json'), responseType: 'json', method: 'POST', json: { b: 2 } }),
      await body({ url: at('/compressed', { coding: 'br' }), responseType: 'buffer' }),
      await body({ url: at('/cyrillic'), encoding: 'latin1' }),
      await body({ url: at('/status', { status: 502 }), responseType: 'json' }),
      await body({ method: 'HEAD' }),
      await failure({ responseType: 'json' }),
      await failure({ url: at('/status', { status: 404 }), throwHttpErrors: true }),
    ];
  };
  assert.equal((await crawl(client, [at('/a')], { read })).pages[0], [
    ...[{ a: 1 }, Buffer.from('<title>Small</title>'), '<title>Ìèð</title>', '<title>Status</title>', ''],
    ['ERR_BODY_PARSE_FAILURE', 200],
    ['ERR_NON_2XX_3XX_RESPONSE', 404],
  ]);
  assert.equal([seen[1].body, sent('content-type')[1]], ['{"b":2}', 'application/json']);
});

onBoth('FileDownload streams a body', async (client) => {
  const read = async ({ stream, response }) => [
    Buffer.concat(await stream.toArray()).length,
    response.downloadProgress,
  ];
  const { pages } = await crawl(client, [at('/large', { own: !!client })], { Crawler: crawlee.FileDownload, read });
  assert.is(pages[0][0], 4e6);
  if (client) assert.equal(pages[0][1], { percent: 1, transferred: 4e6, total: 4e6 });
});

test("sendRequest uses the session's proxy and cookies, and keeps new ones", async () => {
  const url = at('/redirect', { to: '/home', cookie: 'id=7' });
  const read = ({ request, sendRequest }) =>
    request.url === at('/cookies') && sendRequest({ url, headers: { Cookie: 'b=own' } });
  const proxyConfiguration = proxies((await proxyServer()).url);
  await crawl(client, [at('/cookies'), at('/last')], { read, proxyConfiguration });
  assert.equal(sent('cookie'), [undefined, 'b=own; a=1', 'b=own; a=1; id=7', 'a=1; b=2; id=7']);
  assert.equal(sent('via'), Array(4).fill('proxy'));
});

test('a body that is cut before Crawlee reads it fails the page, whatever its type', async () => {
  const multi = new Multi();
  const untilEnded = async () => {
    while (multi.stats().running > 0) await new Promise((resolve) => setTimeout(resolve, 5));
  };
  const types = ['text/html', 'text/html; charset=koi8-r', 'application/json', 'application/json; charset=koi8-r'];
  const urls = types.map((type) => at('/cut', { type }));
  const { pages, errors } = await crawl(createHttpClient({ multi }), urls, { postNavigationHooks: [untilEnded] });
  assert.equal([pages, errors.map(({ cause }) => cause.code)], [[], Array(4).fill(Code.PartialFile)]);
});

test('a body that Crawlee skips is closed at the timeout, with no uncaught error', async () => {
  const { errors } = await crawl(
    client,
    [at('/endless', { type: 'video/mp4' })],
    setting({ timeout: { request: 1000 } }),
  );
  assert.match(errors[0].message, 'Skipping resource');
  await seen[0].closed;
});

test('an option that cannot work fails the page by its name, and nothing is sent', async () => {
  const { errors } = await crawl(client, [at('/a')], setting({ hooks: { beforeRequest: [] } }));
  assert.equal([errors[0].message, seen], ['hawser/crawlee does not support the request option "hooks"', []]);
});

test("a session keeps its generated headers, under the request's own", async () => {
  let made = 0;
  const headerGenerator = { getHeaders: ({ httpVersion }) => ({ 'User-Agent': `${httpVersion}/${++made}`, DNT: '1' }) };
  const requests = [{ url: at('/a'), headers: { dnt: '0' } }, at('/status', { status: 403 }), at('/b')];
  await crawl(createHttpClient({ headerGenerator }), requests);
  assert.equal([sent('user-agent').join(), sent('dnt').join()], ['1/1,1/1,1/2', '0,1,1']);
});

test('each request has its own connection to a proxy, unless forbidReuse is false', async () => {
  const tunnels = async (client) => {
    const proxy = await proxyServer();
    await crawl(client, [`${secureSite.url}/a`, `${secureSite.url}/b`], { proxyConfiguration: proxies(proxy.url) });
    return proxy.logins.length;
  };
  assert.equal([await tunnels(client), await tunnels(createHttpClient({ forbidReuse: false }))], [2, 1]);
});

test('a SOCKS proxy that fails its handshake rotates the session', async () => {
  const proxyConfiguration = proxies(otherSite.url.replace('http', 'socks5'));
  const { errors } = await crawl(client, [at('/a')], { proxyConfiguration, maxSessionRotations: 0 });
  assert.equal(errors.map(rotates), [true]);
});

test("the manual's examples compile under strict TypeScript, and run", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  const cheerio = resolve('node_modules/@crawlee/cheerio');
  for (const [name, path] of Object.entries({
    hawser: resolve('.'),
    crawlee: cheerio,
    'header-generator': generatorPath,
  })) {
    symlinkSync(path, join(cwd, 'node_modules', name));
  }
  const names = [...readFileSync('docs/crawlee.md', 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => {
    writeFileSync(join(cwd, `${index}.mts`), code.replaceAll('https://example.com', site.url));
    return `${index}.mts`;
  });
  const node = (...words) =>
    promisify(execFile)(process.execPath, words, { cwd }).catch((error) =>
      assert.unreachable(error.stdout + error.stderr),
    );
  const flags = '--strict --skipLibCheck --module nodenext --target es2023 --types node --typeRoots'.split(' ');
  await node(resolve('node_modules/typescript/bin/tsc'), ...flags, resolve('node_modules/@types'), ...names);
  const run = async (name) => (await node('--import', resolve('tests/house/loopback-only.js'), name)).stdout;
  assert.equal((await run('0.mjs')).trim().split('\n').sort(), [`${at('/')} Home`, `${at('/a')} /a`, `${at('/b')} /b`]);
  assert.match(await run('1.mjs'), /^200$/m);
  assert.match(sent('user-agent').at(-1), /^Mozilla/);
});

test('nothing asked for a host besides loopback', () => assert.equal(strayHosts, []));

test.after(closeSites);

test.run();
