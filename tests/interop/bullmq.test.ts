import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { asText, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer } from '../support/servers.js';
import { closers, ended, jobs, newQueue, pages, port, work } from './bullmq-support.js';

const textOf = (job) => Buffer.from(job.returnvalue.body, 'base64').toString();

test('with one of two worker processes killed in mid-run, every URL has a result', async () => {
  const queue = newQueue();
  const workers = ['doomed', 'spared'].map((name) =>
    fork('tests/interop/bullmq-worker.ts', [port, queue.name, name], { execArgv: ['--import', 'tsx'] }),
  );
  closers.push(() => workers.forEach((child) => child.kill('SIGKILL')));
  await Promise.all(workers.map((child) => once(child, 'message')));
  const seen = { doomed: 0, spared: 0, now: 0, most: 0 };
  const { url } = await httpServer((request, response) => {
    const name = request.headers['user-agent'];
    seen.most = Math.max(seen.most, ++seen.now);
    response.on('close', () => seen.now--);
    if (++seen[name] === 10 && name === 'doomed') workers[0].kill('SIGKILL');
    else setTimeout(() => response.end(request.url), 10);
  });
  await queue.addBulk(jobs([...pages(url, 120), ...pages(url, 120)]));
  const done = await ended(queue, 120);
  assert.equal(done.map(textOf), pages('', 120));
  assert.is(workers[0].signalCode, 'SIGKILL');
  const recovered = done.filter((job) => job.stalledCounter > 0).length;
  assert.ok(recovered > 0 && seen.doomed + seen.spared <= 120 + recovered && seen.most <= 3, JSON.stringify(seen));
  workers[1].disconnect();
  assert.equal(await once(workers[1], 'exit'), [0, null]);
});

test('a retry resumes a part only if this worker knows it to be of the version that the server has', async () => {
  const path = `${scratchFolder()}/file`;
  const cut = (response) =>
    response.writeHead(200, { ETag: '"1"', 'Content-Length': 6 }).write('abc', () => response.destroy());
  const busy = (response) => response.writeHead(503).end();
  for (const [held, first, ETag, moves, expected] of [
    ['', cut, '"1"', false, 'abcDEF'],
    ['', cut, '"2"', false, 'ABCDEF'],
    ['', cut, '"1"', true, 'ABCDEF'],
    ['abc', busy, '"1"', false, 'abcDEF'],
  ]) {
    writeFileSync(path, held);
    let count = 0;
    const { url } = await httpServer(({ headers }, response) => {
      if (count++ === 0) first(response);
      else if (headers.range) response.writeHead(206, { ETag, 'Content-Range': 'bytes 3-5/6' }).end('DEF');
      else response.writeHead(200, { ETag }).end('ABCDEF');
    });
    const queue = newQueue();
    const options = { defaults: { content: toFile(path, { resume: true }) }, onResponse: ({ status }) => status };
    const worker = work(queue, options);
    await queue.addBulk(jobs([url], { backoff: 0, attempts: moves ? 1 : 2 }));
    const [job] = await ended(queue, 1);
    if (moves) {
      await worker.close();
      await job.retry();
      work(queue, options);
      await ended(queue, 1);
    }
    assert.is(readFileSync(path, 'utf8'), expected);
  }
});

test('the delay on a host holds across workers, and holds up no other host', async () => {
  const queue = newQueue();
  const log = [];
  const { url } = await httpServer((request, response) => response.end(void log.push(request.url)));
  await queue.addBulk(jobs([...pages(url, 5), `${url.replace('127.0.0.1', 'localhost')}/other`]));
  const start = Date.now();
  for (let count = 0; count < 2; count++)
    work(queue, { hostDelayMs: 300, defaults: { ipVersion: 4 }, worker: { concurrency: 1 } });
  const done = await ended(queue, 6);
  const ends = done.slice(0, 5).map((job) => job.finishedOn - start);
  assert.ok(
    ends.sort((a, b) => a - b).every((ms, at) => ms >= at * 299),
    String(ends),
  );
  assert.ok(log.indexOf('/other') < 5 && done.every((job) => job.attemptsMade === 1), String(log));
});

test('a transfer that outlasts the lease keeps its slot', async () => {
  const queue = newQueue();
  const log = [];
  const { url } = await httpServer((_, response) => {
    setTimeout(() => response.end(void log.push('end')), log.push('start') === 1 ? 2000 : 0);
  });
  work(queue, { perHost: 1, worker: { lockDuration: 1500 } });
  await queue.addBulk(jobs(pages(url, 2)));
  await ended(queue, 2);
  assert.equal(log, ['start', 'end', 'start', 'end']);
});

test('BullMQ retries only a transient failure that is safe to repeat, and Retry-After pauses the host', async () => {
  const queue = newQueue();
  const times = [];
  const { url } = await httpServer((request, response) => {
    if (request.url !== '/later') response.statusCode = Number(request.url.slice(1));
    else if (times.push(Date.now()) === 1) response.writeHead(429, { 'Retry-After': 1 });
    response.end();
  });
  const closed = `http://127.0.0.1:${await freePort()}/`;
  const requests = [
    `${url}/later`,
    `${url}/503`,
    `${url}/404`,
    { url: `${url}/503`, body: 'x' },
    closed,
    'file:///none',
    'http://a b/',
  ];
  work(queue);
  await queue.addBulk(jobs(requests, { backoff: 1 }));
  const done = await ended(queue, requests.length);
  assert.equal(
    done.map((job) => `${job.returnvalue?.status ?? 'failed'} after ${job.attemptsMade}`),
    ['200 after 2', '503 after 3', '404 after 1', '503 after 1', 'failed after 3', 'failed after 1', 'failed after 1'],
  );
  assert.match(done[4].failedReason, /could not connect/);
  assert.ok(times[1] - times[0] >= 995);
});

const QUICK_STALLS = { lockDuration: 500, stalledInterval: 100 };

/** Starts a worker, and cuts it off as the server gets its request. Gives the errors that it emitted. */
async function loseWorker(queue, server) {
  const errors = [];
  const lost = work(queue, { worker: QUICK_STALLS }).on('error', (error) => errors.push(error));
  await once(server, 'request');
  await lost.close(true);
  return errors;
}

test('a POST whose worker was lost is not sent again until it is retried, and close(true) is silent', async () => {
  const queue = newQueue();
  let seen = 0;
  const { url, server } = await httpServer((_, response) => seen++ > 0 && response.end());
  await queue.addBulk(jobs([{ url, body: 'pay' }]));
  const errors = await loseWorker(queue, server);
  work(queue, { worker: QUICK_STALLS });
  const [job] = await ended(queue, 1);
  assert.match(job.failedReason, /may have been sent/);
  assert.equal([seen, errors], [1, []]);
  await job.retry();
  assert.is((await ended(queue, 1))[0].returnvalue?.status, 200);
});

test('a GET has as many workers as it has attempts', async () => {
  const outcomes = [3, 2].map(async (attempts) => {
    const queue = newQueue();
    let seen = 0;
    const { url, server } = await httpServer((_, response) => ++seen > 2 && response.end());
    await queue.addBulk(jobs([url], { attempts }));
    for (let count = 0; count < 2; count++) await loseWorker(queue, server);
    work(queue, { worker: QUICK_STALLS });
    const [job] = await ended(queue, 1);
    return job.returnvalue?.status ?? job.failedReason;
  });
  assert.equal(await Promise.all(outcomes), [200, 'its worker was lost 2 times, and it has no attempts left']);
});

test('jobs stored in format 1 run, and one in a later format fails by name', async () => {
  const fixture = JSON.parse(readFileSync('tests/adapters/fixtures/jobs-1.json', 'utf8'));
  const queue = newQueue();
  const site = await httpServer(async (request, response) => {
    response.end(
      `${request.method} ${request.url} ${request.headers['x-key']} ${(await buffer(request)).toString('hex')}`,
    );
  });
  work(queue, {
    defaults: { connectTo: [`::127.0.0.1:${site.port}`], content: asText() },
    onResponse: ({ content }, job) => `${job.data.meta}: ${content}`,
  });
  await queue.addBulk([
    ...fixture,
    { name: 'transfer', data: { version: 2, url: site.url, meta: 9 }, opts: { attempts: 3 } },
  ]);
  const done = await ended(queue, 4);
  assert.equal(
    done.slice(0, 3).map((job) => job.returnvalue),
    ['0: GET /a undefined ', '1: PUT /b 1 00ff', '2: '],
  );
  assert.equal(
    [done[3].failedReason, done[3].attemptsMade],
    ['The job is in format 2, and this hawser reads format 1', 1],
  );
});

test.run();
