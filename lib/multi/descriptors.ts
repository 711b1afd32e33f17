// How a transfer opens a side socket, so that it waits while the process has no descriptor left.
import { Code, type Cancel, type Connection, type Dialogue, type Listener } from '../../include-types/index.js';
import { asTransferError, isTransferError, lacksDescriptors } from '../errors/transfer-error.js';
import type { TransferHost, WaitOutcome } from './host.js';

/** The lack may be that of a transfer made on this one's behalf, as for DoH. */
export function failedForDescriptor(error: unknown): boolean {
  return isTransferError(error) && (lacksDescriptors(error.cause) || failedForDescriptor(error.cause));
}

/**
 * A transfer that will open a file holds a descriptor for it while it connects. Otherwise connections could take them
 * all, and each would wait for a file that only the end of another can give it.
 */
export function leavingRoomForFile<Result>(connecting: Dialogue<Result>, transfer: TransferHost): Dialogue<Result> {
  const opensFile = transfer.options.content?.opensFile || transfer.upload?.reader.opensFile;
  return opensFile && transfer.reactor.pool.slots > 1 ? withReserve(connecting, transfer) : connecting;
}

function* withReserve<Result>(connecting: Dialogue<Result>, { platform }: TransferHost): Dialogue<Result> {
  let release: Cancel | undefined;
  try {
    release = platform.files?.reserve?.();
  } catch (error) {
    if (lacksDescriptors(error)) throw asTransferError(error, Code.CouldNotConnect, 'no descriptor is left for a file');
  }
  try {
    return yield* connecting;
  } finally {
    release?.();
  }
}

export function* openSocket<Result>(open: () => Dialogue<Result>, transfer: TransferHost): Dialogue<Result> {
  const { reactor, progress } = transfer;
  for (let waited = false; ; waited = true) {
    try {
      const result = yield* leavingRoomForFile(open(), transfer);
      if (waited) reactor.descriptorFreed();
      return result;
    } catch (error) {
      yield* waitOrThrow(error, transfer);
      progress.returnToHandler();
    }
  }
}

/** Opens a listener whose `accept` leaves a connection waiting while there is no descriptor for it. */
export function* openListener(open: () => Dialogue<Listener>, transfer: TransferHost): Dialogue<Listener> {
  const listener = yield* openSocket(open, transfer);
  let waiting: Dialogue | undefined;
  function accept(): Connection | undefined {
    if (waiting && !waiting.next().done) return undefined;
    waiting = undefined;
    try {
      return listener.accept();
    } catch (error) {
      waiting = waitOrThrow(error, transfer);
      return accept();
    }
  }
  return { ...listener, accept, heldBack: () => waiting !== undefined };
}

/** Returns when it is worth trying again. Throws `error` if that is no lack of descriptors, or the wait is in vain. */
function* waitOrThrow(error: unknown, transfer: TransferHost): Dialogue {
  if (!failedForDescriptor(error)) throw error;
  let outcome: WaitOutcome | undefined;
  transfer.reactor.beginShortage().wait(transfer, (answer) => {
    outcome = answer;
    transfer.wake();
  });
  while (outcome === undefined) yield transfer.holdBack();
  if (outcome === 'give-up') throw error;
}
