import { lstatSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { createHistogram } from 'node:perf_hooks';
import { DomUtils, parseDocument } from 'htmlparser2';
import * as assert from 'uvu/assert';
import { plotsOf } from '../../lib/load/page/plots.js';
import { maskedUrl } from '../../lib/load/page/secrets.js';
import { Tally } from '../../lib/load/tally.js';
import { Recorder } from '../../lib/load/timeline/recorder.js';
import { Timeline } from '../../lib/load/timeline/timeline.js';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, listen, tcpServer } from '../support/servers.js';
import * as command from './command.js';
import { test } from './side-by-side.js';

const start = (flags, ...more) => command.start([...command.words(flags), ...more]);

async function run(flags, ...more) {
  const { out, ...rest } = await command.run(['--json', ...command.words(flags), ...more]);
  return { report: out && JSON.parse(out), ...rest };
}

const newPath = () => join(scratchFolder(), 'run.html');

/** Whatever the run, a page has no element that runs or fetches anything, and no figure that is none. */
function readPage(path) {
  const source = readFileSync(path, 'utf8');
  const elements = DomUtils.findAll(() => true, parseDocument(source).children);
  const allowed =
    /^(html|meta|link|title|style|header|h1|h2|p|d[ltd]|div|section|small|span|[bi]|table|t[rd]|svg|g|path|text)$/;
  for (const { name, attribs } of elements) {
    assert.match(name, allowed);
    assert.ok(Object.entries(attribs).every(([key, value]) => !/^on|src|href/.test(key) || value === 'data:,'));
  }
  assert.not.match(source, /NaN|Infinity|undefined|url\(|@import/);
  const named = (name) => elements.filter((element) => element.name === name);
  return {
    words: DomUtils.textContent([...named('title'), ...named('header'), ...named('dl'), ...named('section')]),
    plots: named('svg').map(({ attribs }) => attribs['aria-label']),
  };
}

async function pageOf(flags, ...more) {
  const path = newPath();
  return { ...(await run(flags, '--report', path, ...more)), ...readPage(path) };
}

/** Threads on a clock that the test moves. */
function recording(threads) {
  const timeline = new Timeline(threads);
  const recorders = Array.from({ length: threads }, (_, at) => {
    const tally = new Tally();
    const recorder = new Recorder(tally, (sample) => timeline.add(at, structuredClone(sample)));
    function respond(atMs, latencyMs) {
      recorder.advance(atMs);
      recorder.countLatency(latencyMs);
      tally.responses++;
    }
    return { respond, end: (atMs) => recorder.end(atMs) };
  });
  return { timeline, recorders };
}

test('the percentiles of a second are those of all threads together', () => {
  const { timeline, recorders } = recording(2);
  for (let ms = 1; ms <= 1000; ms++) recorders[ms <= 950 ? 0 : 1].respond(500, ms);
  for (const { end } of recorders) end(900);
  const [{ latencyMs }] = timeline.end();
  for (const [name, ms] of Object.entries({ mean: 500.5, p50: 500, p90: 900, p99: 990, max: 1000 })) {
    assert.ok(latencyMs[name] >= ms && latencyMs[name] <= ms * 1.0051, `${name} is ${latencyMs[name]}`);
  }
});

test('a thread may lag or end early, and a short rest joins the second before it', () => {
  for (const [endMs, last] of [
    [5000, ['4 1 1']],
    [5050, ['4 1.05 1']],
    [5400, ['4 1 0', '5 0.4 1']],
  ]) {
    const { timeline, recorders } = recording(3);
    const [early, ahead, lagging] = recorders;
    early.respond(999, 1);
    early.end(1200);
    ahead.respond(endMs, 1);
    ahead.end(endMs);
    lagging.respond(1000, 1);
    lagging.end(4500);
    const rows = timeline.end().map(({ second, seconds, responses }) => `${second} ${seconds} ${responses}`);
    assert.equal(rows, ['0 1 1', '1 1 1', '2 1 0', '3 1 0', ...last]);
  }
});

test('a run of hours keeps the buckets of a few seconds only, and its small plots show a stall of one', () => {
  const { timeline, recorders } = recording(2);
  recorders[1].end(10);
  for (let second = 0; second < 7200; second++) recorders[0].respond(second * 1000, second === 4321 ? 9000 : 2);
  assert.ok(timeline.open.length <= 2);
  recorders[0].end(7_200_000);
  const plots = plotsOf(timeline.end(), createHistogram()).map(({ source }) => source);
  assert.ok(plots.join('').length < 40_000);
  assert.match(plots[1], />10 s<.*>2h</s);
});

test('the page has the summary, the thresholds and four plots', async () => {
  let seen = 0;
  const { url } = await httpServer((_, response) => response.writeHead(++seen % 4 ? 200 : 503).end());
  const { words, plots, code } = await pageOf(
    '-n 40 --expect-status 2xx --threshold failures<1% --threshold p99<1h',
    url,
  );
  assert.equal(plots, ['Responses a second', 'Latency', 'Errors a second', 'Latency by percentile']);
  for (const part of [url, 'Responses40', 'Failures10', /failures<1%25.*missed/, /p99<1h.*met/, 'status 50310']) {
    assert.match(words, part);
  }
  assert.is(code, 3);
});

test('the page has the warnings', async () => {
  const { server } = certificates();
  const { url } = await listen(
    createServer(server, (_, response) => response.end()),
    { scheme: 'https' },
  );
  const { words, report } = await pageOf('-n 1 -k --http2', url);
  assert.is(report.warnings.length, 1);
  assert.match(words, report.warnings[0]);
});

test('a run of failures has a page, and so has one that is interrupted before anything ends', async () => {
  const failed = await pageOf('-n 5', `http://127.0.0.1:${await freePort()}/`);
  assert.equal([failed.plots, failed.code], [['Errors a second'], 1]);
  assert.match(failed.words, 'CouldNotConnect');
  for (const flags of ['-c 1', '-c 2 -w 2 --warmup 1h']) {
    const path = newPath();
    const { url, server } = await httpServer(() => {});
    const { child, ended } = start(flags, '--report', path, url);
    server.once('request', () => child.kill('SIGINT'));
    assert.equal([(await ended).code, readPage(path).plots], [130, []]);
    assert.match(readPage(path).words, 'interrupted');
  }
});

test("a URL and a server's words stay text", async () => {
  const attack = `</title><script>alert('&lt')</script>`;
  const { url } = await tcpServer((socket) => socket.once('data', () => socket.end(`HTTP/1.1 <img/src=x>\r\n\r\n`)));
  const { words } = await pageOf('-n 1', `${url}/${attack}`);
  assert.match(words, attack);
  assert.match(words, '<img/src=x>');
});

test('no password or token is in the page, even where the server says it back', async () => {
  const long = 'Zq9'.repeat(40);
  const cases = [
    [/Basic (.*)/, 'YW5uOmh1bnRlcjI', 'ann:hunter2@', '/'],
    [/GET (.*)/, 's3cr', '', '/?key=s3cr#s3cr'],
    [/X-Key: (.*)/, 'Zq9Zq9', '', '/', '-H', `X-Key: ${long}`],
    [/Cookie: a=b; (.*)/, 'k7Tp', '', '/', '-H', 'Cookie: a=b; id=k7Tp'],
    [/GET (.*)/, 'k7Tp', '', '/a;id=k7Tp'],
    [/X-Key: (.*)/, 'same', '', '/', '-H', 'X-Key: sésame-été'],
    [/\r\n\r\n(.*)/, 'opensesame', '', '/', '-b', '{"password":"opensesame"}'],
  ];
  async function check([pattern, secret, login, path, ...flags]) {
    const { port } = await tcpServer((socket) =>
      socket.once('data', (request) => socket.end(`HTTP/1.1 no ${pattern.exec(request)[1]}\r\n\r\n`)),
    );
    const { words, report } = await pageOf('-n 1', ...flags, `${login}127.0.0.1:${port}${path}`);
    assert.match(JSON.stringify(report.errors), secret);
    assert.match(words, `${Object.keys(report.errors)[0]}The message may quote a secret`);
    assert.not.match(words, new RegExp(`${secret}|hunter2`));
  }
  await Promise.all(cases.map(check));
});

test('a URL shows what cannot be a secret', () => {
  const cases = {
    'https://token@host:1/a/b.html': 'https://***@host:1/a/b.html',
    'ann:p@ss@host?a=1&flag&b=x=y&dG9rZW4=#access_token=1': '***@host?a=***&***&b=***&***',
    'http://host/a;jsessionid=12/b@c': 'http://host/a;jsessionid=***/b@c',
    'http://host/bot12:AAHdqTcvCH1vGWJxfSeofSAs/getMe': 'http://host/***/getMe',
    'http://host/hook/123e4567-e89b-12d3-a456-426614174000': 'http://host/hook/***',
    [`http://host/${'a'.repeat(200)}1`]: 'http://host/***',
    'http://[::1]/internationalization/listCustomerOrders': 'http://[::1]/internationalization/listCustomerOrders',
  };
  for (const [url, shown] of Object.entries(cases)) assert.is(maskedUrl(url), shown);
});

test('a path that cannot be written is refused before anything is sent', async () => {
  const { url, sockets } = await httpServer((_, response) => response.end());
  const folder = scratchFolder();
  writeFileSync(join(folder, 'file'), '');
  for (const path of [folder, `${folder}/none/a.html`, `${folder}/none/`, `${folder}/file/a.html`, '-']) {
    const { report, errors, code } = await run('-n 1 --report', path, url);
    assert.equal([report, code, sockets.length, readdirSync(folder)], ['', path === '-' ? 2 : 23, 0, ['file']], path);
    assert.match(errors, /cannot write the report to|--report takes/);
  }
});

test('a run that is killed leaves the old page, and one that ends replaces it, through a link', async () => {
  const folder = scratchFolder();
  const [path, link] = [join(folder, 'old.html'), join(folder, 'link.html')];
  writeFileSync(path, 'old');
  symlinkSync(path, link);
  const { url, server } = await httpServer((_, response) => response.end());
  const { child, ended } = start('-c 1 --report', link, url);
  server.once('request', () => child.kill('SIGKILL'));
  await ended;
  assert.equal([readFileSync(path, 'utf8'), readdirSync(folder).length], ['old', 2]);
  await run('-n 1 --report', link, url);
  assert.equal([readPage(path).plots.length, lstatSync(link).isSymbolicLink()], [3, true]);
});

test('a page that cannot be saved after all is an error, and the figures are still printed', async () => {
  const folder = join(scratchFolder(), 'pages');
  mkdirSync(folder);
  const { url } = await httpServer((_, response) => {
    rmSync(folder, { recursive: true });
    response.end();
  });
  const { report, errors, code } = await run('-n 1 --report', join(folder, 'run.html'), url);
  assert.equal([report.responses, code], [1, 23]);
  assert.match(errors, /cannot write the report to .*run.html: no such file/);
});

test.run();
