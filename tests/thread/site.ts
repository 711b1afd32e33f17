// The servers for tests that block. They run in a second process, which goes on while this one stands still.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { connect } from 'node:net';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { WebSocketServer } from 'ws';
import { certificates } from '../support/certificates.js';
import { listen, tcpServer } from '../support/servers.js';
import { serveFtp } from '../support/sim-ftp.js';
import { serveImap, servePop3, serveSmtp } from '../support/sim-mail.js';
import { serveTftp } from '../support/sim-tftp.js';
import { realNetwork } from './real-network.js';

export const TEXT = 'A line of text.\r\n'.repeat(200);
export const LARGE = Buffer.alloc(3_000_000, 'a pattern of 23 letters');

/** One frame with one raw block, since Node 20 has no encoder. */
function zstd(text) {
  const head = Buffer.from('28b52ffd0010000000', 'hex');
  head.writeUIntLE((text.length << 3) | 1, 6, 3);
  return Buffer.concat([head, Buffer.from(text)]);
}

const ENCODERS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync, zstd };

/** What the servers have seen, by name. `/seen/NAME` gives it as JSON, and waits for it if need be. */
const seen = {};

/** Each gives `[status, headers, body]`, or nothing to leave the request unanswered. */
const ROUTES = {
  '': () => [200, {}, TEXT],
  large: () => [200, {}, LARGE],
  echo: ({ body }) => [200, {}, body],
  silent: () => undefined,
  seen: async ({ rest }) => {
    while (!seen[rest]) await new Promise((resolve) => setTimeout(resolve, 5));
    return [200, { 'Content-Type': 'application/json' }, JSON.stringify(seen[rest]())];
  },
  encoded: ({ rest }) => [200, { 'Content-Encoding': rest }, ENCODERS[rest](TEXT)],
  'shift-jis': () => [200, { 'Content-Type': 'text/plain; charset=shift_jis' }, Buffer.from('93fa967b', 'hex')],
  redirect: ({ rest }) => [302, { Location: decodeURIComponent(rest) }],
  cookie: ({ headers }) =>
    headers.cookie ? [200, {}, headers.cookie] : [302, { 'Set-Cookie': 'a=b; Domain=site.test', Location: '/cookie' }],
  login: ({ headers, rest }) =>
    headers.authorization
      ? [200, {}, headers.authorization]
      : [401, { 'WWW-Authenticate': rest.split(',').map((method) => `${method} realm="a", nonce="b"`) }],
  /** The connection is closed behind the answer, with no word of that in it. */
  'then-close': ({ request, rest }) => {
    request.socket.once('close', () => (seen[rest] = () => true));
    setTimeout(() => request.socket.destroy(), 20);
    return [200, {}, TEXT];
  },
  'dns-query': ({ body }) => {
    const records = body.at(-3) === 1 ? [Buffer.from('c00c000100010000003c00047f000001', 'hex')] : [];
    const message = Buffer.concat([body, ...records]);
    message.writeUInt16BE(0x8180, 2);
    message.writeUInt16BE(records.length, 6);
    return [200, { 'Content-Type': 'application/dns-message' }, message];
  },
};

async function answer(request, response) {
  const body = Buffer.concat(await request.toArray().catch(() => []));
  const [, name, rest] = /^(?:http:\/\/[^/]+)?\/([^/]*)\/?(.*)/.exec(request.url);
  const reply = await (ROUTES[name] ?? (() => [404, {}]))({ request, headers: request.headers, body, rest });
  if (reply) response.writeHead(reply[0], reply[1]).end(reply[2]);
}

/** Joins a client to a port on loopback, whatever host it asked for. */
function relay(client, port, greeting) {
  const server = connect(port, '127.0.0.1', () => client.write(greeting, 'latin1'));
  server.on('error', () => client.destroy());
  client.pipe(server).pipe(client);
}

/** A site that is a proxy and a WebSocket echo too. */
async function web(server) {
  server.keepAliveTimeout = 0;
  server.on('connect', ({ url }, client) => relay(client, Number(url.split(':')[1]), 'HTTP/1.1 200 OK\r\n\r\n'));
  new WebSocketServer({ server }).on('connection', (socket) => {
    socket.on('message', (data, binary) => socket.send(data, { binary }));
  });
  return (await listen(server)).port;
}

function socks5(client) {
  client.once('data', () => {
    client.write('\x05\0');
    client.once('data', (request) =>
      relay(client, request.readUInt16BE(request.length - 2), '\x05\0\0\x01\0\0\0\0\0\0'),
    );
  });
}

/** Counts what it is sent, and starts to read late, so that a client has bytes left to send when it closes. */
function sink(socket) {
  let size = 0;
  setTimeout(() => socket.on('data', (chunk) => (size += chunk.length)), 100);
  socket.on('close', () => (seen.sink = () => size));
}

const STARTTLS = {
  smtp: ['220 ready', () => '250-hello\r\n250 STARTTLS', () => '220 go on'],
  imap: ['* OK ready', (tag) => `* CAPABILITY IMAP4rev1 STARTTLS\r\n${tag} OK done`, (tag) => `${tag} OK go on`],
  pop3: ['+OK ready', () => '+OK\r\nSTLS\r\n.', () => '+OK go on'],
};

/** Puts the dialogue that starts TLS ahead of a mail server's script, in place of its greeting. */
function withStartTls(network, [greeting, ...replies]) {
  function* upgrade(peer, script) {
    const { send } = peer;
    send(`${greeting}\r\n`);
    for (const reply of replies) send(`${reply((yield* peer.line()).split(' ')[0])}\r\n`);
    yield* peer.startTls();
    peer.send = () => (peer.send = send);
    yield* script(peer);
  }
  return { serve: (address, script) => network.serve(address, (peer) => upgrade(peer, script)) };
}

async function scriptedServers() {
  const network = await realNetwork();
  const files = { '/text': TEXT, '/large': LARGE };
  const smtp = serveSmtp(withStartTls(network, STARTTLS.smtp), 'smtp://localhost');
  const ftp = serveFtp(network, 'localhost:21', { files, tls: 'explicit' });
  const tftp = serveTftp(network, 'localhost', () => TEXT);
  seen.mail = () => smtp.uploads.map(({ to, body }) => [to, String(body)]);
  seen.ftp = () => ftp.commands;
  seen.tftp = () => tftp.uploads.map(({ name, body }) => [name, String(body)]);
  return {
    smtp: smtp.port,
    ftp: ftp.port,
    ftps: serveFtp(network, 'localhost:990', { files, tls: 'implicit' }).port,
    imap: serveImap(withStartTls(network, STARTTLS.imap), 'imap://localhost', () => TEXT).port,
    pop3: servePop3(withStartTls(network, STARTTLS.pop3), 'pop3://localhost', () => TEXT).port,
    tftp: network.datagramPorts[0],
  };
}

async function serve() {
  const { authority, server } = certificates();
  const identity = { key: server.key, cert: server.cert };
  const ports = {
    http: await web(createHttpServer(answer)),
    https: await web(createHttpsServer(identity, answer)),
    h2: (await listen(createSecureServer(identity, answer))).port,
    socks5h: (await tcpServer(socks5)).port,
    sink: (await tcpServer(sink)).port,
    ...(await scriptedServers()),
  };
  const schemes = { h2: 'https', sink: 'http' };
  const urls = Object.entries(ports).map(([name, port]) => [name, `${schemes[name] ?? name}://localhost:${port}`]);
  return { ...Object.fromEntries(urls), ports, tls: { ca: authority.cert } };
}

/**
 * Gives a URL for each server, their `ports`, and the `tls` that trusts them. The second process runs the same test
 * file, and gets no further than this call.
 */
export async function startSite() {
  if (process.send) {
    process.on('disconnect', () => process.exit()).send(await serve());
    return new Promise(() => {});
  }
  const child = fork(process.argv[1]);
  const [site] = await once(child, 'message');
  child.unref();
  child.channel.unref();
  return site;
}
