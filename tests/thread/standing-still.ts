import { TransferError } from 'hawser';
import * as assert from 'uvu/assert';

/** A test that fails if a microtask or a `nextTick` callback runs before it ends. */
export const standingStill = (run) => () => {
  const ran = [];
  queueMicrotask(() => ran.push('a microtask'));
  process.nextTick(() => ran.push('a tick'));
  assert.is(run(), undefined, 'an async test would pass here before it had run');
  assert.equal(ran, []);
};

/** Checks that `run` throws a TransferError of this code, whose message matches. Gives the error. */
export function thrownBy(run, code, message = /./) {
  let error;
  assert.throws(run, (thrown) => Boolean((error = thrown)));
  if (!(error instanceof TransferError)) throw error;
  assert.is(error.code, code, `code ${code} was due, not ${error.code}: ${error.message}`);
  assert.ok(message.test(error.message), `"${error.message}" does not match ${message}`);
  return error;
}
