// Adds transfers all at once, as many as the last argument says, behind a cap on connections.
import { Multi } from 'hawser';
import { fail, job, stopwatch } from './harness.js';

const queued = Number(process.argv[3]);
const multi = new Multi({ maxConnections: job.inFlight });
let received = 0;
const options = { onData: (chunk) => void (received += chunk.length) };
const add = (count) => Array.from({ length: count }, () => multi.transfer(job.url, options));
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);

// They are weighed once all stand in the pool's queue, where they are at their largest.
const empty = heap();
const first = add(queued);
await first[Math.min(queued / 2, 25_000)];
const bytesEach = (heap() - empty) / multi.stats().running;
await Promise.all(first.splice(0));

received = 0;
const stop = stopwatch();
for (let done = 0; done < job.count; done += queued) await Promise.all(add(queued));
if (received !== job.count * job.size) fail(`${received} bytes came`);
stop(job.count, `at most ${Math.round(bytesEach)} bytes a queued transfer`);
