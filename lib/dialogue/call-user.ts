import { Code, type Transfer } from '../../include-types/index.js';
import { isPromise } from '../async/direct-promise.js';
import { messageOf, TransferError } from '../errors/transfer-error.js';

/**
 * Runs a user's callback, so that its throwing, or the rejection of a promise that it returns, fails the transfer.
 * Gives a promise, which never rejects, if the callback did.
 */
export function callUser(transfer: Transfer, name: string, call: () => unknown): Promise<unknown> | undefined {
  const failure = (cause: unknown): TransferError =>
    new TransferError(Code.AbortedByCallback, `${name} failed: ${messageOf(cause)}`, { cause });
  try {
    const result = call();
    if (!isPromise(result)) return undefined;
    return Promise.resolve(result).catch((cause: unknown) => transfer.fail(failure(cause)));
  } catch (cause) {
    throw failure(cause);
  }
}
