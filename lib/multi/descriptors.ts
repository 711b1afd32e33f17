// How a transfer opens a file or a second socket, so that it waits while the process has no descriptor left.
import { Code, type Cancel, type Connection, type Dialogue, type Listener } from '../../include-types/index.js';
import { lacksDescriptors } from '../connection/dns/cache.js';
import { asTransferError, isTransferError } from '../errors/transfer-error.js';
import type { Task } from './task.js';
import type { FileOwner } from './transfer-files.js';

/** The lack may be that of a transfer made on this one's behalf, as for DoH. */
export function failedForDescriptor(error: unknown): boolean {
  return isTransferError(error) && (lacksDescriptors(error.cause) || failedForDescriptor(error.cause));
}

/**
 * A transfer that will open a file holds a descriptor for it while it connects. Otherwise connections could take them
 * all, and each would wait for a file that only the end of another can give it.
 */
export function leavingRoomForFile<Result>(connecting: Dialogue<Result>, task: Task): Dialogue<Result> {
  const opensFile = task.options.content?.opensFile || task.upload?.reader.opensFile;
  return opensFile && task.reactor.pool.slots > 1 ? withReserve(connecting, task) : connecting;
}

function* withReserve<Result>(connecting: Dialogue<Result>, { platform }: Task): Dialogue<Result> {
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

export function* openSocket<Result>(open: () => Dialogue<Result>, task: Task): Dialogue<Result> {
  const { reactor, phase } = task;
  for (let waited = false; ; waited = true) {
    try {
      const result = yield* leavingRoomForFile(open(), task);
      if (waited) reactor.descriptorFreed();
      return result;
    } catch (error) {
      yield* waitOrThrow(error, task);
      task.phase = phase;
    }
  }
}

/** Opens a listener whose `accept` leaves a connection waiting while there is no descriptor for it. */
export function* openListener(open: () => Dialogue<Listener>, task: Task): Dialogue<Listener> {
  const listener = yield* openSocket(open, task);
  let waiting: Dialogue | undefined;
  function accept(): Connection | undefined {
    if (waiting && !waiting.next().done) return undefined;
    waiting = undefined;
    try {
      return listener.accept();
    } catch (error) {
      waiting = waitOrThrow(error, task);
      return accept();
    }
  }
  return { ...listener, accept, heldBack: () => waiting !== undefined };
}

/** Returns when it is worth trying again. It throws `error` if that is no lack of descriptors, or the wait is in vain. */
function* waitOrThrow(error: unknown, task: Task): Dialogue {
  if (!failedForDescriptor(error)) throw error;
  let tryAgain: boolean | undefined;
  task.reactor.beginShortage().wait(task, (answer) => {
    tryAgain = answer;
    task.wake();
  });
  while (tryAgain === undefined) yield task.holdBack();
  if (!tryAgain) throw error;
}

export function fileOwner(task: Task): FileOwner {
  const { reactor } = task;
  return {
    awaitDescriptor(resume) {
      if (task.failure || !task.inEngine.linked) resume(false);
      else reactor.beginShortage().wait(task, resume);
    },
    descriptorFound: () => reactor.descriptorFreed(),
    fileOpened: () => void reactor.counts.openFiles++,
    fileClosed() {
      reactor.counts.openFiles--;
      reactor.descriptorFreed();
    },
  };
}
