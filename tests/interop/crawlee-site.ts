// A site and proxies on loopback, and a way to run Crawlee's crawlers against them in memory.
import { request as forward } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createRequire } from 'node:module';
import { connect, Socket } from 'node:net';
import { dirname } from 'node:path';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { httpServer, listen } from '../support/servers.js';

process.env.CRAWLEE_STORAGE_DIR = scratchFolder();
// FileDownload takes no Configuration.
process.env.CRAWLEE_PERSIST_STORAGE = 'false';
process.env.CRAWLEE_LOG_LEVEL = 'OFF';

/** The hosts besides loopback that anything in this process asked for. None is connected to. */
export const strayHosts = [];
const { connect: connectSocket } = Socket.prototype;
Socket.prototype.connect = function (...words) {
  const { host = 'localhost' } = [words[0]].flat()[0];
  if (['127.0.0.1', 'localhost'].includes(host)) return connectSocket.apply(this, words);
  strayHosts.push(host);
  throw new Error(`${host} is not on loopback`);
};

const require = createRequire(`${process.cwd()}/`);
export const crawlee = require('@crawlee/cheerio');
/** The folder of header-generator, which Crawlee brings. */
export const generatorPath = dirname(createRequire(require.resolve('@crawlee/cheerio')).resolve('header-generator'));

const HTML = { 'Content-Type': 'text/html' };
const COMPRESSORS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };

const ROUTES = {
  '/': (response) => response.writeHead(200, HTML).end('<title>Home</title><a href="/a">a</a><a href="/b">b</a>'),
  '/redirect': (response, { status = 302, to, cookie }) =>
    response.writeHead(Number(status), { Location: to, ...(cookie && { 'Set-Cookie': cookie }) }).end('moved'),
  '/loop': (response) => response.writeHead(302, { Location: '/loop' }).end(),
  '/cookies': (response) =>
    response.writeHead(200, { ...HTML, 'Set-Cookie': ['a=1', 'x=0; Domain=other.test', 'b=2'] }).end(),
  '/status': (response, { status }) => response.writeHead(Number(status), HTML).end('<title>Status</title>'),
  '/cyrillic': (response) =>
    response
      .writeHead(200, { 'Content-Type': ['text/html; charset=windows-1251', 'text/plain'] })
      .end(Buffer.from('<title>\xcc\xe8\xf0</title>', 'latin1')),
  '/compressed': (response, { coding }) =>
    response.writeHead(200, { ...HTML, 'Content-Encoding': coding }).end(COMPRESSORS[coding]('<title>Small</title>')),
  '/json': (response) => response.writeHead(200, { 'Content-Type': 'application/json' }).end('{"a":1}'),
  '/trailers': (response) => {
    response.writeHead(200, 'Fine', HTML).addTrailers({ Sum: '7' });
    response.end('body');
  },
  '/large': (response, { type = 'text/html' }) =>
    response.setHeader('Content-Type', type).end(Buffer.alloc(4_000_000, 'x')),
  '/cut': (response, { type = 'text/html' }) =>
    response.writeHead(200, { 'Content-Type': type, 'Content-Length': 99 }).write('<p>', () => response.destroy()),
  '/endless': (response, { type = 'text/html' }) => response.writeHead(200, { 'Content-Type': type }).write('<p>'),
  '/silent': () => {},
  '/hang-up': (response) => response.destroy(),
  '/reset': (response) => response.socket.resetAndDestroy(),
};

/** The requests that the sites have had, as `{ method, url, headers, body, closed }`. */
export const seen = [];

async function answer(request, response) {
  const { method, url, headers } = request;
  const closed = new Promise((resolve) => response.on('close', resolve));
  seen.push({ method, url, headers, closed, body: Buffer.concat(await request.toArray()).toString() });
  const { pathname, searchParams } = new URL(url, 'http://localhost');
  if (ROUTES[pathname]) ROUTES[pathname](response, Object.fromEntries(searchParams));
  else response.writeHead(200, HTML).end(`<title>${pathname}</title>`);
}

export const at = (path, query) => `${site.url}${path}${query ? `?${new URLSearchParams(query)}` : ''}`;
export const sent = (name) => seen.map(({ headers }) => headers[name]);

export const site = await httpServer(answer);
export const otherSite = await httpServer(answer, { host: 'localhost' });
export const secureSite = await listen(createSecureServer({ ...certificates().server, allowHTTP1: true }, answer), {
  scheme: 'https',
});

// The process must live on while a test waits only for the site to see a close.
site.server.ref();
export const closeSites = () => Promise.all([site, otherSite, secureSite].map(({ close }) => close()));

/** An HTTP proxy, whose `logins` has one entry for each request. With a `refusal` it answers CONNECT with that status. */
export async function proxyServer({ name = 'proxy', refusal } = {}) {
  const logins = [];
  const proxy = await httpServer((request, response) => {
    logins.push(request.headers['proxy-authorization']);
    const options = { method: request.method, headers: { ...request.headers, via: name }, agent: false };
    request.pipe(forward(request.url, options, (got) => got.pipe(response.writeHead(got.statusCode, got.rawHeaders))));
  });
  proxy.server.on('connect', (request, client) => {
    logins.push(request.headers['proxy-authorization']);
    if (refusal) return client.end(`HTTP/1.1 ${refusal} No\r\nContent-Length: 0\r\n\r\n`);
    const server = connect({ host: '127.0.0.1', port: secureSite.port }).unref();
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(server.on('error', () => client.destroy())).pipe(client);
  });
  return { ...proxy, logins };
}

/** Crawls one page at a time. Gives what `read` made of each page, and each error, whether it was retried or not. */
export async function crawl(httpClient, requests, { read, Crawler = crawlee.CheerioCrawler, ...options } = {}) {
  const [pages, errors] = [[], []];
  const handler = async (context) => void pages.push(await (read ? read(context) : context.$('title').text()));
  const onError = (_context, error) => void errors.push(error);
  const crawler = new Crawler(
    {
      httpClient,
      maxConcurrency: 1,
      maxRequestRetries: 0,
      maxSessionRotations: 1,
      sessionPoolOptions: { maxPoolSize: 1 },
      autoscaledPoolOptions: { maybeRunIntervalSecs: 0.01 },
      [Crawler === crawlee.FileDownload ? 'streamHandler' : 'requestHandler']: handler,
      errorHandler: onError,
      failedRequestHandler: onError,
      ...options,
    },
    new crawlee.Configuration({ persistStorage: false }),
  );
  seen.length = 0;
  await crawler.run(requests);
  return { pages, errors };
}
