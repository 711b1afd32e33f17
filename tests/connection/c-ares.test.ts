import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { Code, Multi, NodePlatform } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { httpServer } from '../support/servers.js';

const [A, AAAA] = [1, 28];
const [SERVFAIL, NO_SUCH_NAME, REFUSED] = [2, 3, 5];

/**
 * A DNS server that has 127.0.0.1 for `site.test`, never answers for `slow…` names or questions of the type `ignored`,
 * and knows no other name. With `error`, that is its answer to all.
 */
async function setting({ ignored, error } = {}) {
  const questions = [];
  const socket = createSocket('udp4', (query, { port, address }) => {
    const labels = [];
    let at = 12;
    for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
    const [name, type] = [labels.join('.').toLowerCase(), query.readUInt16BE(at + 1)];
    questions.push(`${name} ${type}`);
    if (name.startsWith('slow') || type === ignored) return;
    const record =
      !error && name === 'site.test' && type === A ? [0xc0, 12, 0, A, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1] : [];
    const flagsAndCounts = [
      0x81,
      0x80 | (error ?? (name === 'site.test' ? 0 : NO_SUCH_NAME)),
      0,
      1,
      0,
      record.length && 1,
      0,
      0,
      0,
      0,
    ];
    socket.send(
      Buffer.of(query[0], query[1], ...flagsAndCounts, ...query.subarray(12, at + 5), ...record),
      port,
      address,
    );
  });
  await once(socket.bind(0, '127.0.0.1').unref(), 'listening');
  const { port } = await httpServer((_, response) => response.end());
  const multi = new Multi();
  const dns = { servers: [`127.0.0.1:${socket.address().port}`] };
  const get = (host, options) => multi.transfer(`http://${host}:${port}/`, { dns, forbidReuse: true, ...options });
  return { questions, get, dns };
}

test('the given server is asked once for both families, however many transfers want the name', async () => {
  const { get, questions } = await setting();
  await Promise.all([get('site.test'), get('site.test')]);
  assert.is((await get('site.test')).info.remoteAddress, '127.0.0.1');
  assert.equal(questions.sort(), [`site.test ${A}`, `site.test ${AAAA}`]);
});

test('ipVersion asks for one family', async () => {
  const { get, questions } = await setting();
  await get('site.test', { ipVersion: 4 });
  await failure(get('site.test', { ipVersion: 6 }), Code.CouldNotResolveHost, /ENODATA/);
  assert.equal(questions, [`site.test ${A}`, `site.test ${AAAA}`]);
});

test('a name that does not exist is not asked for twice', async () => {
  const { get, questions } = await setting();
  for (let round = 0; round < 2; round++)
    await failure(get('gone.test'), Code.CouldNotResolveHost, /gone.test: ENOTFOUND/);
  assert.is(questions.length, 2);
});

test('a server that never answers for IPv6 holds nothing up', async () => {
  const { get, questions } = await setting({ ignored: AAAA });
  assert.is((await get('site.test', { connectTimeoutMs: 4000 })).status, 200);
  assert.is(questions.filter((question) => question === `site.test ${A}`).length, 1);
});

test('after SERVFAIL or REFUSED the next server is asked, but not after "no such name"', async () => {
  const [failing, refusing, denying, good] = await Promise.all(
    [SERVFAIL, REFUSED, NO_SUCH_NAME, undefined].map((error) => setting({ error })),
  );
  const ask = (...settings) => good.get('site.test', { dns: { servers: settings.flatMap(({ dns }) => dns.servers) } });
  await failure(ask(denying, good), Code.CouldNotResolveHost, 'ENOTFOUND');
  await failure(ask(refusing, failing), Code.CouldNotResolveHost, 'ESERVFAIL');
  assert.is(good.questions.length, 0);
  assert.is((await ask(failing, refusing, good)).status, 200);
});

test('more slow names than the thread pool has threads hold up no other, and are cancelled at once', async () => {
  const { get } = await setting();
  const stop = new AbortController();
  const slow = Array.from({ length: 8 }, (_, at) =>
    failure(get(`slow${at}.test`, { signal: stop.signal }), Code.AbortedByCallback, /while resolving/),
  );
  assert.is((await get('site.test')).status, 200);
  stop.abort();
  await Promise.all(slow);
});

test('the hosts file is read before any server is asked', async () => {
  const { dns, questions } = await setting();
  // A transfer never looks this name up, but it is the one that every hosts file has.
  const request = { host: 'LocalHost', family: 4, resolver: 'c-ares', ...dns };
  const ips = await new Promise((resolve) => new NodePlatform().lookup(request, (_, found) => resolve(found)));
  assert.equal([ips[0], questions], ['127.0.0.1', []]);
});

test('a lack of descriptors is not taken for a name that does not exist, or a server that is down', async () => {
  if (process.platform !== 'linux') return;
  const { dns } = await setting();
  const program = `
    const platform = new (require('hawser').NodePlatform)();
    const ask = (request) => new Promise((done) => platform.lookup({ family: 4, ...request }, (error) => done(error?.code)));
    const viaServer = () => ask({ host: 'site.test', resolver: 'c-ares', servers: ['${dns.servers}'] });
    const { stdout } = process;
    viaServer().then(async () => {
      try { for (;;) fs.openSync('/dev/null'); } catch {}
      stdout.write([await ask({ host: 'localhost', resolver: 'system' }), await viaServer()].join());
    });`;
  const { stdout } = await promisify(execFile)('sh', ['-c', 'ulimit -n 64; "$0" -e "$1"', process.execPath, program]);
  assert.is(stdout, 'EMFILE,EMFILE');
});

test('a server that is no address is refused by name', async () => {
  const { get } = await setting();
  for (const server of ['dns.test', '127.0.0.1:0', '127.0.0.1:99999', '127.0.0.1:x', '']) {
    assert.throws(() => get('localhost', { dns: { servers: [server] } }), /"dns.servers\[0\]" must be an IP address/);
  }
});

test.run();
