// Adds transfers all at once, as many as the last argument says, behind a cap on connections.
import { Multi } from 'hawser';
import { fail, job, stopwatch } from './harness.js';

const queued = Number(process.argv[3]);
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);
let received = 0;
const options = { onData: (chunk) => void (received += chunk.length) };

/** The bytes of a transfer, with its promise, in the pool's queue, where it is at its largest. */
function weigh() {
  const multi = new Multi({ maxConnections: 1, autoDrive: false });
  const empty = heap();
  for (let added = 0; added < queued; added++) void multi.transfer(job.url, options);
  while (multi.timeout() === 0) multi.perform();
  return (heap() - empty) / multi.stats().queued;
}

const multi = new Multi({ maxConnections: job.inFlight });

/** Resolves when all have ended. It keeps no response. */
function add(count) {
  return new Promise((resolve) => {
    let left = count;
    const ended = () => --left === 0 && resolve();
    for (let added = 0; added < count; added++) multi.transfer(job.url, options).then(ended, fail);
  });
}

await add(job.warmUp);
received = 0;
const stop = stopwatch();
for (let done = 0; done < job.count; done += queued) await add(queued);
if (received !== job.count * job.size) fail(`${received} bytes came`);
stop(job.count, () => `${Math.round(weigh())} bytes a queued transfer`);
