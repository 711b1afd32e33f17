import { Timeouts } from './timeouts.js';
import { Mixed } from './mixed.js';
import { Downloads } from './downloads.js';
import { Shortage } from './shortage.js';

const SCENARIOS = { mixed: Mixed, timeouts: Timeouts, downloads: Downloads, shortage: Shortage };
/** These have far fewer cases than the mixed scenario, so they take turns. */
const IN_TURN = ['downloads', 'shortage', 'downloads'];

/** Runs one seed of each of `scenarios`. Gives `{ violations, succeeded, failed }`. `log` hears each event. */
export async function simulate(seed, { scenarios = ['mixed', 'timeouts', IN_TURN[seed % IN_TURN.length]], log } = {}) {
  const total = { violations: [], succeeded: 0, failed: 0 };
  for (const name of scenarios) {
    if (!SCENARIOS[name])
      throw new TypeError(`There is no scenario "${name}". There are: ${Object.keys(SCENARIOS).join(', ')}`);
    log?.(`--- ${name}`);
    const scenario = new SCENARIOS[name](seed, log);
    await scenario.run();
    total.violations.push(...scenario.checker.violations.map((violation) => `in ${name} ${violation}`));
    total.succeeded += scenario.succeeded;
    total.failed += scenario.failed;
  }
  return total;
}
