// What every client shares: the job, the lanes that keep its requests in flight, the check of the bytes, the clock.
import { readFileSync } from 'node:fs';

/**
 * `{ url, origins, count, warmUp, inFlight, size, patterned, ca, … }`. `origins`, a count or a list, fills in the URL's
 * `%d`. With `numbered`, the number of the request does.
 */
export const job = JSON.parse(process.argv[2]);
export const ca = job.ca && readFileSync(job.ca, 'utf8');
const origins = Array.isArray(job.origins) ? job.origins : [...Array(job.origins ?? 1).keys()];
export const urls = origins.map((origin) => job.url.replace('%d', origin));
export const urlOf = (number) => (job.numbered ? job.url.replace('%d', number) : urls[number % urls.length]);
export const upload = job.upload && Buffer.alloc(job.upload, 'upload');

/** What an application sends. */
export const headersOf = (number) => ({
  Accept: 'application/json',
  'Accept-Language': 'en-GB,en;q=0.9',
  Authorization: 'Bearer 4f1c9a7e2b8d4c60a3e5f7091b2d6c8e4f1c9a7e2b8d4c60',
  'User-Agent': 'shop-backend/3.2.1',
  'X-Correlation-Id': `order-${number}`,
});

/** The two headers that an application reads. */
export function checkHeaders(type, requestId) {
  if (type !== 'application/json' || requestId?.length !== 32) fail(`wrong headers: ${type}, ${requestId}`);
}

/** Byte `n` of a patterned body is `n % PERIOD`. */
const PERIOD = 251;

export function fail(error) {
  console.error(error);
  process.exit(1);
}

/** The value that `rank` percent of `values` do not exceed, to three digits. */
export function percentile(values, rank) {
  return Number(values.toSorted((a, b) => a - b)[Math.ceil((values.length * rank) / 100) - 1].toPrecision(3));
}

/** Node 20 has no `process.threadCpuUsage`. */
const threadCpu = () => parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8')) / 1e9;

/** Not `maxRSS`, which starts at the size of the process that forked this one. */
const peakKb = () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);

/** A `describe` for the rows with many origins, where clients differ in how many connections they open. */
export const connectionsNote = (count) => () => job.origins && `${count()} connections`;

/** Starts the clock. The result stops it, prints the figures, `more` and what `describe` says, and ends the process. */
export function stopwatch() {
  const [cpu, thread, time] = [process.cpuUsage(), threadCpu(), performance.now()];
  return (requests, describe, more) => {
    const { user, system } = process.cpuUsage(cpu);
    const spent = { cpuSeconds: (user + system) / 1e6, threadCpuSeconds: threadCpu() - thread };
    const seconds = (performance.now() - time) / 1000;
    const peakMb = peakKb() / 1024;
    console.log(JSON.stringify({ requests, ...spent, seconds, peakMb, ...more, note: describe?.() }));
    process.exit(0);
  };
}

/**
 * Runs the job. `openLane(onData, onEnd)` is called once for each request in flight, and gives a function that sends
 * the request of a given number. `onEnd` takes the status.
 */
export function run(openLane, describe) {
  const total = job.warmUp + job.count;
  let [started, ended] = [0, 0];
  let stop = stopwatch();
  for (let lane = 0; lane < job.inFlight; lane++) {
    let size = 0;
    const onData = (chunk) => {
      const last = chunk.length - 1;
      const right = last < 0 || (chunk[0] === size % PERIOD && chunk[last] === (size + last) % PERIOD);
      if (job.patterned && !right) fail(`wrong bytes at ${size}`);
      size += chunk.length;
    };
    const send = openLane(onData, (status) => {
      if (!(status >= 200 && status < 300) || size !== job.size) fail(`status ${status} with ${size} bytes`);
      size = 0;
      if (++ended === job.warmUp) stop = stopwatch();
      if (ended === total) stop(job.count, describe);
      if (started < total) send(started++);
    });
    send(started++);
  }
}
