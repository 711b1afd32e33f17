import { Code, Mime, Multi, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveFtp } from '../support/sim-ftp.js';
import { serveHttp } from '../support/sim-http.js';
import { serveTftp } from '../support/sim-tftp.js';
import { slowSites, times } from './slow-sites.js';

test('with more origins than descriptors, transfers wait and none fails', async () => {
  const hosts = Array.from({ length: 60 }, (_, at) => `h${at}.test`);
  for (const platformKnows of [true, false]) {
    const { sim, order, most } = slowSites(hosts, {}, { socketLimit: 8 });
    if (!platformKnows) sim.socketLimit = undefined;
    const multi = new Multi({ platform: sim });
    await times(120, (at) => multi.transfer(`http://${hosts[at % 60]}`));
    assert.equal([order.length, most.all], [120, 8]);
  }
});

test('with no descriptor at all, the error says so', async () => {
  await failure(
    slowSites(['a.test'], {}, { socketLimit: 0 }).get('http://a.test'),
    Code.CouldNotConnect,
    /no descriptor/,
  );
});

/** Gives sockets and files one limit on descriptors, of which the engine is told nothing. The `limit` can be changed. */
function limitDescriptors(sim, limit) {
  const descriptors = { limit, opening: 0, reserved: 0 };
  const take = () => {
    const { sockets, openFiles } = sim.stats();
    if (sockets + openFiles + descriptors.opening + descriptors.reserved >= descriptors.limit)
      throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
  };
  const [connect, open] = [sim.connect.bind(sim), sim.files.open.bind(sim.files)];
  sim.connect = (request) => (take(), connect(request));
  const bind = sim.datagrams.open.bind(sim.datagrams);
  sim.datagrams.open = (local) => (take(), bind(local));
  sim.files.open = async (...request) => (
    take(),
    descriptors.opening++,
    open(...request).finally(() => descriptors.opening--)
  );
  sim.files.reserve = () => (take(), descriptors.reserved++, () => descriptors.reserved--);
  return descriptors;
}

test('the pool recovers from a transient lack of descriptors, with or without an endless stream', async () => {
  for (const streams of [1, 0]) {
    const { sim, get, multi, most } = slowSites(['a.test']);
    const descriptors = limitDescriptors(sim, Infinity);
    serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\n');
    if (streams) get('http://stream.test').catch(() => {});
    await sim.sleep(10);
    descriptors.limit = streams;
    const crowd = times(200, () => get('http://a.test', { connectTimeoutMs: 50, timeoutMs: 150 }));
    await sim.sleep(100);
    descriptors.limit = Infinity;
    await crowd;
    assert.ok(most.all > 50 && sim.now() < 1200, `${most.all} at once, and done at ${sim.now()}`);
    await sim.sleep(500);
    assert.is(multi.stats().timers, 0);
    multi.close();
  }
});

test('once no transfer is left, the pool forgets a lack of descriptors', async () => {
  const { sim, get, most } = slowSites(['a.test']);
  const descriptors = limitDescriptors(sim, 2);
  await times(6, () => get('http://a.test'));
  assert.is(most.all, 2);
  descriptors.limit = Infinity;
  const responses = await times(50, () => get('http://a.test'));
  assert.equal([most.all, Math.max(...responses.map(({ info }) => info.timings.queue))], [50, 0]);
});

test('downloads to files, uploads from files and FTP wait for descriptors', async () => {
  const jobs = [
    (at) => ['http://a.test', { content: toFile(`/${at}`) }],
    () => ['http://a.test', { body: { path: '/source' } }],
    () => ['ftp://ftp.test/file'],
    () => ['ftp://ftp.test/file', { ftp: { active: true } }],
    (at) => ['ftp://ftp.test/file', { content: toFile(`/${at}`) }],
  ];
  for (const job of jobs) {
    const { sim, get, multi } = slowSites(['a.test'], {}, { socketLimit: 12, latencyMs: 1 });
    await get('http://a.test', { content: toFile('/source'), forbidReuse: true });
    serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
    limitDescriptors(sim, 14);
    await times(40, (at) => get(...job(at)));
    assert.equal([multi.stats().failed, sim.stats().openFiles], [0, 0]);
  }
});

test('where the limit is not known, an FTP transfer gives up its connection so that the others have one for data', async () => {
  for (const active of [false, true]) {
    const { sim } = simClient({ latencyMs: 1, socketLimit: 7 });
    const { commands } = serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
    serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\n');
    sim.socketLimit = undefined;
    const blind = new Multi({ platform: sim });
    blind.transfer('http://stream.test').catch(() => {});
    const responses = await times(20, () => blind.transfer('ftp://ftp.test/file', { ftp: { active } }));
    assert.ok(responses.every(({ content }) => String(content) === 'text'));
    assert.not(commands.includes('PASV'));
    blind.close();
  }
});

test('connections leave a descriptor for files, also beside an endless download', async () => {
  const form = new Mime().add({ name: 'file', body: { path: '/source' } });
  for (const body of [undefined, 'text', { path: '/source' }, form]) {
    const { sim, get, multi } = simClient({ latencyMs: 1 });
    serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\nmore to come');
    serveHttp(sim, 'http://big.test', { body: Buffer.alloc(300_000) });
    sim.files.set('/source', 'text');
    get('http://stream.test', { content: toFile('/stream') }).catch(() => {});
    await sim.sleep(100);
    const descriptors = limitDescriptors(sim, 6);
    await times(10, (at) => get('http://big.test', { body, content: toFile(`/${at}`), timeoutMs: 900 }));
    assert.is(descriptors.reserved, 0);
    multi.close();
  }
});

test('active FTP is given room for its listener', async () => {
  const { sim, get, multi } = simClient({ socketLimit: 12 });
  serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
  await times(20, () => get('ftp://ftp.test/file', { ftp: { active: true } }));
  assert.is(multi.stats().idleConnections, 4);
});

test('netrc and TFTP wait for a descriptor', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://a.test', ({ headers }) => ({ body: headers.authorization }));
  serveTftp(sim, 'tftp.test', () => Buffer.from('text'));
  sim.files.set('/netrc', 'default login a password b');
  const descriptors = limitDescriptors(sim, 0);
  sim.setTimer(300, () => (descriptors.limit = Infinity));
  const responses = await Promise.all([get('http://a.test', { netrc: { path: '/netrc' } }), get('tftp://tftp.test/a')]);
  assert.equal(
    responses.map(({ content }) => String(content)),
    ['Basic YTpi', 'text'],
  );
  assert.ok(responses.every(({ info }) => info.timings.total >= 300));
});

test('where no descriptor can be reserved, downloads that hold them all and lack a file do not hang', async () => {
  const { sim, get, multi } = simClient();
  serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\n');
  serveHttp(sim, 'http://big.test', { body: Buffer.alloc(1_000_000) });
  limitDescriptors(sim, 4);
  sim.files.reserve = undefined;
  get('http://stream.test').catch(() => {});
  await times(6, (at) => get('http://big.test', { content: toFile(`/${at}`) }).catch(() => {}));
  assert.equal([multi.stats().succeeded, multi.stats().failed], [5, 1]);
  multi.close();
});

test('a file takes the descriptor of an idle connection', async () => {
  const { sim, get } = slowSites(['a.test', 'b.test']);
  limitDescriptors(sim, 2);
  await get('http://b.test');
  assert.ok((await get('http://a.test', { content: toFile('/file') })).info.timings.total < 110);
});

test('the wait for a file ends with the transfer, or when nobody has a descriptor to free', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'http://a.test', 'HTTP/1.1 200 OK\r\n\r\nmore to come');
  limitDescriptors(sim, 1);
  const content = toFile('/file');
  const late = await failure(get('http://a.test', { content, timeoutMs: 250 }), Code.OperationTimedOut);
  assert.ok(late.response.info.timings.total < 260);
  await failure(get('http://a.test', { content, stallTimeoutMs: 100 }), Code.WriteError, /too many open files/);
  assert.is(sim.stats().timers, 0);
});

test('a descriptor that a failed connect frees goes to the transfer that has waited for it', async () => {
  const { sim } = simClient({ latencyMs: 1, socketLimit: 2 });
  serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
  serveHttp(sim, 'http://dead.test', {}, { connectMs: Infinity });
  sim.socketLimit = undefined;
  const blind = new Multi({ platform: sim });
  const dead = failure(blind.transfer('http://dead.test', { connectTimeoutMs: 1550 }), Code.OperationTimedOut);
  const [{ content }] = await Promise.all([blind.transfer('ftp://ftp.test/file'), dead]);
  assert.is(String(content), 'text');
});

test("the wait for a descriptor to accept FTP's data connection is no timeout of the server's", async () => {
  const { sim } = simClient({ latencyMs: 1, socketLimit: 3 });
  serveFtp(sim, 'ftp.test:21', { files: { '/file': 'text' } });
  serveHttp(sim, 'http://slow.test', function* (_request, peer) {
    yield* peer.sleep(500);
    return {};
  });
  sim.socketLimit = undefined;
  const blind = new Multi({ platform: sim });
  const slow = blind.transfer('http://slow.test', { forbidReuse: true });
  const { content } = await blind.transfer('ftp://ftp.test/file', { ftp: { active: true, acceptTimeoutMs: 100 } });
  assert.equal([String(content), (await slow).status], ['text', 200]);
});

test.run();
