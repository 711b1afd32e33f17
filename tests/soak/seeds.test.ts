import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { simulate } from './simulation/simulate.js';

const SEEDS = 90;

test(`${SEEDS} seeds of the whole engine under faults break no rule`, async () => {
  const total = { succeeded: 0, failed: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { violations, succeeded, failed } = await simulate(seed);
    assert.equal(violations, [], `to see it: node --import tsx tests/soak/main.ts --seed ${seed}`);
    total.succeeded += succeeded;
    total.failed += failed;
  }
  assert.ok(total.succeeded > 3 * SEEDS && total.failed > SEEDS, `a poor mix: ${JSON.stringify(total)}`);
});

test('a seed gives the same log each time', async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const logs = [[], []];
    for (const lines of logs) await simulate(seed, { log: (event) => lines.push(event) });
    assert.equal(logs[0], logs[1]);
  }
});

test.run();
