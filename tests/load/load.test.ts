import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createSecureServer, createServer } from 'node:http2';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, listen } from '../support/servers.js';

const COMMAND = 'dist/load/main.js';

function start(args, nodeFlags = []) {
  const child = spawn(process.execPath, [...nodeFlags, COMMAND, ...args]);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { child, ended: ended.then(([out, errors, [code]]) => ({ out, errors, code })) };
}

const words = (flags) => flags.split(' ').filter(Boolean);

async function load(flags, ...more) {
  const { out, errors, code } = await start(['--json', ...words(flags), ...more]).ended;
  assert.is(errors, '');
  return { ...JSON.parse(out), code };
}

const hello = (_request, response) => response.end('hello');
const sum = (values) => values.reduce((a, b) => a + b, 0);

for (const workers of [1, 3]) {
  test(`with ${workers} workers, the report counts what the server saw`, async () => {
    let seen = 0;
    const { url, sockets } = await httpServer((request, response) => {
      if (++seen === 50)
        return void response.writeHead(200, { 'Content-Length': 9 }).write('cut', () => response.destroy());
      response.writeHead(seen % 10 === 1 ? 503 : 200).end('hello');
    });
    const report = await load(`-c 4 -n 100 -w ${workers}`, url);
    assert.equal([seen, report.responses, report.failures, report.code], [100, 99, 1, 0]);
    assert.equal([report.statuses, report.errors.PartialFile.count], [{ 200: 89, 503: 10 }, 1]);
    assert.is(sum(report.histogram.map(({ count }) => count)), 99);
    assert.ok(report.connections === sockets.length && sockets.length <= 5);
    const { mean, ...ranks } = report.latencyMs;
    assert.ok(Object.values(ranks).every((ms, at, all) => ms >= (all[at - 1] ?? 0.001)));
    assert.ok(sum(Object.values(report.phasesMs)) <= mean * 1.01 + 0.1);
  });

  test(`with ${workers} workers, Ctrl-C still reports`, async () => {
    let seen = 0;
    const { url } = await httpServer((request, response) => {
      if (++seen <= 20) hello(request, response);
      if (seen === 23) run.child.kill('SIGINT');
    });
    const run = start([...words(`--json -c 3 -d 1h -t 1h -w ${workers}`), url]);
    const { out, code } = await run.ended;
    const { responses, unfinished, interrupted } = JSON.parse(out);
    assert.equal([responses, unfinished, interrupted, code], [20, 3, true, 130]);
  });
}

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

test('threads share one rate', async () => {
  const report = await load('-w 3 -r 100 -d 500ms', (await httpServer(hello)).url);
  assert.ok(report.responses === 50 && report.seconds >= 0.5, JSON.stringify(report));
});

test('timeouts count in the latency, and a backlog that is never sent is reported', async () => {
  const report = await load('-c 1 -r 100 -d 300ms -t 100ms', (await httpServer(() => {})).url);
  assert.equal([report.responses, report.failures + report.unsent, report.code], [0, 30, 1]);
  assert.ok(report.unsent >= 25 && report.latencyMs.min >= 99 && report.errors.OperationTimedOut.count > 0);
});

test('a refused connection is counted, and a run of nothing else still ends on time', async () => {
  const report = await load('-d 200ms', `http://127.0.0.1:${await freePort()}/`);
  assert.equal([Object.keys(report.errors), report.latencyMs, report.code], [['CouldNotConnect'], null, 1]);
});

test('it sends the method, the headers and the body', async () => {
  const seen = [];
  const { url } = await httpServer(async (request, response) => {
    seen.push([request.method, request.headers['x-one'], (await buffer(request)).toString('hex')]);
    response.writeHead(200, { 'Content-Length': 2 }).end('ok');
  });
  const path = join(scratchFolder(), 'body');
  writeFileSync(path, Buffer.from('00ff0d0a', 'hex'));
  await load('-n 2 -w 2 -X PUT -H X-One:1 --body-file', path, url);
  await load('-n 1 -w 2 -b é', url);
  assert.is((await load('-n 1 -X HEAD', url)).responses, 1);
  const put = ['PUT', '1', '00ff0d0a'];
  assert.equal(seen, [put, put, ['POST', undefined, 'c3a9'], ['HEAD', undefined, '']]);
});

test('a header outside ASCII is sent as the UTF-8 that was typed', async () => {
  const seen = [];
  const { url } = await httpServer((request, response) => {
    seen.push(Buffer.from(request.headers['x-one'], 'latin1').toString('hex'));
    response.end();
  });
  await load('-n 1 -H X-One:é', url);
  assert.equal(seen, ['c3a9']);
});

test('HTTP/2 runs so many streams on so many connections, with and without TLS', async () => {
  let held = [];
  const inSixes = (_, response) => {
    if (held.push(response) < 6) return;
    held.forEach((each) => each.end());
    held = [];
  };
  const { authority, server } = certificates();
  const secure = await listen(createSecureServer(server, inSixes), { scheme: 'https' });
  for (const { url, sockets } of [await listen(createServer(inSixes)), secure]) {
    const report = await load('--http2 -c 2 -m 3 -n 30 --cacert', authority.certPath, url);
    assert.equal([report.versions, sockets.length], [{ 2: 30 }, 2]);
  }
  assert.equal(Object.keys((await load('--http2 -n 1', secure.url)).errors), ['PeerFailedVerification']);
  assert.is((await load('--http2 -n 6 -k', secure.url)).responses, 6);
});

test('a terminal gets a progress line, and then the report in words', async () => {
  const asTerminal = ['--import', 'data:text/javascript,process.stderr.isTTY=true'];
  const { out, errors } = await start(['-r', '20', '-d', '600ms', (await httpServer(hello)).url], asTerminal).ended;
  assert.match(errors, /\d s {2}\d+ responses {2}\d+\/s {2}0 failures\r\x1b\[K$/);
  for (const line of [/responses +12 /, /p99 +[\d.]+ m?s/, /█{40}/, /wait +[\d.]+ m?s/, /200 +12\n/])
    assert.match(out, line);
});

test('misuse is named, and nothing is sent', async () => {
  const { url, server } = await httpServer(hello);
  let seen = 0;
  server.on('request', () => seen++);
  const cases = {
    '': /one URL/,
    [`-c 0 ${url}`]: /-c: 0 is less than 1/,
    [`-d soon ${url}`]: /-d: "soon" is not a time/,
    [`-r 0 ${url}`]: /-r: "0" is not a number of requests/,
    [`-m 2 ${url}`]: /needs --http2/,
    [`--fast ${url}`]: /--fast/,
    [`-H nothing ${url}`]: /Name: value/,
    [`-H a:b\r\nc:d ${url}`]: /header/,
    [`--body-file missing ${url}`]: /missing/,
    [`-w 2 ${url.replace('http', 'ftp')}`]: /ftp/,
  };
  for (const [flags, message] of Object.entries(cases)) {
    const { out, errors, code } = await start(words(flags)).ended;
    assert.equal([out, code, seen], ['', 2, 0], flags);
    assert.match(errors, message);
  }
});

test.run();
