import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';
import { startNginx } from './nginx.js';

const LARGE = randomBytes(32_000_000);
const FILES = Array.from({ length: 100 }, (_, index) => randomBytes(1000 + index));
const tls = { ca: certificates().authority.cert };
const daemons = [];
const urls = {};
let nginx;

async function startNghttpd(...flags) {
  const port = await freePort();
  const { keyPath, certPath } = certificates().server;
  const args = ['-a', '127.0.0.1', '-d', nginx.root, '--echo-upload', ...flags, String(port), keyPath, certPath];
  daemons.push(await startDaemon('nghttpd', args, { port }));
  return `${flags.includes('--no-tls') ? 'http' : 'https'}://127.0.0.1:${port}`;
}

test.before(async () => {
  daemons.push((nginx = await startNginx({ directives: 'create_full_put_path on;' })));
  writeFileSync(join(nginx.root, 'large'), LARGE);
  FILES.forEach((bytes, index) => writeFileSync(join(nginx.root, String(index)), bytes));
  urls.nginx = nginx.urls.h2;
  urls['nginx in clear'] = nginx.urls.h2c;
  urls.nghttpd = await startNghttpd();
  urls['nghttpd in clear, with padding and small limits'] = await startNghttpd(
    '--no-tls',
    '--padding=255',
    '--max-concurrent-streams=7',
    '--header-table-size=100',
    '-w14',
  );
});

test.after(() => Promise.all(daemons.map((daemon) => daemon.stop())));

/** Makes `count` transfers at once on two connections, with the options of `requestFor(index)`. */
async function many(count, url, requestFor, onProgress = () => {}) {
  const multi = new Multi({ maxHostConnections: 2 });
  const httpVersion = url.startsWith('https') ? undefined : '2-prior-knowledge';
  let finished = 0;
  const transfers = Array.from({ length: count }, async (_, index) => {
    const { path, ...options } = requestFor(index);
    const response = await multi.transfer(`${url}/${path}`, { tls, httpVersion, failOnError: true, ...options });
    assert.is(response.httpVersion, '2');
    onProgress(++finished);
    return response;
  });
  return Promise.all(transfers).finally(() => multi.close());
}

const smallFile = (index) => ({ path: index % FILES.length });
const areSmallFiles = (responses) => responses.every(({ content }, index) => content.equals(FILES[index % 100]));
const connectionsOf = (responses) => new Set(responses.map(({ info }) => info.connectionId)).size;

for (const name of ['nginx', 'nginx in clear', 'nghttpd', 'nghttpd in clear, with padding and small limits']) {
  test(`${name}: large downloads share a connection`, async () => {
    const responses = await many(3, urls[name], () => ({ path: 'large' }));
    assert.ok(responses.every(({ content }) => content.equals(LARGE)));
    assert.is(connectionsOf(responses), 1);
  });

  test(`${name}: large uploads arrive whole, with a size and without`, async () => {
    const bodies = [LARGE, [LARGE.subarray(0, 77), LARGE.subarray(77)].values()];
    const responses = await many(2, urls[name], (index) => ({ path: `up${index}`, upload: true, body: bodies[index] }));
    const stored = (index) => readFileSync(join(nginx.root, `up${index}`));
    const arrived = responses.map(({ content }, index) => (name.startsWith('nginx') ? stored(index) : content));
    assert.ok(arrived.every((bytes) => bytes.equals(LARGE)));
  });

  test(`${name}: 10,000 requests on two connections`, async () => {
    const responses = await many(10_000, urls[name], smallFile);
    assert.ok(areSmallFiles(responses) && responses.every(({ info }) => info.retries === 0));
    assert.is(connectionsOf(responses), 2);
  });
}

test('nginx: reloads in mid-run lose no download', async () => {
  const reload = (finished) => finished % 1000 === 0 && nginx.child.kill('SIGHUP');
  const responses = await many(10_000, urls.nginx, smallFile, reload);
  assert.ok(areSmallFiles(responses));
  assert.ok(connectionsOf(responses) > 2, 'no reload took effect');
});

test('nginx: reloads in mid-run lose no upload, and none is stored twice', async () => {
  const reload = (finished) => finished % 500 === 0 && nginx.child.kill('SIGHUP');
  const upload = (index) => ({ path: `many/${index}`, upload: true, body: FILES[index % 100] });
  const responses = await many(5000, urls.nginx, upload, reload);
  assert.ok(responses.every(({ status }) => status === 201));
  assert.ok(responses.every((_, index) => readFileSync(join(nginx.root, `many/${index}`)).equals(FILES[index % 100])));
  assert.ok(connectionsOf(responses) > 2, 'no reload took effect');
});

test('nginx: a limit of ten requests a connection loses none', async () => {
  const stingy = await startNginx({ directives: 'keepalive_requests 10; return 200 $request_uri;' });
  daemons.push(stingy);
  const responses = await many(1000, stingy.urls.h2, (index) => ({ path: index, body: 'posted' }));
  assert.ok(responses.every(({ content }, index) => String(content) === `/${index}`));
});

test('nghttpx before nghttpd: the h2c upgrade, and reloads in mid-run', async () => {
  const port = await freePort();
  const backend = new URL(await startNghttpd('--no-tls')).port;
  const args = ['--conf=/dev/null', `-f127.0.0.1,${port};no-tls`, `-b127.0.0.1,${backend};;proto=h2`, '--no-ocsp'];
  const proxy = await startDaemon('nghttpx', args, { port });
  daemons.push(proxy);
  const url = `http://127.0.0.1:${port}`;
  const [upgraded] = await many(1, url, () => ({ path: 'large', httpVersion: '2' }));
  assert.ok(upgraded.content.equals(LARGE));

  const responses = await many(
    10_000,
    url,
    smallFile,
    (finished) => finished % 2000 === 0 && proxy.child.kill('SIGHUP'),
  );
  assert.ok(areSmallFiles(responses));
  assert.ok(connectionsOf(responses) > 2, 'no reload took effect');
});

test.run();
