// Plays the seeds that it takes from a counter which all workers share.
import { parentPort, workerData } from 'node:worker_threads';
import { simulate } from './simulation/simulate.js';

const { counters, slot, last, scenes } = workerData;

for (let seed; (seed = Atomics.add(counters, 0, 1)) <= last;) {
  Atomics.store(counters, slot, seed);
  const { breaches, succeeded, failed } = await simulate(seed, { scenes });
  Atomics.add(counters, 1, succeeded);
  Atomics.add(counters, 2, failed);
  if (breaches.length > 0) parentPort.postMessage({ seed, breach: breaches[0] });
}
