import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer } from '../support/servers.js';
import { startDaemon } from './daemon.js';
import { startNginx } from './nginx.js';
import { startSquid } from './squid.js';
import { startVsftpd } from './vsftpd.js';

const payload = randomBytes(1_000_000);
const SOCKS_SOURCE = '127.0.0.2';
let nginx, vsftpd, squid, microsocks, multi;

/** It takes `me:secret`, by Digest only. */
function startDigestSquid() {
  const users = join(scratchFolder(), 'users');
  writeFileSync(users, 'me:secret\n');
  return startSquid(`auth_param digest program /usr/lib/squid/digest_file_auth ${users}
    auth_param digest realm proxy`);
}

async function startMicrosocks() {
  const port = await freePort();
  const args = ['-i', '127.0.0.1', '-p', String(port), '-u', 'me', '-P', 'secret', '-b', SOCKS_SOURCE];
  return { ...(await startDaemon('microsocks', args, { port })), address: `127.0.0.1:${port}` };
}

const login = { user: 'me', password: 'secret', methods: 'any' };
const get = (url, options) => multi.transfer(url, { noProxy: '', tls: { ca: nginx.ca }, ...options });

function routes() {
  const socks = `me:secret@${microsocks.address}`;
  return [
    { proxy: squid.url, proxyAuth: login },
    { proxy: squid.url, proxyAuth: login, proxyTunnel: true },
    { proxy: `socks5://${socks}` },
    { proxy: `socks5h://${socks}` },
    { preProxy: `socks5://${socks}`, proxy: squid.url, proxyAuth: login, proxyTunnel: true },
  ];
}

test.before(async () => {
  [nginx, vsftpd, squid, microsocks] = await Promise.all([
    startNginx(),
    startVsftpd(),
    startDigestSquid(),
    startMicrosocks(),
  ]);
  for (const { root } of [nginx, vsftpd]) writeFileSync(join(root, 'big'), payload);
  multi = new Multi();
});

test.after(async () => {
  await multi.close();
  await Promise.all([nginx, vsftpd, squid, microsocks].map((daemon) => daemon.stop()));
});

test('HTTP, HTTPS, HTTP/2 and FTP come whole by each route', async () => {
  for (const route of routes()) {
    for (const url of [nginx.urls.http, nginx.urls.https, nginx.urls.h2, vsftpd.url]) {
      const { content, info } = await get(`${url}/big`, route);
      assert.ok(payload.equals(content) && info.usedProxy, `${url} by ${JSON.stringify(route)}`);
    }
  }
});

test('an FTPS upload goes there and back by each route', async () => {
  for (const [at, route] of routes().entries()) {
    const [url, options] = [`${vsftpd.url}/incoming/${at}`, { ...route, startTls: 'require' }];
    await get(url, { ...options, body: payload });
    assert.ok(payload.equals((await get(url, options)).content));
  }
});

test('TLS 1.3 uploads keep their tails, though the proxy closes behind them', async () => {
  const [, tunnel, socks] = routes();
  const upload = (route, name) =>
    get(`${vsftpd.url}/incoming/${name}`, { ...route, startTls: 'require', body: payload });
  for (let round = 0; round < 15; round++) await Promise.all([tunnel, socks, socks, socks].map(upload));
});

test('the server sees the proxy, and not the client', async () => {
  const server = await httpServer((request, response) =>
    response.end(request.headers.via ?? request.socket.remoteAddress),
  );
  const [forwarded, , socks] = routes();
  assert.match(String((await get(server.url, forwarded)).content), 'proxy.test');
  assert.is(String((await get(server.url, socks)).content), SOCKS_SOURCE);
  await server.close();
});

test("a wrong password is the proxy's failure", async () => {
  const proxyAuth = { ...login, password: 'wrong' };
  const refused = await failure(get(nginx.urls.https, { proxy: squid.url, proxyAuth }), Code.CouldNotConnect, /407/);
  assert.ok(refused.fromProxy);
  await failure(get(nginx.urls.http, { proxy: `socks5://${microsocks.address}`, proxyAuth }), Code.Proxy, /password/);
});

test.run();
