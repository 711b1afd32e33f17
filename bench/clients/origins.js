// Sends all its requests at once, to many addresses in 127.0.0.0/8, and reports how many connections were open.
// The last argument is added to each URL.
import { Multi } from 'hawser';
import { fail, job, stopwatch, urls } from './harness.js';

const multi = new Multi();
const stop = stopwatch();
let most = 0;

async function get(_, at) {
  const { status, content } = await multi.transfer(urls[at % urls.length] + process.argv[3]);
  if (status !== 200 || content.length !== job.size) fail(`status ${status} with ${content.length} bytes`);
  most = Math.max(most, multi.stats().connections);
}

await Promise.all(Array.from({ length: job.count }, get));
stop(job.count, () => `${most} connections open at once, ${multi.stats().failed} transfers failed`);
