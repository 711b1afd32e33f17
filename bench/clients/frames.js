// A loop of 60 frames a second that keeps transfers under way, on a NodePlatform or, with `thread` as the last
// argument, on a ThreadPlatform.
import { setTimeout as sleep } from 'node:timers/promises';
import { Easy, Multi } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { ca, fail, job, percentile, stopwatch } from './harness.js';

const FRAME_MS = 1000 / 60;
/** The transfers start over four seconds, so that they do not all end in one frame. */
const STARTS_PER_FRAME = Math.ceil(job.inFlight / 240);

const platform = process.argv[3] === 'thread' ? new ThreadPlatform() : undefined;
let ended = 0;
const multi = new Multi({
  platform,
  autoDrive: Boolean(platform),
  onDone({ easy, response, error }) {
    if (response.status !== 200 || response.info.bytesDownloaded !== job.size) fail(error ?? response.status);
    ended++;
    multi.add(easy);
  },
});

function startSome() {
  const count = Math.min(STARTS_PER_FRAME, job.inFlight - multi.stats().running);
  for (let added = 0; added < count; added++) {
    multi.add(new Easy({ url: job.url, tls: { ca }, borrowChunks: true, onData() {} }));
  }
}

// Each runs a frame until `end`, and gives the milliseconds of it that hawser took.
function threadFrame(end) {
  const began = performance.now();
  platform.turn(0);
  const ms = performance.now() - began;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, end - performance.now());
  return ms;
}

/** Node reads and decrypts while the frame sleeps, on this same thread, so all the time that its loop is busy counts. */
async function nodeFrame(end) {
  const before = performance.eventLoopUtilization();
  multi.perform();
  await sleep(Math.max(0, end - performance.now()));
  return performance.eventLoopUtilization(before).active;
}

async function runFrames(count) {
  const times = [];
  for (let end = performance.now(); times.length < count;) {
    end = Math.max(end, performance.now() - FRAME_MS) + FRAME_MS;
    startSome();
    times.push(platform ? threadFrame(end) : await nodeFrame(end));
  }
  return times;
}

await runFrames(job.warmUp);
ended = 0;
const stop = stopwatch();
const times = await runFrames(job.count);
const [median, slow] = [50, 99].map((rank) => percentile(times, rank));
const note = `a frame: median ${median} ms, 99th percentile ${slow} ms; ${ended} transfers ended`;
stop(job.count, () => note, { slowFrameMs: slow });
