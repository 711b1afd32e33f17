// The callbacks `beforeRequest` and `onRequest`, with which a program paces the requests of a transfer.
import { Code, type Dialogue, type Transfer } from '../../include-types/index.js';
import { isPromise, onRejection } from '../async/promises.js';
import { asTransferError } from '../errors/transfer-error.js';
import type { Progress } from './progress.js';

/** Calls `beforeRequest`, and waits for its promise. The transfer holds no connection, and no timeout counts. */
export function* awaitPermission(transfer: Transfer, progress: Progress): Dialogue {
  const { beforeRequest } = transfer.options;
  try {
    const answer = beforeRequest!(transfer.target.href);
    if (!isPromise(answer)) return;
    const spentMs = progress.watchdog?.suspend() ?? 0;
    yield* transfer.wait(answer);
    progress.watchdog?.resume(spentMs);
  } catch (error) {
    throw asTransferError(error, Code.AbortedByCallback, 'beforeRequest threw');
  }
}

export function announceRequest(transfer: Transfer): void {
  const { onRequest } = transfer.options;
  const failure = (error: unknown): Error => asTransferError(error, Code.AbortedByCallback, 'onRequest threw');
  try {
    onRejection(onRequest!(transfer.target.href), (error) => transfer.fail(failure(error)));
  } catch (error) {
    throw failure(error);
  }
}
