import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Http2Session } from '../../../../lib/protocols/http/http2/session.js';
import { answeringSite, echo, scriptedSite, textOf, times } from './site.js';

/** A site that takes 50 ms over each answer, and notes the most streams that a connection had open. */
function slowSite(options) {
  const seen = { mostStreams: 0 };
  const site = answeringSite(({ path }, h2) => {
    seen.mostStreams = Math.max(seen.mostStreams, h2.streams.size);
    return { body: path, delayMs: 50 };
  }, options);
  async function burst(count) {
    const texts = await Promise.all(times(count, (index) => textOf(site.get(`/${index}`))));
    assert.equal(
      texts,
      times(count, (index) => `/${index}`),
    );
  }
  return { ...site, seen, burst };
}

test('answers that come in any order, with their frames mixed, reach their own transfers', async () => {
  const { get, server } = scriptedSite(function* (h2) {
    const requests = [];
    while (requests.length < 3) requests.unshift(yield* h2.request());
    for (const { id } of requests) h2.headers(id, { ':status': 200 });
    for (const flags of [0, 1]) for (const { id, path } of requests) h2.send('DATA', flags, id, path);
  });
  assert.equal(await Promise.all(['/a', '/b', '/c'].map((path) => textOf(get(path)))), ['/a/a', '/b/b', '/c/c']);
  assert.is(server.sessions.length, 1);
});

test('a busy connection that has reached maxLifetimeMs takes no new stream, and closes after its last', async () => {
  for (const maxHostConnections of [undefined, 1]) {
    const answer = ({ path }) => ({ delayMs: path === '/long' ? 5000 : 0 });
    const { get, sim, multi } = answeringSite(answer, { multi: { maxLifetimeMs: 1000, maxHostConnections } });
    const ended = [];
    const connectionOf = async (path) => ended.push(`${path} ${(await get(path)).info.connectionId}`);
    await Promise.all([
      connectionOf('/long'),
      sim.sleep(500).then(() => connectionOf('/early')),
      sim.sleep(4500).then(() => connectionOf('/late')),
    ]);
    assert.equal(ended, ['/early 0', ...(maxHostConnections ? ['/long 0', '/late 1'] : ['/late 1', '/long 0'])]);
    await sim.idle();
    assert.is(multi.stats().connections, 1);
  }
});

test('a cold burst of 1,000 transfers opens ten connections', async () => {
  const { burst, server, seen } = slowSite();
  await burst(1000);
  assert.equal([server.sessions.length, seen.mostStreams], [10, 100]);
});

test("the server's limit on streams opens more connections, or makes transfers wait under a cap", async () => {
  const settings = { MAX_CONCURRENT_STREAMS: 5 };
  const free = slowSite({ settings });
  await free.burst(20);
  assert.equal([free.server.sessions.length, free.seen.mostStreams], [4, 5]);

  const capped = slowSite({ settings, multi: { maxHostConnections: 1 } });
  await capped.burst(20);
  assert.equal([capped.server.sessions.length, capped.seen.mostStreams], [1, 5]);
});

test('maxStreams holds where the server allows more', async () => {
  const { burst, seen } = slowSite({ multi: { maxStreams: 3, maxConnections: 2 } });
  await burst(20);
  assert.is(seen.mostStreams, 3);
});

test('a limit that changes is followed, down and up', async () => {
  const { burst, seen, server, sim } = slowSite({ multi: { maxHostConnections: 1 } });
  await burst(10);
  for (const limit of [2, 7]) {
    server.sessions[0].settings({ MAX_CONCURRENT_STREAMS: limit });
    await sim.sleep(10);
    seen.mostStreams = 0;
    await burst(10);
    assert.is(seen.mostStreams, limit);
  }
  assert.is(server.sessions.length, 1);
});

test('the requests of one turn go out in one write', async () => {
  const { burst, sim } = slowSite();
  await burst(1);
  let writes = 0;
  const send = sim.send.bind(sim);
  sim.send = (...given) => (writes++, send(...given));
  await burst(100);
  assert.is(writes, 1);
});

test('a connection whose stream ids have run out is replaced', async () => {
  // No test can wait for a billion requests, so each connection starts near the end.
  const { open } = Http2Session.prototype;
  Http2Session.prototype.open = function (...given) {
    this.nextStreamId = Math.max(this.nextStreamId, 2 ** 31 - 5);
    return open.apply(this, given);
  };
  try {
    const { get, sent, server } = scriptedSite(echo);
    assert.equal(await Promise.all(times(8, () => textOf(get()))), Array(8).fill('/'));
    assert.equal(
      (await sent('HEADERS')).map(({ streamId }) => 2 ** 31 - streamId),
      [5, 3, 1],
    );
    assert.is(server.sessions.length, 3);
  } finally {
    Http2Session.prototype.open = open;
  }
});

test.run();
