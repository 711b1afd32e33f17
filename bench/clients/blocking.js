// One blocking call after another, by the package that the last argument names.
import { fail, job, percentile, stopwatch } from './harness.js';

const CLIENTS = {
  'hawser/thread': ({ transferSync }) => transferSync(job.url).content,
  'sync-fetch': ({ default: fetch }) => fetch(job.url).arrayBuffer(),
  'sync-request': ({ default: request }) => request('GET', job.url).getBody(),
};
const name = process.argv[3];
const exported = await import(name);

/** Gives the milliseconds of each call. It goes by the clock, since the clients differ too much for one count. */
function callFor(seconds) {
  const times = [];
  for (let now = performance.now(), end = now + 1000 * seconds; now < end;) {
    const { byteLength } = CLIENTS[name](exported);
    if (byteLength !== job.size) fail(`${byteLength} bytes came`);
    const began = now;
    now = performance.now();
    times.push(now - began);
  }
  return times;
}

callFor(job.warmUpSeconds);
const stop = stopwatch();
const times = callFor(job.seconds);
stop(times.length, () => `a call: median ${percentile(times, 50)} ms, 99th percentile ${percentile(times, 99)} ms`);
