import { once } from 'node:events';
import { createServer } from 'node:http';
import { Code, Easy, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { httpResponse, httpScript, readHead, serveHttp } from '../support/sim-http.js';
import { slowSites, times } from './slow-sites.js';

test('a connection is reused only by a transfer that would have made the same one', async () => {
  const { sim, get } = simClient();
  const { ip } = serveHttp(sim, 'https://a.test');
  sim.host('b.test', { ips: [ip] });
  ['https://a.test:444', 'http://a.test', 'https://c.test'].forEach((origin) => serveHttp(sim, origin));
  const routes = () => [
    ...['https://a.test', 'https://b.test', 'https://a.test:444', 'http://a.test'].map((url) => [url]),
    ...[
      { tls: { verify: false } },
      { tls: { ca: Buffer.from('one') } },
      { tls: { ca: Buffer.from('two') } },
      { tls: { cert: 'me.pem' } },
      { tls: { maxVersion: '1.2' } },
      { httpVersion: '1.1' },
      { connectTo: ['::c.test:'] },
      { resolve: [`a.test:443:${ip}`] },
      { ipVersion: 4 },
      { dns: { resolver: 'c-ares' } },
      { localAddress: '192.168.0.1' },
    ].map((options) => ['https://a.test', options]),
  ];
  for (const reused of [false, true]) {
    for (const [at, [url, options]] of routes().entries()) {
      const { info } = await get(url, options);
      assert.is(info.connectionReused, reused, `route ${at}`);
    }
  }
});

test('each setting of a connection keeps it from reuse, when it is all that changes', async () => {
  const { sim, get } = simClient();
  const { ip } = serveHttp(sim, 'http://a.test');
  const settings = {
    tls: { verify: false },
    startTls: 'try',
    resolve: [`a.test:80:${ip}`],
    dns: { resolver: 'c-ares' },
    ipVersion: 4,
    localAddress: '192.168.0.1',
    localPort: 4000,
    tcpKeepAliveMs: 5000,
    tcpNoDelay: false,
    proxyTunnel: true,
    proxyTls: { verify: false },
    proxyAuth: { methods: 'any' },
    proxyHeaders: { 'X-Proxy': 'p' },
    haproxy: true,
    unixSocket: '/run/a.sock',
  };
  sim.serve(settings.unixSocket, httpScript({}));
  for (const [name, value] of Object.entries(settings)) {
    await get('http://a.test');
    assert.is((await get('http://a.test', { [name]: value })).info.connectionReused, false, name);
  }
});

test('what does not change the connection does not split the pool', async () => {
  const { get, servers } = slowSites(['a.test']);
  await get('http://a.test');
  await get('http://A.TEST:80/other', { timeoutMs: 500, headers: { Host: 'b.test' }, auth: { user: 'me' } });
  await get('http://a.test', { connectTo: ['other.test::c.test:', '::a.test:80'] });
  assert.is(servers[0].peers.length, 1);
});

test('freshConnect passes an idle connection by, and forbidReuse leaves none', async () => {
  const { get, multi } = slowSites(['a.test']);
  await get('http://a.test');
  assert.is((await get('http://a.test', { freshConnect: true })).info.connectionReused, false);
  assert.is(multi.stats().idleConnections, 2);
  assert.is((await get('http://a.test', { forbidReuse: true })).info.connectionReused, true);
  assert.is(multi.stats().connections, 1);
});

test('the caps are reached and never passed', async () => {
  const hosts = ['a.test', 'b.test', 'c.test'];
  const { get, most, multi } = slowSites(hosts, { maxConnections: 5, maxHostConnections: 2 });
  await times(60, async (at) => {
    await get(`http://${hosts[at % 3]}`);
    assert.ok(multi.stats().connections <= 5);
  });
  assert.equal(most, { 'a.test': 2, 'b.test': 2, 'c.test': 2, all: 5 });
});

test('a host at its cap holds up no other host', async () => {
  const { get } = slowSites(['a.test', 'b.test'], { maxHostConnections: 1 });
  const crowd = times(10, () => get('http://a.test'));
  assert.is((await get('http://b.test')).info.timings.queue, 0);
  assert.ok((await crowd)[9].info.timings.queue > 900);
});

test('waiting transfers go by priority and then arrival, within a host and across hosts', async () => {
  for (const hosts of [['a.test'], ['a.test', 'b.test', 'c.test']]) {
    const { get, order, sim } = slowSites(hosts, { maxConnections: 1 });
    const first = get('http://a.test/first');
    await sim.sleep(10);
    const priorities = [0, -1, 5, 0, 5, 1];
    await times(6, (at) => get(`http://${hosts[at % hosts.length]}/${at}`, { priority: priorities[at] }));
    await first;
    assert.equal(order, ['/first', '/2', '/4', '/5', '/0', '/3', '/1']);
  }
});

test('a long queue for one host does not starve a host that has no connection', async () => {
  const { get, order } = slowSites(['a.test', 'b.test'], { maxConnections: 2 });
  await times(40, (at) => get(at === 5 ? 'http://b.test/b' : 'http://a.test/a'));
  assert.ok(order.indexOf('/b') <= 6);
});

test('a route whose one connection is busy is passed over only so many times', async () => {
  const { get, order, sim } = slowSites(['a.test'], { maxConnections: 2 });
  serveHttp(sim, 'http://b.test', ({ path }) => (path === '/endless' ? undefined : (order.push(path), {})));
  const endless = failure(get('http://b.test/endless', { timeoutMs: 10_000 }), Code.OperationTimedOut);
  await times(40, (at) => get(at === 1 ? 'http://b.test/b' : 'http://a.test/a'));
  assert.is(order.indexOf('/b'), 9);
  await endless;
});

test('a transfer that leaves the queue, or fails to connect, passes its turn on', async () => {
  const { get, order } = slowSites(['a.test'], { maxConnections: 1 });
  await Promise.all([
    get('http://a.test/1'),
    failure(get('http://a.test/2', { queueTimeoutMs: 50 }), Code.OperationTimedOut, /queueTimeoutMs/),
    failure(get('http://a.test:81/3'), Code.CouldNotConnect),
    get('http://a.test/4', { timeoutMs: 150 }),
  ]);
  assert.equal(order, ['/1', '/4']);
});

test('a redirect to another host needs no second connection under the cap', async () => {
  const { get, sim } = slowSites(['b.test'], { maxConnections: 1 });
  serveHttp(sim, 'http://a.test', { status: 302, headers: { Location: 'http://b.test/' } });
  for (const { status } of await times(3, () => get('http://a.test', { followRedirects: true })))
    assert.is(status, 200);
});

test('the least recently used idle connection is the one to go', async () => {
  for (const cap of [{ maxIdleConnections: 2 }, { maxConnections: 2 }]) {
    const { get, sim, servers } = slowSites(['a.test', 'b.test', 'c.test'], cap);
    for (const name of 'abac') await get(`http://${name}.test`);
    await sim.idle();
    assert.equal(
      servers.map(({ peers }) => peers.map((peer) => peer.ending)),
      [[undefined], ['end'], [undefined]],
    );
  }
});

test('an idle connection expires', async () => {
  for (const maxIdleMs of [undefined, 500]) {
    const { get, sim } = slowSites(['a.test'], { maxIdleMs });
    await get('http://a.test');
    for (const reused of [true, false]) {
      await sim.sleep((maxIdleMs ?? 118_000) - (reused ? 1 : 0));
      assert.is((await get('http://a.test')).info.connectionReused, reused);
    }
    assert.is(sim.stats().sockets, 1);
  }
});

test('maxLifetimeMs retires a connection, whether it is idle or goes from one waiter to the next', async () => {
  const idle = slowSites(['a.test'], { maxLifetimeMs: 1000 });
  await idle.get('http://a.test');
  for (const reused of [true, false]) {
    await idle.sim.sleep(500);
    assert.is((await idle.get('http://a.test')).info.connectionReused, reused);
  }
  assert.is(idle.sim.stats().sockets, 1);

  for (const [maxLifetimeMs, ids] of [
    [250, [0, 0, 0, 1, 1, 1, 2]],
    [0, [0, 0, 0, 0, 0, 0, 0]],
  ]) {
    const { get } = slowSites(['a.test'], { maxLifetimeMs, maxHostConnections: 1 });
    assert.equal(await times(7, async () => (await get('http://a.test')).info.connectionId), ids);
  }
  assert.throws(() => new Multi({ maxLifetimeMs: -1 }), /"maxLifetimeMs"/);
});

test('with maxLifetimeMs, transfers that never pause follow a host to its new address', async () => {
  const { get, sim, servers } = slowSites(['a.test', 'b.test'], { maxLifetimeMs: 30_000 });
  const addressNow = async () => (await get('http://a.test')).info.remoteAddress;
  assert.is(await addressNow(), servers[0].ip);
  sim.host('a.test', { ips: [servers[1].ip] });
  const deadline = sim.now() + 30_000 + 60_000;
  while ((await addressNow()) !== servers[1].ip) assert.ok(sim.now() < deadline);
});

test('a connection that died while idle is not used, so even a POST gets through', async () => {
  for (const ending of ['close', 'reset']) {
    const { get, sim, servers } = slowSites(['a.test']);
    await get('http://a.test');
    servers[0].peers[0][ending]();
    await sim.idle();
    const { info } = await get('http://a.test', { body: 'x' });
    assert.equal([info.connectionReused, info.retries], [false, 0]);
  }
});

/** A transfer on a kept connection whose server reads the request, sends `partialAnswer` and ends. */
async function onDyingConnection(options, ending = 'close', partialAnswer = '') {
  const { sim, get } = simClient();
  const { requests } = serveHttp(sim, 'http://a.test', ({ body }, peer) =>
    requests.length === 2 ? void (peer.send(partialAnswer), peer[ending]()) : { body },
  );
  await get('http://a.test');
  return get('http://a.test', options);
}

test('a request that meets the close of a kept connection is repeated, if that is safe', async () => {
  for (const ending of ['close', 'reset']) {
    for (const options of [{}, { method: 'DELETE' }, { body: 'x', upload: true }, { body: 'x', retryUnsafe: true }]) {
      const { content, info } = await onDyingConnection(options, ending);
      assert.equal([String(content), info.retries, info.connectionReused], [options.body ?? '', 1, false]);
    }
  }
});

test('it is not repeated if it is a POST, if the answer had begun, or if its body is gone', async () => {
  await failure(onDyingConnection({ body: 'x' }), Code.GotNothing);
  await failure(onDyingConnection({ method: 'PATCH' }, 'reset'), Code.RecvError);
  await failure(onDyingConnection({}, 'close', 'HTTP/1.1 2'), Code.PartialFile);
  await failure(onDyingConnection({ body: { stream: ['x'].values(), size: 1 }, upload: true }), Code.SendFailRewind);
});

test('with autoRetry off, not even a GET is repeated', async () => {
  await failure(onDyingConnection({ autoRetry: false }), Code.GotNothing);
});

test('an Easy is queued until it has its connection', async () => {
  const { sim, multi } = simClient({}, { maxConnections: 1 });
  serveHttp(sim, 'http://a.test', () => ({}));
  const seen = [];
  const look = () => seen.push(handles.map(({ queued }) => queued));
  const handles = [1, 2].map(() => new Easy({ url: 'http://a.test', onRequest: look }));
  look();
  handles.forEach((easy) => multi.add(easy));
  look();
  await multi.shutdown();
  assert.equal(seen, [
    [false, false],
    [true, true],
    [false, true],
    [false, false],
  ]);
});

test('a new connection that dies is not tried again', async () => {
  const { sim, get } = simClient();
  const { peers } = sim.serve('a.test:80', readHead);
  await failure(get('http://a.test'), Code.GotNothing);
  assert.is(peers.length, 1);
});

test('a pool full of dying connections costs one retry', async () => {
  const { sim, get } = simClient();
  sim.serve('a.test:80', function* (peer) {
    yield* readHead(peer);
    peer.send(httpResponse());
    yield* readHead(peer);
  });
  await times(10, () => get('http://a.test'));
  assert.is((await get('http://a.test')).info.retries, 1);
});

test("a connection is given up ahead of the server's Keep-Alive timeout", async () => {
  for (const [timeout, idleMs, reused] of [
    [5, 3900, true],
    [5, 4100, false],
    [1, 400, true],
    [1, 600, false],
  ]) {
    const { sim, get } = simClient();
    serveHttp(sim, 'http://a.test', { headers: { 'Keep-Alive': `timeout=${timeout}` } });
    await get('http://a.test');
    await sim.sleep(idleMs);
    assert.is((await get('http://a.test', { body: 'x' })).info.connectionReused, reused);
  }
});

test('only a request that may not be repeatable waits to see whether an idle connection is alive', async () => {
  const { sim } = simClient();
  serveHttp(sim, 'http://a.test');
  const multi = new Multi({ platform: sim, autoDrive: false });
  const sentAtOnce = [];
  for (const method of ['GET', 'GET', 'DELETE', 'POST']) {
    let sent = false;
    multi.add(new Easy({ url: 'http://a.test', method, onDebug: (kind) => (sent ||= kind === 'header-out') }));
    multi.perform();
    sentAtOnce.push(sent);
    while (multi.perform() > 0) await multi.poll(10);
    await sim.sleep(100);
  }
  assert.equal(sentAtOnce.slice(1), [true, true, false]);
});

test('a POST does not take a connection that was closed while the loop was blocked', async () => {
  const server = createServer((_request, response) => response.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const multi = new Multi();
  try {
    await multi.transfer(url);
    server.closeAllConnections();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
    assert.is((await multi.transfer(url, { body: 'x' })).info.connectionReused, false);
  } finally {
    multi.close();
    server.close();
  }
});

test('the first transfers to a TLS origin wait for one handshake, and fan out when it fails or gives HTTP/1.1', async () => {
  const { sim, get } = simClient({ latencyMs: 10 });
  serveHttp(sim, 'https://a.test');
  const [first, ...others] = (await times(4, () => get('https://a.test'))).map(({ info }) => info.timings);
  assert.equal(
    others.map(({ dns }) => dns),
    Array(3).fill(first.tls),
  );
  serveHttp(sim, 'https://b.test', {}, { connectMs: Infinity });
  const errors = await times(4, () =>
    failure(get('https://b.test', { connectTimeoutMs: 500 }), Code.OperationTimedOut),
  );
  assert.ok(errors.every(({ response }) => response.info.timings.total === 500));
});

test('those who waited for a handshake that failed connect side by side, and not one after another', async () => {
  const { sim, get } = simClient({ latencyMs: 10 });
  serveHttp(sim, 'https://a.test', {}, { tls: { refuse: true } });
  const errors = await times(5, () => failure(get('https://a.test'), Code.SslConnectError));
  const [first, ...others] = errors.map(({ response }) => response.info.timings.total);
  assert.ok(others[0] > first);
  assert.equal(others, Array(4).fill(others[0]));
});

test('TLS ends with close_notify after a whole transfer, and without it after an abort', async () => {
  const { sim, get } = simClient();
  const { peers } = serveHttp(sim, 'https://a.test', ({ path }) => (path === '/' ? {} : undefined));
  await get('https://a.test', { forbidReuse: true });
  await failure(get('https://a.test/stall', { timeoutMs: 100 }), Code.OperationTimedOut);
  await sim.idle();
  assert.equal(
    peers.map(({ ending }) => ending === 'close-notify'),
    [true, false],
  );
});

test.run();
