import { Code, TransferError } from 'hawser';
import * as assert from 'uvu/assert';

const nameOf = (code) => Object.keys(Code).find((name) => Code[name] === code);

/** Checks that `promise` rejects with a TransferError of this code, whose message matches. Gives the error. */
export async function failure(promise, code, message = undefined) {
  const error = await promise.then(
    () => assert.unreachable(`it succeeded, where ${nameOf(code)} was due`),
    (reason) => reason,
  );
  if (!(error instanceof TransferError)) throw error;
  assert.is(error.code, code, `${nameOf(code)} was due, not ${nameOf(error.code)}: ${error.message}`);
  if (message) assert.match(error.message, message, `"${error.message}" does not match ${message}`);
  return error;
}
