// The servers, and `agree`, which runs a case on undici's Agent and on hawser's dispatcher. UNDICI names another undici.
import { createHash } from 'node:crypto';
import { createSecureServer } from 'node:http2';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { createDispatcher } from 'hawser/dispatcher';
import * as assert from 'uvu/assert';
import { certificates } from '../../support/certificates.js';
import { httpServer, listen, tcpServer } from '../../support/servers.js';

export const undici = createRequire(import.meta.url)(process.env.UNDICI ?? 'undici');
export const { interceptors } = undici;
export const BIG = Buffer.alloc(3 << 20, 'rope and line');
export const digest = (bytes) => createHash('md5').update(bytes).digest('hex');
export const visits = new Map();

const ROUTES = {
  async echo(request, response) {
    const body = await buffer(request).catch(() => 'cut');
    const { connection, ...others } = request.headers;
    const headers = Object.fromEntries(Object.entries(others).sort());
    const seen = {
      method: request.method,
      url: request.url,
      headers,
      body: body.length > 999 ? digest(body) : `${body}`,
    };
    response.setHeader('Set-Cookie', ['a=1', 'b=2']);
    response.setHeader('X-Latin', 'caf\xe9');
    response.end(JSON.stringify(seen));
  },
  status: (_, response, query) => response.writeHead(Number(query.get('is')), 'As Asked').end(),
  redirect: (request, response, query) => (
    request.resume(),
    response.writeHead(307, { Location: query.get('to') }).end()
  ),
  gzip: (_, response) => response.setHeader('Content-Encoding', 'gzip').end(gzipSync('packed')),
  big: (_, response) => response.end(BIG),
  hints: (_, response) => (response.writeEarlyHints({ link: '</a>; rel=preload' }), response.end('after')),
  trailers: (_, response) => (response.write('a'), response.addTrailers({ 'X-Sum': '1' }), response.end()),
  silent() {},
  early: (request, response) => (request.resume(), response.write('ear'), response.end('ly')),
  stall: (_, response) => response.write('a'),
  events: (_, response) => response.setHeader('Content-Type', 'text/event-stream').write('data: hello\n\n'),
  mirror: (request, response) => request.pipe(response),
  cached: (_, response, __, visit) => response.setHeader('Cache-Control', 'max-age=99').end(`visit ${visit}`),
  tagged(request, response, _, visit) {
    response.setHeader('Cache-Control', 'no-cache, max-age=99').setHeader('ETag', '"a"');
    response.writeHead(request.headers['if-none-match'] ? 304 : 200).end(`visit ${visit}`);
  },
  flaky(request, response, _, visit) {
    if (visit === 1) request.socket.destroy();
    else response.writeHead(visit === 2 ? 503 : 200).end(`visit ${visit}`);
  },
  resumable({ headers, socket }, response) {
    if (headers.range) response.writeHead(206, { 'Content-Range': 'bytes 3-5/6', ETag: '"a"' }).end('def');
    else response.writeHead(200, { 'Content-Length': 6, ETag: '"a"' }).write('abc', () => socket.end());
  },
};

export function answer(request, response) {
  const { pathname, searchParams } = new URL(request.url, 'http://a');
  visits.set(request.url, (visits.get(request.url) ?? 0) + 1);
  response.sendDate = false;
  (ROUTES[pathname.slice(1)] ?? ROUTES.echo)(request, response, searchParams, visits.get(request.url));
}

export const site = await httpServer(answer);
export const { url } = site;
export const { authority, server: identity } = certificates();
export const secure = await listen(createSecureServer({ ...identity, allowHTTP1: true }, answer), { scheme: 'https' });
export const tls = { ca: authority.certPath };
export const raw = async (bytes) => (await tcpServer((socket) => socket.once('data', () => socket.end(bytes)))).url;

/** A proxy that tunnels to loopback alone, and records what it is asked. */
export async function tunnelProxy() {
  const proxy = Object.assign(await httpServer(answer), { asked: [] });
  proxy.server.on('connect', (request, socket) => {
    proxy.asked.push(request.url);
    const [host, port] = request.url.split(':');
    if (host !== '127.0.0.1') return socket.end('HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket
      .pipe(
        connect(port, host)
          .unref()
          .on('error', () => {}),
      )
      .pipe(socket);
  });
  return proxy;
}

export function described(error) {
  const own = error.cause && error.name === 'TypeError' ? `${error.message}: ${described(error.cause)}` : undefined;
  return own ?? (typeof error.code === 'string' ? `${error.name} ${error.code}` : `${error.name} ${error.message}`);
}

/** Runs `use` on both dispatchers. Gives the outcome on which they agree. */
export async function agree(use, label = String(use)) {
  const outcomes = [];
  for (const dispatcher of [new undici.Agent(), createDispatcher()]) {
    visits.clear();
    outcomes.push(await (async () => use(dispatcher))().catch(described));
    await dispatcher.destroy();
  }
  assert.equal(outcomes[1], outcomes[0], label);
  return outcomes[1];
}

// undici 8's Agent does not take the handlers of the built-in fetch.
const forBuiltIn = (dispatcher) =>
  undici.Dispatcher1Wrapper && dispatcher instanceof undici.Agent
    ? new undici.Dispatcher1Wrapper(dispatcher)
    : dispatcher;
export const FETCHES = [(to, init) => fetch(to, { ...init, dispatcher: forBuiltIn(init.dispatcher) }), undici.fetch];

/** undici's function, and the dispatcher's method. */
export const REQUESTS = [
  (dispatcher, options) => undici.request(options.origin ?? url, { method: 'GET', ...options, dispatcher }),
  (dispatcher, options) => dispatcher.request({ origin: url, method: 'GET', ...options }),
];

export async function fetched(client, to, init) {
  const response = await client(to, init);
  const { status, statusText, redirected } = response;
  // undici closes the connection after a HEAD.
  const headers = [...response.headers].filter(([name]) => name !== 'connection' && name !== 'keep-alive');
  return { status, statusText, redirected, headers, text: await response.text() };
}

export async function requested(pending) {
  const { statusCode, statusText, headers, body, trailers, opaque } = await pending;
  // undici also closes it after a body with a method that expects none.
  for (const name of ['connection', 'keep-alive']) delete headers[name];
  return { statusCode, statusText, headers, text: await body.text(), trailers, opaque };
}

export async function* pieces(...chunks) {
  for (const chunk of chunks) yield chunk instanceof Error ? Promise.reject(chunk) : chunk;
}

/** The servers keep no process alive, and some cases wait for them alone. */
export function stayAlive(test) {
  const timer = setTimeout(() => {}, 50_000);
  test.after(() => clearTimeout(timer));
}
