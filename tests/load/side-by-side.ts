import { test as inTurn } from 'uvu';

const LANES = 3;
const lanes = Array.from({ length: LANES }, () => Promise.resolve());
let count = 0;

/** As uvu's, but a few tests run at once, since each spends its time waiting for another process. */
export function test(name, body) {
  const lane = count++ % LANES;
  const outcome = lanes[lane].then(body);
  lanes[lane] = outcome.catch(() => {});
  inTurn(name, () => outcome);
}

test.run = inTurn.run;
