// How the workers keep the limits for each host, and what becomes of the jobs that wait for one.
import { setTimeout as delay } from 'node:timers/promises';
import { Worker, DelayedError } from 'bullmq';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { measureCommands } from './bullmq-commands.js';
import { closers, connection, ended, jobs, newQueue, pages, restartRedis, until, work } from './bullmq-support.js';

/**
 * One server for every host name. It redirects to the `to` of a query, holds each `/held` until `open`, and answers
 * the rest after `answerMs`. `options` lead a worker to it.
 */
async function web(answerMs = 0) {
  const [log, held, running, most] = [[], [], {}, {}];
  const { port } = await httpServer((request, response) => {
    const { hostname: host, pathname: path, searchParams } = new URL(request.url, `http://${request.headers.host}`);
    log.push({ host, path, at: performance.now() });
    running[host] = (running[host] ?? 0) + 1;
    most[host] = Math.max(most[host] ?? 0, running[host]);
    const end = () => response.end(void running[host]--);
    if (searchParams.has('to')) response.writeHead(302, { Location: searchParams.get('to') });
    if (path === '/busy') response.writeHead(429, { 'Retry-After': searchParams.get('seconds') ?? 3600 });
    if (path === '/held') held.push(end);
    else setTimeout(end, answerMs);
  });
  const options = { defaults: { connectTo: [`::127.0.0.1:${port}`], followRedirects: true } };
  const open = () => held.splice(0).forEach((end) => end());
  return { log, held, most, options, open, paths: () => log.map(({ path }) => path) };
}

/** A queue whose one host is taken by `/held`, with `count` jobs parked behind that. */
async function backlog(count, jobOptions, workerOptions) {
  const [queue, site] = [newQueue(), await web()];
  const worker = work(queue, { ...site.options, perHost: 1, worker: workerOptions });
  const [, ...parked] = await queue.addBulk(jobs(['http://a.test/held', ...pages('http://a.test', count)], jobOptions));
  await until(queue, ({ delayed }) => delayed === count && site.held.length === 1);
  return { queue, site, worker, parked };
}

const gaps = (log) => log.slice(1).map(({ at }, index) => at - log[index].at);
const keysOf = async (queue) => (await queue.getBackend().client).keys(queue.toKey('hawser:*'));

test('a job is parked once, and jobs run by priority and then by arrival', async () => {
  const { queue, site } = await backlog(30, { priority: 100 });
  await queue.addBulk([...jobs(['http://a.test/urgent'], { priority: 1 }), ...jobs(['http://a.test/plain'])]);
  await until(queue, ({ delayed }) => delayed === 32);
  site.open();
  const done = await ended(queue, 33);
  assert.equal(site.paths(), ['/held', '/plain', '/urgent', ...pages('', 30)]);
  assert.is(Math.max(...done.map((job) => job.attemptsStarted)), 2);
  assert.equal(await keysOf(queue), []);
});

test('parked jobs cost no command while they wait', async () => {
  const { queue, site } = await backlog(20);
  await queue.addBulk(jobs(['http://b.test/busy'], { attempts: 1 }));
  await ended(queue, 1);
  await queue.addBulk(jobs(pages('http://b.test', 20)));
  await until(queue, ({ delayed }) => delayed === 40);
  const client = await queue.getBackend().client;
  // The worker asks for one more job after each that it has parked, so the silence may begin a little later.
  await until(queue, async () => {
    await client.config('RESETSTAT');
    await delay(700);
    return !(await client.info('commandstats')).includes('cmdstat_eval');
  });
  assert.is(site.log.length, 2);
});

test('a page costs as many commands with many jobs waiting as with few', async () => {
  const measure = (waiting) => measureCommands(connection, { waiting, hosts: 5, pages: 40, pageMs: 5 });
  const [few, many] = [await measure(60), await measure(1000)];
  const figures = JSON.stringify({ few, many });
  assert.ok(
    many.page.commands < few.page.commands * 1.2 && many.parking.commands < few.parking.commands * 1.2,
    figures,
  );
});

test('the limits are functions of the host that hostKey gives, and hold across workers', async () => {
  const [queue, site] = [newQueue(), await web()];
  const limits = {
    hostKey: (url) => new URL(url).hostname.split('.').at(-2),
    perHost: (host) => (host === 'wide' ? 3 : 1),
    hostDelayMs: (host) => (host === 'slow' ? 100 : 0),
  };
  for (let count = 0; count < 2; count++) work(queue, { ...site.options, ...limits });
  const urls = (path, domain) => ['a', 'b', 'c', 'd'].map((name) => `http://${name}.${domain}.test/${path}`);
  await queue.addBulk(jobs([...urls('held', 'wide'), ...urls('held', 'narrow'), ...urls('', 'slow')]));
  await until(queue, ({ completed, delayed }) => completed === 4 && delayed === 4 && site.held.length === 4);
  const of = (domain) => site.log.filter(({ host }) => host.includes(domain));
  assert.equal([of('wide').length, of('narrow').length], [3, 1]);
  assert.ok(Math.min(...gaps(of('slow'))) > 70, String(gaps(of('slow'))));
});

test('a function of the host that throws or gives nonsense fails its job by name', async () => {
  const [queue, site] = [newQueue(), await web()];
  work(queue, { ...site.options, perHost: (host) => (host === 'bad.test' ? NaN : 1) });
  await queue.addBulk(jobs(['http://bad.test/', 'http://a.test/?to=http://bad.test/', 'http://a.test/']));
  const done = await ended(queue, 3);
  for (const job of done.slice(0, 2)) assert.ok(/perHost/.test(job.failedReason) && job.attemptsMade === 1);
  assert.is(done[2].returnvalue.status, 200);
});

test('the delay counts from when a request goes out, on every hop', async () => {
  const [queue, site] = [newQueue(), await web()];
  let requests = 0;
  const beforeRequest = () => requests++ === 0 && delay(350);
  work(queue, { hostDelayMs: 100, defaults: { ...site.options.defaults, beforeRequest } });
  await queue.addBulk(jobs(['http://a.test/0', 'http://a.test/1?to=/2', 'http://a.test/3']));
  await ended(queue, 3);
  assert.equal(site.paths(), pages('', 4));
  assert.ok(Math.min(...gaps(site.log)) > 70, String(gaps(site.log)));
});

test('each hop counts against its own host, across workers, and hosts may redirect to each other', async () => {
  const [queue, site] = [newQueue(), await web(5)];
  for (let count = 0; count < 2; count++) work(queue, { ...site.options, perHost: 2, worker: { concurrency: 10 } });
  const there = Array.from({ length: 20 }, (_, at) => `http://host-${at % 10}.test/${at}?to=http://one.test/`);
  const back = pages('http://one.test', 10).map((url, at) => `${url}?to=http://host-${at}.test/`);
  await queue.addBulk(jobs([...back, ...there]));
  const done = await ended(queue, 30);
  assert.ok(done.every((job) => job.returnvalue?.status === 200));
  assert.equal([site.log.length, Math.max(...Object.values(site.most))], [60, 2]);
});

test('redirects to a resting host do not fill the worker, and one that waits can be cancelled', async () => {
  const [queue, site] = [newQueue(), await web()];
  const worker = work(queue, { ...site.options, perHost: 1, maxPauseMs: 25_000, worker: { concurrency: 5 } });
  await queue.addBulk(jobs(['http://a.test/?to=http://b.test/busy'], { attempts: 1 }));
  await ended(queue, 1);
  const [first] = await queue.addBulk(jobs(pages('http://a.test', 20).map((url) => `${url}?to=http://b.test/`)));
  await until(queue, ({ delayed }) => delayed > 10 && site.paths().includes('/0'));
  await queue.addBulk(jobs(pages('http://c.test', 10)));
  await ended(queue, 11);
  worker.cancelJob(first.id);
  await until(queue, ({ failed }) => failed === 1);
  assert.is(site.log.filter(({ host }) => host === 'b.test').length, 1);
});

test('a job whose redirect meets a long Retry-After leaves its worker, and starts again after it', async () => {
  const [queue, site] = [newQueue(), await web()];
  work(queue, { ...site.options, perHost: 1, worker: { concurrency: 2, lockDuration: 1000 } });
  await queue.addBulk(jobs(['http://b.test/busy?seconds=3'], { attempts: 1 }));
  await ended(queue, 1);
  const urls = ['a', 'c', 'd', 'a', 'a'].map((name, at) => `http://${name}.test/${at}?to=http://b.test/`);
  await queue.addBulk(jobs([...urls, 'http://e.test/free'], { attempts: 1 }));
  await until(queue, ({ completed, active, delayed }) => completed === 2 && active === 0 && delayed === 5);
  assert.equal(site.paths().sort(), ['/0', '/1', '/2', '/busy', '/free']);
  const done = await ended(queue, 7);
  assert.is(done.filter((job) => job.returnvalue?.status === 200).length, 6);
  assert.ok(gaps(site.log.filter(({ host }) => host === 'b.test'))[0] > 2990);
});

test("a redirect waits through its host's own delay, and a POST through a Retry-After, however long", async () => {
  const [queue, site] = [newQueue(), await web()];
  const hostDelayMs = (host) => (host === 'slow.test' ? 1500 : 0);
  work(queue, { ...site.options, hostDelayMs, worker: { lockDuration: 1000 } });
  await queue.addBulk(jobs(['http://b.test/busy?seconds=2'], { attempts: 1 }));
  await ended(queue, 1);
  await queue.addBulk(jobs(['http://slow.test/get?to=/', { url: 'http://a.test/post?to=http://b.test/', body: 'x' }]));
  await ended(queue, 3);
  assert.equal(site.paths().sort(), ['/', '/', '/busy', '/get', '/post']);
});

test('a worker that is closing does not poll for a redirect, and sends it on time', async () => {
  const [queue, site] = [newQueue(), await web()];
  const worker = work(queue, { ...site.options, hostDelayMs: 1000, worker: { lockDuration: 60_000 } });
  await queue.addBulk(jobs(['http://a.test/?to=/next']));
  await until(queue, () => site.log.length === 1);
  const client = await queue.getBackend().client;
  await client.config('RESETSTAT');
  await worker.close();
  // Each of hawser's scripts asks for the time once.
  const scripts = Number(/cmdstat_time:calls=(\d+)/.exec(await client.info('commandstats'))[1]);
  assert.ok(scripts < 20 && gaps(site.log)[0] < 20_000, `${scripts} scripts, ${gaps(site.log)} ms`);
});

test('a woken job that fails before it starts passes its turn on', async () => {
  const [queue, site] = [newQueue(), await web()];
  let answer = 1;
  work(queue, { ...site.options, perHost: () => answer });
  await queue.addBulk(jobs(['http://a.test/held', ...pages('http://a.test', 3)]));
  await until(queue, ({ delayed }) => delayed === 3 && site.held.length === 1);
  answer = NaN;
  site.open();
  assert.is((await ended(queue, 4)).filter((job) => /perHost/.test(job.failedReason)).length, 3);
});

test('a worker that sleeps for its limiter runs a job that it gets with a refunded token', async () => {
  const [queue, site] = [newQueue(), await web()];
  work(queue, { ...site.options, worker: { limiter: { max: 2, duration: 60_000 } } });
  await queue.addBulk(jobs(['http://a.test/held', 'http://b.test/', 'http://c.test/']));
  await until(queue, ({ completed }) => completed === 1 && site.held.length === 1);
  // As another worker does when it parks a job.
  await (await queue.getBackend().client).decr(queue.toKey('limiter'));
  site.open();
  await ended(queue, 3);
  assert.is(site.log.at(-1).host, 'c.test');
});

test('a worker that meets its limiter as it closes does not sleep', async () => {
  const [queue, site] = [newQueue(), await web()];
  const worker = work(queue, { ...site.options, worker: { concurrency: 1, limiter: { max: 1, duration: 60_000 } } });
  let closed = false;
  worker.on('completed', () => worker.close().then(() => (closed = true)));
  await queue.addBulk(jobs(pages('http://a.test', 2)));
  await until(queue, () => closed);
  assert.equal(site.paths(), ['/0']);
});

test("parking takes none of the limiter's tokens", async () => {
  const [queue, site] = [newQueue(), await web()];
  const held = Array.from({ length: 100 }, (_, at) => `http://a.test/held?${at}`);
  await queue.addBulk(jobs([...held, ...pages('http://b.test', 20)]));
  work(queue, { ...site.options, perHost: 1, worker: { limiter: { max: 10, duration: 60_000 } } });
  await until(queue, ({ completed, active }) => completed === 9 && active === 1);
  assert.is(site.log.length, 10);
});

test('a parked job can be removed, promoted, delayed, or given another priority', async () => {
  const { queue, site, parked } = await backlog(6, { priority: 5 });
  assert.is(await parked[0].getState(), 'delayed');
  await parked[0].remove();
  await parked[1].changePriority({ priority: 9 });
  await parked[2].changeDelay(60_000);
  await parked[3].promote();
  await parked[5].changePriority({ priority: 1 });
  await parked[5].promote();
  await until(queue, ({ delayed }) => delayed === 5);
  site.open();
  await ended(queue, 5);
  assert.equal(site.paths(), ['/held', '/5', '/3', '/4', '/1']);
});

test('a paused queue starts no parked job, and one that is removed once woken strands no other', async () => {
  const { queue, site } = await backlog(3, {}, { lockDuration: 1000 });
  await queue.pause();
  site.open();
  await until(queue, ({ completed, delayed }) => completed === 1 && delayed === 2);
  await queue.drain();
  await queue.resume();
  await ended(queue, 3);
  assert.equal(site.paths(), ['/held', '/1', '/2']);
});

test('drain(true), clean and obliterate remove parked jobs, which can then be added again', async () => {
  for (const clear of [
    (queue) => queue.drain(true),
    (queue) => queue.clean(0, 0, 'delayed'),
    (queue) => queue.obliterate({ force: true }),
  ]) {
    const { queue, site, worker } = await backlog(250);
    worker.on('error', () => {});
    await clear(queue);
    await queue.addBulk(jobs(['http://a.test/249']));
    site.open();
    await until(queue, async () => site.log.length > 1 && (await keysOf(queue)).length === 0);
    assert.equal(site.paths(), ['/held', '/249']);
  }
});

test("promoteJobs brings back parked jobs whose hosts' keys were deleted", async () => {
  const { queue, site } = await backlog(5);
  await (await queue.getBackend().client).del(await keysOf(queue));
  await queue.promoteJobs();
  site.open();
  await ended(queue, 6);
  assert.equal(site.paths().sort(), [...pages('', 5), '/held']);
});

test('a worker that closes leaves its resting hosts to an idle one', async () => {
  const [queue, site] = [newQueue(), await web()];
  const options = { ...site.options, hostDelayMs: 400 };
  const [closing, idle] = [work(queue, options), work(queue, { ...options, worker: { autorun: false } })];
  await idle.waitUntilReady();
  await queue.addBulk(jobs(pages('http://a.test', 2)));
  await until(queue, ({ completed, delayed }) => completed + delayed === 2);
  void idle.run();
  await closing.close();
  assert.is((await ended(queue, 2)).length, 2);
});

test('the jobs behind the slot of a lost worker run', async () => {
  const quick = { lockDuration: 500, stalledInterval: 100 };
  const { queue, site, worker } = await backlog(5, {}, quick);
  await worker.close(true);
  work(queue, { ...site.options, perHost: 1, worker: quick });
  await until(queue, ({ completed }) => (site.open(), completed === 6));
  assert.equal(
    site.paths().filter((path) => path !== '/held'),
    pages('', 5),
  );
});

test('parked jobs outlast a restart of Redis', async () => {
  const { queue, site, worker } = await backlog(10);
  for (const each of [queue, worker]) each.on('error', () => {});
  await restartRedis(site.open);
  await ended(queue, 11);
  assert.equal(site.paths(), ['/held', ...pages('', 10)]);
});

test('jobs that hawser 0.1 delayed run, after the pause that it set', async () => {
  const [queue, site] = [newQueue(), await web()];
  const delayJob = async (job, token) => {
    await job.moveToDelayed(Date.now() + 100, token);
    throw new DelayedError();
  };
  const released = new Worker(queue.name, delayJob, { connection });
  await queue.addBulk(jobs(pages('http://a.test', 5)));
  await until(queue, ({ delayed }) => delayed > 0);
  await released.close();
  const pausedAt = performance.now();
  await (await queue.getBackend().client).set(queue.toKey('hawser:pause:a.test'), 1, 'PX', 300);
  work(queue, { ...site.options, perHost: 1 });
  await ended(queue, 5);
  assert.ok(site.log.length === 5 && site.log[0].at - pausedAt > 290);
});

test('a slot that a worker of hawser 0.1 holds counts, and its jobs run once that is free', async () => {
  const [queue, site] = [newQueue(), await web()];
  const [client, places] = [await queue.getBackend().client, queue.toKey('hawser:places:a.test')];
  await client.zadd(places, Date.now() + 60_000, 'released');
  work(queue, { ...site.options, perHost: 1 });
  await queue.addBulk(jobs(pages('http://a.test', 2)));
  await until(queue, ({ delayed }) => delayed === 2);
  await client.zrem(places, 'released');
  await ended(queue, 2);
  assert.equal(site.paths(), pages('', 2));
});

test('woken jobs that a worker of hawser 0.1 runs do not leave their host idle', async () => {
  const { queue, site, worker } = await backlog(3);
  await worker.pause(true);
  const released = new Worker(queue.name, () => delay(700), { connection });
  closers.push(() => released.close());
  site.open();
  assert.is((await ended(queue, 4)).length, 4);
});

test.run();
