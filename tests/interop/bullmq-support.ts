// A Redis for the tests of hawser/bullmq, with queues and workers that are closed after each test.
import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { createWorker, transferJob } from 'hawser/bullmq';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

export const port = await freePort();
export const connection = { host: '127.0.0.1', port };
export const closers = [];

const flags = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', scratchFolder()];
const startRedis = () => startDaemon('redis-server', [...flags, '--appendonly', 'yes'], { port });
let redis = await startRedis();
let queues = 0;

test.after.each(() => Promise.all(closers.splice(0).map((close) => close())));
test.after(() => redis.stop());

export async function restartRedis(meanwhile) {
  await redis.stop();
  meanwhile();
  redis = await startRedis();
}

export function newQueue() {
  const queue = new Queue(`transfers-${++queues}`, { connection });
  closers.push(() => queue.close());
  return queue;
}

export function work(queue, { worker: own, ...options } = {}) {
  const worker = createWorker(queue.name, { worker: { connection, ...own }, ...options });
  closers.push(() => worker.close(true));
  return worker;
}

/** Waits until `isMet` takes the counts of the queue. */
export async function until(queue, isMet) {
  for (const deadline = Date.now() + 20_000; ; await delay(10)) {
    const counts = await queue.getJobCounts();
    if (await isMet(counts)) return;
    assert.ok(Date.now() < deadline, JSON.stringify(counts));
  }
}

/** Waits until `count` jobs have ended, and gives them in the order in which they were added. */
export async function ended(queue, count) {
  await until(queue, ({ completed, failed }) => completed + failed >= count);
  return (await queue.getJobs(['completed', 'failed'])).sort((a, b) => a.data.meta - b.data.meta);
}

export const jobs = (requests, options) =>
  requests.map((each, meta) => transferJob({ ...(each.url ? each : { url: each }), meta }, options));
export const pages = (url, count) => Array.from({ length: count }, (_, at) => `${url}/${at}`);
