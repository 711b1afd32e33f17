// The servers of the benchmark, all on one core, and the files that they serve.
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startDaemon } from '../tests/interop/daemon.js';
import { startNginx } from '../tests/interop/nginx.js';
import { startSshd } from '../tests/interop/sshd.js';
import { startVsftpd } from '../tests/interop/vsftpd.js';
import { certificates, issue } from '../tests/support/certificates.js';
import { freePort } from '../tests/support/servers.js';

export const SMALL = 1024;
export const PAGE = 30 * 1024;
export const SLOW = 64 * 1024;
export const LARGE = 128 * 2 ** 20;
export const UPLOAD = 64 * 2 ** 20;
export const SITES = 200;

const launcher = ['taskset', '-c', '0'];
const PERIOD = Buffer.from(Array.from({ length: 251 }, (_, at) => at));
const patterned = (size) => Buffer.alloc(size, PERIOD);

/** Markup and made-up words, which gzip shrinks about as much as it does a real page. */
function page() {
  let state = 1;
  const random = (limit) => (state = (state * 48271) % 0x7fffffff) % limit;
  const word = () => Array.from({ length: 2 + random(8) }, () => 'etaoinshrdlucmfw'[random(16)]).join('');
  const words = Array.from({ length: 600 }, word);
  const phrase = (length) => Array.from({ length }, () => words[random(1 + random(words.length))]).join(' ');
  let html = '<!doctype html>\n';
  while (html.length < PAGE)
    html += `<li class="item"><a href="/${phrase(1)}">${phrase(3)}</a><p>${phrase(12)}</p></li>\n`;
  return html.slice(0, PAGE);
}

const running = [];

/** Each server is started when a row first asks for it. */
function once(start) {
  let server;
  return async () => (server ??= running[running.push(await start()) - 1]);
}

export const stopServers = () => Promise.all(running.map((server) => server.stop()));

/** With the eight that nginx sends by itself, sixteen. The last three change with each response. */
const API_HEADERS = {
  'Cache-Control': 'private, max-age=0, must-revalidate',
  Vary: 'Accept, Accept-Encoding, Authorization',
  'Strict-Transport-Security': 'max-age=31536000; includeSubDomains',
  'Access-Control-Allow-Origin': '*',
  'X-Content-Type-Options': 'nosniff',
  'X-Request-Id': '$request_id',
  'X-RateLimit-Used': '$connection_requests',
  'Server-Timing': 'app;desc=$request_id;dur=$request_time',
};

export const nginx = once(async () => {
  const apiHeaders = Object.entries(API_HEADERS).map(([name, value]) => `add_header ${name} "${value}";`);
  const directives = `location /closing/ { keepalive_timeout 0; } location = /slow { limit_rate 16k; }
    location /paced/ { limit_req zone=paced burst=20000; try_files /small =404; }
    location /api/ { default_type application/json; try_files /small =404; ${apiHeaders.join(' ')} }`;
  const httpDirectives = 'limit_req_zone $server_port zone=paced:1m rate=15000r/s;';
  const server = await startNginx({ launcher, directives, httpDirectives });
  mkdirSync(join(server.root, 'closing'));
  for (const name of ['small', 'closing/small']) writeFileSync(join(server.root, name), patterned(SMALL));
  writeFileSync(join(server.root, 'slow'), patterned(SLOW));
  writeFileSync(join(server.root, 'large'), patterned(LARGE));
  return server;
});

/** Answers for `site0.localhost` and so on, with a gzipped page and a cookie. */
export const sites = once(async () => {
  const names = Array.from({ length: SITES }, (_, at) => `DNS:site${at}.localhost`).join();
  const certificate = issue({ names, issuer: certificates().authority });
  const directives = 'gzip_static always; add_header Set-Cookie "visit=$connection_requests; Path=/; Max-Age=3600";';
  const server = await startNginx({ launcher, directives, certificate });
  writeFileSync(join(server.root, 'page.gz'), gzipSync(page()));
  return server;
});

/** Answers once on a connection, for any name under `web.localhost`, with a chain of two RSA certificates. */
export const web = once(async () => {
  const root = issue({ name: 'Root', authority: true, rsa: true });
  const intermediate = issue({ name: 'Intermediate', authority: true, issuer: root, rsa: true });
  const certificate = issue({ names: 'DNS:*.web.localhost', issuer: intermediate, rsa: true });
  appendFileSync(certificate.certPath, intermediate.cert);
  const server = await startNginx({ launcher, certificate, directives: 'keepalive_timeout 0;' });
  writeFileSync(join(server.root, 'small'), patterned(SMALL));
  return { ...server, ca: root.certPath };
});

/**
 * Serves 5,000 loopback addresses, which takes the descriptors of two servers. The `origins` lack their `127.`, so
 * that they fit in one argument.
 */
export const manyAddresses = once(async () => {
  const halves = [];
  for (const half of [1, 2]) {
    const addresses = Array.from({ length: 2500 }, (_, at) => `127.${half}.${Math.floor(at / 250)}.${(at % 250) + 1}`);
    const server = await startNginx({ launcher, plainAddresses: addresses, directives: 'limit_rate $arg_rate;' });
    writeFileSync(join(server.root, 'small'), patterned(SMALL));
    halves.push({
      server,
      origins: addresses.map((address) => `${address.slice('127.'.length)}:${server.ports.http}`),
    });
  }
  const stop = () => Promise.all(halves.map(({ server }) => server.stop()));
  return { origins: halves.flatMap(({ origins }) => origins), stop };
});

export const sink = once(async () => {
  const port = await freePort();
  const [command, ...args] = [...launcher, process.execPath, 'bench/sink.js', `${port}`, `${UPLOAD}`];
  return { ...(await startDaemon(command, args, { port })), url: `http://127.0.0.1:${port}/` };
});

export const vsftpd = once(async () => {
  const server = await startVsftpd({ launcher });
  writeFileSync(join(server.root, 'large'), patterned(LARGE));
  return server;
});

export const sshd = once(async () => {
  const server = await startSshd({ launcher });
  writeFileSync(join(server.root, 'large'), patterned(2 * LARGE));
  return server;
});
