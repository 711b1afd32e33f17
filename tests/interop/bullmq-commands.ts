// Counts the Redis commands that hawser/bullmq spends on a page, and on parking a job.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { createWorker, transferJob } from 'hawser/bullmq';
import { Redis } from 'ioredis';

interface Crawl {
  /** How many jobs are parked when the count of pages begins. */
  readonly waiting: number;
  readonly hosts: number;
  readonly pages: number;
  readonly pageMs: number;
}

/** `commands` is all that Redis ran, inside scripts too. `scripts` is those that a worker sent. */
interface Cost {
  readonly commands: number;
  readonly scripts: number;
}

/** The server answers nothing until every job is parked, so the two costs are counted apart. */
export async function measureCommands(
  connection: { host: string; port: number },
  { waiting, hosts, pages, pageMs }: Crawl,
): Promise<{ parking: Cost; page: Cost }> {
  const allParked = new AbortController();
  const opened = once(allParked.signal, 'abort');
  const server = createServer((_, response) => void opened.then(() => delay(pageMs)).then(() => response.end()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const redis = new Redis(connection);
  const queue = new Queue(`commands-${waiting}`, { connection });
  const jobs = Array.from({ length: hosts + waiting }, (_, at) => transferJob(`http://host-${at % hosts}.test/${at}`));
  for (let at = 0; at < jobs.length; at += 1000) await queue.addBulk(jobs.slice(at, at + 1000));

  await redis.config('RESETSTAT');
  const worker = createWorker(queue.name, {
    worker: { connection, concurrency: 2 * hosts },
    perHost: 1,
    defaults: { connectTo: [`::127.0.0.1:${(server.address() as AddressInfo).port}`], timeoutMs: 3_600_000 },
  });
  while ((await redis.zcard(queue.toKey('delayed'))) < waiting) await delay(100);
  const parking = await costOfEach(redis, waiting);

  await redis.config('RESETSTAT');
  allParked.abort();
  let completed = 0;
  await new Promise<void>((resolve) => worker.on('completed', () => ++completed === pages && resolve()));
  await worker.close();
  const page = await costOfEach(redis, completed);

  await queue.obliterate();
  await Promise.all([queue.close(), redis.quit(), once(server.close(), 'close')]);
  return { parking, page };
}

async function costOfEach(redis: Redis, count: number): Promise<Cost> {
  const rows = [...(await redis.info('commandstats')).matchAll(/^cmdstat_(\S+?):calls=(\d+)/gm)];
  const share = (some: typeof rows): number => some.reduce((sum, [, , calls]) => sum + Number(calls), 0) / count;
  return { commands: share(rows), scripts: share(rows.filter(([, name]) => name.startsWith('eval'))) };
}
