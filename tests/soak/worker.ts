// Runs the seeds that it takes from a counter which all workers share.
import { parentPort, workerData } from 'node:worker_threads';
import { simulate } from './simulation/simulate.js';

const { counters, slot, last, scenarios } = workerData;

for (let seed; (seed = Atomics.add(counters, 0, 1)) <= last;) {
  Atomics.store(counters, slot, seed);
  const { violations, succeeded, failed } = await simulate(seed, { scenarios });
  Atomics.add(counters, 1, succeeded);
  Atomics.add(counters, 2, failed);
  if (violations.length > 0) parentPort.postMessage({ seed, violation: violations[0] });
}
