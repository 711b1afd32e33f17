// The seeded simulation of the whole engine, on every core.
//   main.ts [COUNT] [--from SEED]   runs COUNT seeds, 100,000 by default
//   main.ts --seed SEED             runs one, and prints its log
// With --scenario NAME, which can be repeated, a seed runs only those scenarios.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { buildSync } from 'esbuild';
import { wholeNumber } from './whole-number.js';

const MOST_FAILURES = 20;
const STUCK_MS = 20_000;
/** The shared counters: these three, and then the seed that each worker is running. */
const [NEXT_SEED, SUCCEEDED, FAILED, FIRST_SLOT] = [0, 1, 2, 3];

const { values, positionals } = parseArgs({
  options: {
    seed: { type: 'string' },
    scenario: { type: 'string', multiple: true },
    from: { type: 'string', default: '1' },
  },
  allowPositionals: true,
});

async function runOne(seed) {
  const { simulate } = await import('./simulation/simulate.js');
  const { violations } = await simulate(seed, { scenarios: values.scenario, log: console.log });
  console.log(violations.length > 0 ? violations.join('\n') : `seed ${seed} passed`);
  return violations.length === 0;
}

/** One plain file, since a loader would slow every closure and would have to start in each worker. */
function bundleWorker() {
  const outfile = join(import.meta.dirname, '../../.cache/soak/worker.mjs');
  const entryPoints = [join(import.meta.dirname, 'worker.ts')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    packages: 'external',
  });
  return outfile;
}

async function runMany(first, count) {
  const [file, started, last] = [bundleWorker(), performance.now(), first + count - 1];
  const counters = new Int32Array(new SharedArrayBuffer(4 * (FIRST_SLOT + availableParallelism())));
  let failures = 0;
  counters[NEXT_SEED] = first;

  function report({ seed, violation }) {
    console.log(`seed ${seed} FAILED ${violation}`);
    if (++failures === MOST_FAILURES) Atomics.store(counters, NEXT_SEED, last + 1);
  }

  /** Resolves with whether the worker ran out of seeds, and did not die of one. */
  function work(slot) {
    const resourceLimits = { maxYoungGenerationSizeMb: 96 };
    const worker = new Worker(file, {
      workerData: { counters, slot, last, scenarios: values.scenario },
      execArgv: [],
      resourceLimits,
    });
    let seen;
    const guard = setInterval(() => {
      if (seen === counters[slot]) void worker.terminate();
      seen = counters[slot];
    }, STUCK_MS);
    let violation = 'by never giving the thread back';
    worker.on('message', report).on('error', (error) => (violation = `with an uncaught ${error.stack}`));
    return new Promise((resolve) =>
      worker.on('exit', (code) => {
        clearInterval(guard);
        if (code !== 0) report({ seed: counters[slot], violation });
        resolve(code === 0 || counters[NEXT_SEED] > last);
      }),
    );
  }

  const progress = setInterval(() => console.log(`at seed ${counters[NEXT_SEED]}`), 30_000);
  await Promise.all(
    Array.from({ length: availableParallelism() }, async (_, number) => {
      while (!(await work(FIRST_SLOT + number)));
    }),
  );
  clearInterval(progress);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const transfers = `${counters[SUCCEEDED]} transfers succeeded and ${counters[FAILED]} ended in an error`;
  if (failures === 0) console.log(`${count} seeds passed in ${seconds} s: ${transfers}`);
  else console.log(`${failures} seeds failed. To see one: node --import tsx tests/soak/main.ts --seed SEED`);
  return failures === 0;
}

const passed = values.seed
  ? await runOne(wholeNumber(values.seed))
  : await runMany(wholeNumber(values.from), wholeNumber(positionals[0] ?? '100000'));
process.exitCode = passed ? 0 : 1;
