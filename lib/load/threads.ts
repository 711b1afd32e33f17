// Both ends of `--workers`.
import { Worker, type MessagePort } from 'node:worker_threads';
import { LoadGenerator, type Load } from './generator.js';
import { partOf, type Plan } from './plan.js';
import { sumOf, type Tally } from './tally.js';

const PROGRESS_MS = 200;

/** Runs each part of the plan on a thread, whose `script` calls `serve`. */
export function onThreads(plan: Plan, script: string): Load {
  const progress = { responses: 0, failures: 0 };
  const workers = Array.from({ length: plan.workers }, (_, at) => new Worker(script, { workerData: partOf(plan, at) }));
  const follow = (worker: Worker): Promise<Tally> =>
    new Promise((resolve, reject) => {
      let before = { responses: 0, failures: 0 };
      worker.on('error', reject).on('message', (counts: Load['progress'] | Tally) => {
        progress.responses += counts.responses - before.responses;
        progress.failures += counts.failures - before.failures;
        before = counts;
        if ('latency' in counts) resolve(counts);
      });
    });
  return {
    progress,
    finished: Promise.all(workers.map(follow))
      .then(sumOf)
      .finally(() => workers.forEach((worker) => void worker.terminate())),
    interrupt: () => workers.forEach((worker) => worker.postMessage('interrupt')),
  };
}

export async function serve(plan: Plan, port: MessagePort): Promise<void> {
  const load = new LoadGenerator(plan);
  port.on('message', () => load.interrupt());
  setInterval(() => {
    const { responses, failures } = load.progress;
    port.postMessage({ responses, failures });
  }, PROGRESS_MS);
  port.postMessage(await load.finished);
}
