import * as assert from 'uvu/assert';
import { TransferError } from '../../lib/errors/transfer-error.js';
import { SeededRandom } from '../../lib/platform/sim/random.js';

const EDGE_BYTES = [...Buffer.from('\0\t\n\r "%,-./09:;=@[\\]{\x7f\x80\x81\x84\xfe\xff', 'latin1')];
const EDGE_TEXTS = ['\r\n', '\r\n\r\n', '-1', '0', '65536', '4294967296', '9'.repeat(30), 'f'.repeat(17), '__proto__']
  .concat('\0\0\0\0', '\xff\xff\xff\xff', '\x7f\xff\xff\xff', '\x80\0\0\0')
  .map((text) => Buffer.from(text, 'latin1'));

const pick = (random, list) => list[random.below(list.length)];

/** Each is given a stretch of the input, and gives what replaces it. */
const MUTATIONS = [
  () => Buffer.alloc(0),
  (stretch, random) => random.bytes(stretch.length),
  (stretch, random) => stretch.map((byte) => byte ^ (1 << random.below(8))),
  (stretch, random) => stretch.map((byte) => byte + pick(random, [-1, 1])),
  (stretch, random) => stretch.map(() => pick(random, EDGE_BYTES)),
  (stretch, random) => Buffer.concat([Buffer.of(pick(random, EDGE_BYTES)), stretch]),
  (stretch, random) => Buffer.concat(Array(2 + random.below(20)).fill(stretch)),
  (_stretch, random) => pick(random, EDGE_TEXTS),
  (_stretch, random, samples) => {
    const other = pick(random, samples);
    return other.subarray(random.below(other.length)).subarray(0, 40);
  },
];

function mutate(samples, random) {
  let bytes = pick(random, samples);
  for (let count = 1 + random.below(4); count > 0; count--) {
    const start = random.below(bytes.length + 1);
    const end = start + 1 + random.below(pick(random, [1, 1, 4, 32]));
    const middle = pick(random, MUTATIONS)(bytes.subarray(start, end), random, samples);
    bytes = Buffer.concat([bytes.subarray(0, start), middle, bytes.subarray(end)]);
  }
  return random.below(10) === 0 ? bytes.subarray(0, random.below(bytes.length)) : bytes;
}

/** Damaged copies of `samples` (buffers or latin1 text), each as `{ bytes, pieces }`: whole, and cut up at random. */
export function* mutants(samples, { runs = 2000, seed = 1 } = {}) {
  const random = new SeededRandom(Number(process.env.FUZZ_SEED ?? seed));
  const buffers = samples.map((sample) => Buffer.from(sample, 'latin1'));
  for (let left = runs * Number(process.env.FUZZ_SCALE ?? 1); left > 0; left--) {
    const bytes = mutate(buffers, random);
    const pieces = [];
    for (let at = 0; at < bytes.length;) pieces.push(bytes.subarray(at, (at += random.portion(bytes.length - at))));
    yield { bytes, pieces };
  }
}

function throwIfBug(error, bytes) {
  // The engine wraps a bug of ours in a TransferError, so its cause counts too.
  const bug = [TypeError, RangeError, ReferenceError].some((kind) => error?.cause instanceof kind);
  if (error instanceof TransferError && !bug) return;
  const culprit = (bug ? error.cause : error)?.stack ?? error;
  throw new Error(`the input ${JSON.stringify(bytes.toString('latin1'))} led to ${culprit}`, { cause: error });
}

/**
 * Calls `parse(bytes, pieces)` with mutants of `samples`. It may return, or throw a TransferError; anything else fails
 * the test and shows the input. FUZZ_SEED picks other mutants, and FUZZ_SCALE multiplies `runs`.
 */
export function fuzz(samples, parse, options = {}) {
  for (const { bytes, pieces } of mutants(samples, options)) {
    try {
      parse(bytes, pieces);
    } catch (error) {
      throwIfBug(error, bytes);
    }
  }
}

/** As `fuzz`, for a `parse` that returns a promise, such as a whole transfer on the simulator. */
export async function fuzzAsync(samples, parse, options = {}) {
  for (const { bytes, pieces } of mutants(samples, { runs: 300, ...options })) {
    try {
      await parse(bytes, pieces);
    } catch (error) {
      throwIfBug(error, bytes);
    }
  }
}

const GROWTH = 16;
const SLACK = 4;
const ATTEMPTS = 7;

async function processorTime(work, input, times) {
  const before = process.cpuUsage();
  for (let left = times; left > 0; left--) {
    try {
      await work(input);
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
    }
  }
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

/**
 * Checks that `work(inputOf(size))` grows in line with `size`: one input of 16 times the size must cost about as much
 * as 16 small ones, where quadratic work costs 16 times that. It compares processor time, which other processes do not
 * add to, and noise can only cost it an attempt. Await it.
 */
export async function assertLinear(inputOf, work, { size = 2000 } = {}) {
  const [small, large] = [inputOf(size), inputOf(size * GROWTH)];
  let [leastSmall, leastLarge] = [Infinity, Infinity];
  await processorTime(work, small, GROWTH);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    leastSmall = Math.min(leastSmall, await processorTime(work, small, GROWTH));
    leastLarge = Math.min(leastLarge, await processorTime(work, large, 1));
    // A millisecond is allowed for the coarseness of the clock.
    if (attempt > 0 && leastLarge <= leastSmall * SLACK + 1000) return;
  }
  const ratio = Math.round((GROWTH * leastLarge) / leastSmall);
  assert.unreachable(`${GROWTH} times the input cost ${ratio} times the work`);
}
