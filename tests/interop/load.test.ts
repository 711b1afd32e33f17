// hawser-load against nginx, and in the runs that have to last for seconds.
import { readFileSync } from 'node:fs';
import { constants } from 'node:http2';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hello, load, loadWithMessages, sum } from '../load/command.js';
import { answerStream, faultyHttp2Server, HTTP1_FAULTS, http1Server, http2Server } from '../load/servers.js';
import { scratchFolder } from '../support/scratch.js';
import { httpServer } from '../support/servers.js';
import { startNginx } from './nginx.js';

test("the counts are those of nginx's log, though it ends each connection after so many requests", async () => {
  const log = join(scratchFolder(), 'access.log');
  const nginx = await startNginx({ directives: `access_log ${log}; keepalive_requests 100; return 200 hello;` });
  const runs = { http: '-c 4', h2c: '--http2 -c 2 -m 30 -w 2', h2: '--http2 -c 1 -m 30 -r 5000 -b x -k' };
  const reports = await Promise.all(
    Object.entries(runs).map(([port, flags]) => loadWithMessages(`-n 1000 ${flags}`, `${nginx.urls[port]}/${port}`)),
  ).finally(() => nginx.stop());
  for (const [at, port] of Object.keys(runs).entries()) {
    const logged = readFileSync(log, 'latin1').split(` /${port} `).length - 1;
    assert.equal([logged, reports[at].responses, reports[at].errors], [1000, 1000, {}], port);
  }
});

test('a timed run ends with every request that the server saw either answered or failed', async () => {
  const one = await http1Server([...HTTP1_FAULTS, () => {}]);
  const two = await faultyHttp2Server([() => {}, (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR)]);
  const reports = await Promise.all([
    load('-c 4 -w 2 -d 200ms -t 1s', one.url),
    load('--http2 -c 1 -m 4 -d 200ms -t 1s', two.url),
  ]);
  for (const [at, { counts }] of [one, two].entries()) {
    assert.equal([reports[at].responses, reports[at].failures], [counts.answered, counts.seen - counts.answered]);
  }
});

test('a closed loop neither times nor gives up a request that waits for a stream, and a warning says so', async () => {
  let seen = 0;
  const { url } = await http2Server((stream) => setTimeout(answerStream, 40, stream, seen++), {
    maxConcurrentStreams: 5,
  });
  const report = await loadWithMessages('--http2 -c 1 -m 150 -n 150 -t 1s', url);
  assert.equal([seen, report.responses, report.failures, report.phasesMs.queue], [150, 150, 0, 0]);
  assert.ok(report.latencyMs.p50 < report.seconds * 200, JSON.stringify(report));
  assert.match(report.messages, /^hawser-load: warning: --streams was not met: at most 5 of 150 requests/);
});

test('a stall of one second shows in the percentiles of an open loop, and only in the maximum of a closed one', async () => {
  async function stalling(flags) {
    let seen = 0;
    const { url } = await httpServer((_, response) =>
      ++seen === 5 ? setTimeout(hello, 1000, _, response) : response.end(),
    );
    return load(flags, url);
  }
  const [open, closed] = await Promise.all([stalling('-c 1 -d 1s --rate 200'), stalling('-c 1 -n 200')]);
  assert.equal([open.responses, open.unsent], [200, 0]);
  assert.ok(open.latencyMs.p99 > 950 && open.latencyMs.p50 > 450, JSON.stringify(open.latencyMs));
  assert.ok(closed.latencyMs.max > 990 && closed.latencyMs.p90 < open.latencyMs.p50);
});

test('the seconds add up to the totals, with one thread or three, and a silent second is among them', async () => {
  async function check(workers) {
    let seen = 0;
    const { url } = await httpServer((_, response) => {
      if (++seen % 10 === 0) return void response.writeHead(200, { 'Content-Length': 9 }).end('cut').socket?.end();
      response.writeHead(seen % 10 === 1 ? 503 : 200);
      setTimeout(() => response.end('hello'), seen > 57 ? 2100 : 0);
    });
    const report = await loadWithMessages(`-c 6 -n 60 -r 100 -w ${workers}`, url);
    const { timeline } = report;
    const total = (count) => sum(timeline.map((second) => count(second) ?? 0));
    for (const name of ['responses', 'failures', 'bytes']) {
      assert.is(
        total((second) => second[name]),
        report[name],
      );
    }
    assert.equal([total(({ statuses }) => statuses['5xx']), total(({ errors }) => errors.PartialFile)], [6, 6]);
    assert.ok(Math.abs(total(({ seconds }) => seconds) - report.seconds) < 0.002);
    assert.ok(timeline.every(({ second }, at) => second === at));
    assert.ok(timeline.some(({ responses, latencyMs }) => responses === 0 && latencyMs === null));
    assert.ok(timeline.at(-1).latencyMs.max >= 2090);
  }
  await Promise.all([check(1), check(3)]);
});

test.run();
