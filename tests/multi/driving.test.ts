import { Code, Easy, Multi, Poll, SOCKET_TIMEOUT } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

/** Answers with the path, after as many milliseconds as the path says. */
function* echoLater({ path }, peer) {
  yield* peer.sleep(Number(path.slice(1)));
  return { body: path };
}

function site(multiOptions) {
  const client = simClient({}, multiOptions);
  const add = (path) => {
    const easy = new Easy({ url: `http://site.test${path}` });
    client.multi.add(easy);
    return easy;
  };
  return { ...client, add, server: serveHttp(client.sim, 'http://site.test', echoLater) };
}

function results(multi) {
  const bodies = [];
  for (let done; (done = multi.infoRead());) bodies.push(String(done.response.content));
  return bodies;
}

test('a Multi drives itself, and infoRead gives the results in the order of their ends', async () => {
  const { sim, multi, add } = site();
  ['/30', '/10', '/20'].forEach(add);
  await sim.idle();
  assert.equal(results(multi), ['/10', '/20', '/30']);
});

test('onDone takes the place of infoRead, and may add the same handle again', async () => {
  const codes = [];
  const { sim, multi, add, server } = site({
    onDone: ({ easy, code }) => codes.push(code) < 3 && multi.add(easy),
  });
  add('/1');
  await sim.idle();
  assert.equal(codes, [Code.Ok, Code.Ok, Code.Ok]);
  assert.is(multi.infoRead(), undefined);
  assert.is(server.peers.length, 1);
});

test('a failure is a result with its code, its error and its response', async () => {
  const { sim, multi } = site();
  const easy = new Easy({ url: 'http://site.test:81/' });
  multi.add(easy);
  await sim.idle();
  const done = multi.infoRead();
  assert.equal([done.easy === easy, done.code, done.error.code, done.response.status], [true, 7, 7, 0]);
});

test('remove stops a transfer with no report, and drops a result that is unread', async () => {
  const { sim, multi, add } = site();
  const [early, late] = ['/1', '/1000', '/2'].map(add);
  await sim.sleep(100);
  multi.remove(early);
  multi.remove(late);
  multi.remove(late);
  await sim.idle();
  assert.equal(results(multi), ['/2']);
  assert.is(multi.stats().running, 0);
});

test('socketAction counts what still runs, and assign gives its value back up to the Remove', async () => {
  const sim = new SimPlatform();
  serveHttp(sim, 'http://site.test', echoLater);
  const told = [];
  const running = new Set();
  let cancel;
  const act = (socket) => running.add(multi.socketAction(socket));
  const multi = new Multi({
    platform: sim,
    onSocket(socket, what, assigned) {
      told.push([socket, what, assigned]);
      if (what === Poll.Remove) return sim.unwatch(socket);
      multi.assign(socket, `mine ${socket}`);
      sim.watch(socket, what, () => act(socket));
    },
    onTimer(ms) {
      cancel?.();
      if (ms >= 0) cancel = sim.setTimer(ms, () => act(SOCKET_TIMEOUT));
    },
  });
  for (const path of ['10', '20']) multi.add(new Easy({ url: `http://site.test/${path}` }));
  await sim.idle();
  assert.equal([...running], [2, 1, 0]);
  const [[socket]] = told;
  const ofOne = told.filter(([each]) => each === socket);
  assert.is(ofOne[0][2], undefined);
  assert.equal(ofOne.at(-1), [socket, Poll.Remove, `mine ${socket}`]);
});

test('without autoDrive, perform and poll move it and nothing else does', async () => {
  const { sim, multi, add, server } = site({ autoDrive: false });
  assert.is(multi.timeout(), -1);
  ['/20', '/10'].forEach(add);
  await sim.sleep(1000);
  assert.equal([server.peers.length, multi.timeout(), multi.sockets()], [0, 0, []]);
  let mostSockets = 0;
  while (multi.perform() > 0) {
    mostSockets = Math.max(mostSockets, multi.sockets().length);
    await multi.poll(1000);
  }
  assert.equal(results(multi), ['/10', '/20']);
  assert.equal([mostSockets, multi.sockets(), multi.timeout()], [2, [], -1]);
  assert.ok(sim.now() < 1100, 'poll ends when there is work');
});

test('poll waits for its time, unless wakeup ends it or came before it', async () => {
  const { sim, multi } = site({ autoDrive: false });
  assert.is(await multi.poll(500), 0);
  assert.is(sim.now(), 500);
  sim.setTimer(10, () => multi.wakeup());
  await multi.poll(500);
  assert.is(sim.now(), 510);
  multi.wakeup();
  await multi.poll(500);
  assert.is(sim.now(), 510);
});

test('perform starts no more work once its budget is spent', async () => {
  const { sim, multi } = site({ autoDrive: false });
  const onData = () => sim.block(4);
  for (let count = 0; count < 20; count++) multi.add(new Easy({ url: 'http://site.test/1', onData }));
  let longest = 0;
  for (let running = 20; running > 0; await sim.sleep(16)) {
    const before = sim.now();
    running = multi.perform(10);
    longest = Math.max(longest, sim.now() - before);
  }
  assert.equal([longest, multi.stats().succeeded], [12, 20]);
});

test('the queue goes by priority, and then by arrival', async () => {
  const { get, server } = site({ maxConnections: 1 });
  const priorities = [0, 5, 0, 5, -1, 9];
  await Promise.all(priorities.map((priority, at) => get(`http://site.test/${at}`, { priority })));
  assert.is(server.requests.map(({ path }) => path).join(''), '/5/1/3/0/2/4');
});

test('stats tells the running from the queued', async () => {
  const { sim, multi, add } = site({ maxConnections: 2 });
  ['/100', '/100', '/100'].forEach(add);
  await sim.sleep(50);
  const { running, queued, connections, sockets } = multi.stats();
  assert.equal([running, queued, connections, sockets], [3, 1, 2, 2]);
  await sim.idle();
  const after = multi.stats();
  assert.equal([after.queued, after.idleConnections, after.connectionsOpened, after.succeeded], [0, 2, 2, 3]);
});

test('close rejects what runs, closes every socket, and takes no more', async () => {
  const { sim, multi, get } = site();
  await get('http://site.test/1');
  const ending = Promise.all([1, 2].map(() => failure(get('http://site.test/999'), Code.AbortedByCallback, /closed/)));
  await sim.sleep(50);
  multi.close();
  assert.is(sim.stats().sockets, 0);
  await ending;
  assert.throws(() => get('http://site.test/1'), /Multi is closed/);
});

test('shutdown lets the transfers finish, and shuts the connections down', async () => {
  const { sim, multi, get } = simClient();
  const server = serveHttp(sim, 'https://site.test', echoLater);
  const response = get('https://site.test/500');
  await multi.shutdown();
  assert.is(String((await response).content), '/500');
  await sim.idle();
  assert.equal([server.peers[0].ending, sim.stats().sockets], ['close-notify', 0]);
});

test('close ends a shutdown that is waiting', async () => {
  const { sim, multi, get } = site();
  const ending = failure(get('http://site.test/Infinity'), Code.AbortedByCallback);
  const shutdown = multi.shutdown();
  await sim.sleep(50);
  multi.close();
  await Promise.all([ending, shutdown, multi.shutdown()]);
  assert.is(sim.stats().sockets, 0);
});

test.run();
