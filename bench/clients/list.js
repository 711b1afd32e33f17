// A long list of distinct URLs, through `batch` or, with `bare` as the last argument, through bare transfers.
import { batch, Multi } from 'hawser';
import { fail, job, stopwatch, urls } from './harness.js';

const heapMb = () => (globalThis.gc(), (process.memoryUsage().heapUsed / 2 ** 20).toFixed(1));
let [ended, stop, early] = [0];

function* list() {
  for (let at = 0; at < job.warmUp + job.count; at++) yield `${urls[at % urls.length]}?page=${at}`;
}

function check(response) {
  if (response.status !== 200 || response.content.length !== job.size) fail(`wrong answer from ${response.url}`);
  if (++ended === job.warmUp) [early, stop] = [heapMb(), stopwatch()];
  if (ended === job.warmUp + job.count)
    stop(job.count, () => `heap ${early} MB after the warm-up, ${heapMb()} MB at the end`);
}

if (process.argv[3] === 'bare') {
  const [multi, source] = [new Multi(), list()];
  const lane = async () => {
    for (let next; !(next = source.next()).done;) check(await multi.transfer(next.value));
  };
  await Promise.all(Array.from({ length: job.inFlight }, lane));
} else {
  for await (const { response, error } of batch(list(), { concurrency: job.inFlight }))
    check(error ? fail(error) : response);
}
