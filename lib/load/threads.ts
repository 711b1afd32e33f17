// Both ends of `--workers`.
import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import { Worker, type MessagePort } from 'node:worker_threads';
import { LoadGenerator, type Load, type Outcome } from './generator.js';
import { partOf, type Plan } from './plan.js';
import { sumOf } from './tally.js';
import type { Sample } from './timeline/recorder.js';
import type { Timeline } from './timeline/timeline.js';

const PROGRESS_MS = 200;

/** Runs each part of the plan on a thread, whose `script` calls `serve`. All start at one instant, once all are ready. */
export function onThreads(plan: Plan, script: string, timeline: Timeline): Load {
  const progress = { responses: 0, failures: 0 };
  const workers = Array.from({ length: plan.workers }, (_, at) => new Worker(script, { workerData: partOf(plan, at) }));
  const tellAll = (message: unknown): void => workers.forEach((worker) => worker.postMessage(message));
  const follow = (worker: Worker, at: number): Promise<Outcome> =>
    new Promise((resolve, reject) => {
      let before = { responses: 0, failures: 0 };
      worker.on('error', reject).on('message', (message: Load['progress'] | Sample | Outcome) => {
        if ('tally' in message) return resolve(message);
        if ('latencies' in message) return timeline.add(at, message);
        progress.responses += message.responses - before.responses;
        progress.failures += message.failures - before.failures;
        before = message;
      });
    });
  const ready = Promise.all(workers.map((worker) => once(worker, 'message')));
  const started = ready.then(() => tellAll(process.hrtime.bigint()));
  return {
    progress,
    finished: Promise.all([started, ...workers.map(follow)])
      .then(([, ...parts]) => ({
        tally: sumOf(parts.map(({ tally }) => tally)),
        shortfalls: parts.flatMap(({ shortfalls }) => shortfalls),
      }))
      .finally(() => workers.forEach((worker) => void worker.terminate())),
    interrupt: () => void Promise.allSettled([started]).then(() => tellAll('interrupt')),
  };
}

export function serve(plan: Plan, port: MessagePort): void {
  // A first count says that this thread is ready.
  port.postMessage({ responses: 0, failures: 0 });
  port.once('message', (startNs: bigint) => {
    const startAt = performance.now() - Number(process.hrtime.bigint() - startNs) / 1e6;
    const load = new LoadGenerator(plan, (sample) => port.postMessage(sample), startAt);
    port.on('message', () => load.interrupt());
    setInterval(() => {
      const { responses, failures } = load.progress;
      port.postMessage({ responses, failures });
    }, PROGRESS_MS);
    void load.finished.then((outcome) => port.postMessage(outcome));
  });
}
