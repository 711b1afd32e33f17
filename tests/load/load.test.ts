import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createSecureServer, createServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import * as assert from 'uvu/assert';
import { certificates, issue } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, listen } from '../support/servers.js';
import { COMMAND, hello, load, loadWithMessages, run, start, sum, words } from './command.js';
import { test } from './side-by-side.js';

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
      if (seen === 23) running.child.kill('SIGINT');
    });
    const running = start([...words(`--json -c 3 -d 1h -t 1h -w ${workers}`), url]);
    const { out, code } = await running.ended;
    const { responses, unfinished, interrupted } = JSON.parse(out);
    assert.equal([responses, unfinished, interrupted, code], [20, 3, true, 130]);
  });
}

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

function fileOf(content) {
  const path = join(scratchFolder(), 'urls.txt');
  writeFileSync(path, content);
  return path;
}

test('the URLs of a file are taken in turn, across hosts and threads, however the file was saved', async () => {
  const seen = [];
  const note = (request, response) => response.end(void seen.push(request.url));
  const [one, two] = [await httpServer(note), await httpServer(note)];
  const list = `\ufeff# pages\r\n${one.url}/a\r\n\r\n  ${two.url}/b \r\n127.0.0.1:${one.port}/c`;
  const report = await load('-c 1 -n 7 --urls', fileOf(Buffer.from(list, 'utf16le')));
  assert.equal([seen.splice(0).join(''), report.connections, report.urlCount], ['/a/b/c/a/b/c/a', 2, 3]);
  await load('-c 3 -w 3 -n 7 --urls', fileOf(list));
  assert.is(seen.sort().join(''), '/a/a/a/b/b/c/c');
});

test('the warm-up comes on top of the run, on the same connections, and is in none of its figures', async () => {
  async function warmedUp(flags) {
    let seen = 0;
    const { url, sockets } = await httpServer((_, response) => response.writeHead(++seen === 1 ? 503 : 200).end());
    const report = await load(`--warmup 300ms --expect-status 200 ${flags}`, url);
    assert.equal([report.statuses, report.failures, report.connections], [{ 200: 20 }, 0, sockets.length], flags);
    assert.ok(report.warmupRequests > 0 && seen === report.warmupRequests + 20 && sockets.length <= 2, flags);
  }
  await Promise.all(['-c 2 -w 2 -n 20', '-c 1 -r 100 -d 200ms'].map(warmedUp));
});

test('Ctrl-C during the warm-up reports that nothing was measured', async () => {
  const { url } = await httpServer(() => running.child.kill('SIGINT'));
  const running = start(words(`--json -c 1 -r 10 --warmup 1h30m ${url}`));
  const { seconds, responsesPerSecond, unsent, unfinished, warmupRequests } = JSON.parse((await running.ended).out);
  assert.equal([seconds, responsesPerSecond, unsent, unfinished, warmupRequests], [0, 0, 0, 0, 1]);
});

test('--no-keepalive opens a connection for each request', async () => {
  const said = new Set();
  const one = await httpServer((request, response) => response.end(void said.add(request.headers.connection)));
  const two = await listen(createServer(hello));
  const reports = await Promise.all([
    load('-c 3 -n 20 --no-keepalive', one.url),
    load('-c 3 -n 20 --no-keepalive --http2', two.url),
  ]);
  assert.equal(
    reports.flatMap(({ responses, connections }) => [responses, connections]),
    [20, 20, 20, 20],
  );
  assert.equal([one.sockets.length, two.sockets.length, [...said]], [20, 20, ['close']]);
});

test('--resolve and a client certificate work on every thread, and a bad key is misuse', async () => {
  const { authority } = certificates();
  const client = issue({ name: 'tester', issuer: authority });
  const site = issue({ names: 'DNS:shop.test', issuer: authority });
  const seen = [];
  const server = createHttpsServer({ ...site, ca: authority.cert, requestCert: true }, (request, response) => {
    response.end(void seen.push(request.socket.getPeerCertificate().subject.CN));
  });
  const { port } = await listen(server);
  const flags = `-n 2 --resolve shop.test:${port}:127.0.0.1 https://shop.test:${port}/ --cacert ${authority.certPath}`;
  const [withCert, without, mismatched, http2] = await Promise.all([
    load(`${flags} -w 2 --cert`, client.certPath, '--key', client.keyPath),
    load(flags),
    run([...words(flags), '-E', client.certPath, '--key', site.keyPath]),
    loadWithMessages(`${flags} --http2 -E`, fileOf(client.cert + client.key)),
  ]);
  assert.equal([withCert.responses, without.failures, mismatched.code], [2, 2, 2]);
  assert.equal(seen, Array(4).fill('tester'));
  assert.match(mismatched.errors, /key/);
  assert.equal(http2.warnings, ['--http2 was not met: the server chose HTTP/1']);
});

async function everyTenthIs503() {
  let seen = 0;
  return (await httpServer((_, response) => response.writeHead(++seen % 10 === 0 ? 503 : 204).end())).url;
}

test('--expect-status makes other statuses failures, which stay among the responses', async () => {
  const outcome = async (flags) => {
    const { responses, failures, errors, code } = await load(`-n 20 --expect-status ${flags}`, await everyTenthIs503());
    return [responses, failures, errors.HttpReturnedError?.count, code];
  };
  assert.equal(await Promise.all(['2xx -w 2', '200-204,404 --expect-status 5XX', '200'].map(outcome)), [
    [20, 2, 2, 0],
    [20, 0, undefined, 0],
    [20, 20, 20, 1],
  ]);
});

test('each missed threshold is named, and the exit code is 3', async () => {
  const asFlags = (list) => list.flatMap((threshold) => ['--threshold', threshold]);
  const met = ['p99.5 < 1m', 'failures<=10%', 'failures<3', 'rate>0.1/s', 'unsent<1', 'min>0ms'];
  const missed = ['failures<10%', 'mean<0.001ms', 'rate>=1000000000'];
  const [passed, failed, silent] = await Promise.all([
    load('-n 20 --expect-status 2xx', ...asFlags(met), await everyTenthIs503()),
    start([...words('-n 20 -w 2 --expect-status 2xx'), ...asFlags([...met, ...missed]), await everyTenthIs503()]).ended,
    loadWithMessages(`-n 1 --threshold p99<1s http://127.0.0.1:${await freePort()}/`),
  ]);
  assert.equal([passed.code, failed.code, silent.code], [0, 3, 3]);
  assert.equal(passed.thresholds[1], { threshold: 'failures<=10%', actual: 10, unit: '%', met: true });
  assert.equal(failed.errors.match(/(?<=missed the threshold ).*(?=:)/g), missed);
  assert.match(failed.out, /met +failures<3: 2\n[^]*missed +failures<10%: 10%\n/);
  assert.match(silent.messages, 'p99<1s: nothing to measure');
});

test('the help fits 80 columns, and a closed pipe ends in silence with the code that hawser gives', async () => {
  const closed = [['--help'], ['-n', '1', (await httpServer(hello)).url]].map((args) => {
    const child = spawn(process.execPath, [COMMAND, ...args]);
    child.stdout.destroy();
    return Promise.all([text(child.stderr), once(child, 'close').then(([code]) => code)]);
  });
  const { out } = await run(['--help']);
  assert.match(out, '--threshold');
  assert.not.match(out, /.{80}/);
  assert.equal(await Promise.all(closed), [
    ['', 23],
    ['', 23],
  ]);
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
    [`--warmpu 1s ${url}`]: /there is no flag --warmpu. The nearest is --warmup\n.*try "hawser-load --help"/,
    [`${url} -c`]: /-c needs a value/,
    [`--expect-status 2xx,ok ${url}`]: /"ok" is not a status/,
    [`--threshold p99<200 ${url}`]: /needs a unit/,
    [`--threshold p101<1s ${url}`]: /"p101" is not one of/,
    [`-w 2 --resolve nonsense ${url}`]: /not host:port:ip/,
    [`--urls ${fileOf(`${url}\nftp://127.0.0.1/`)}`]: /urls.txt:2: .*ftp/,
    [`--urls ${fileOf('# none')}`]: /holds no URL/,
    [`-H nothing ${url}`]: /Name: value/,
    [`-H a:b\r\nc:d ${url}`]: /header/,
    [`--body-file missing ${url}`]: /missing/,
    [`-w 2 ${url.replace('http', 'ftp')}`]: /ftp/,
  };
  await Promise.all(
    Object.entries(cases).map(async ([flags, message]) => {
      const { out, errors, code } = await run(words(flags));
      assert.equal([out, code, seen], ['', 2, 0], flags);
      assert.match(errors, message);
    }),
  );
});

test.run();
