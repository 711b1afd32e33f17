// How a transfer opens a file or a second socket, so that it waits while the process has no descriptor left.
import {
  Code,
  type Cancel,
  type Connection,
  type Dialogue,
  type Files,
  type FileStatus,
  type Listener,
  type OpenFile,
} from '../../include-types/index.js';
import { lacksDescriptors } from '../connection/dns/cache.js';
import { asTransferError, isTransferError } from '../errors/transfer-error.js';
import type { Task } from './task.js';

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
  return opensFile && task.reactor.pool.seats > 1 ? withReserve(connecting, task) : connecting;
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

/** The platform's files for one transfer. Opening one waits for a descriptor, until that transfer fails. */
export class PatientFiles implements Files {
  constructor(
    private readonly files: Files,
    private readonly task: Task,
  ) {}

  async open(...request: Parameters<Files['open']>): Promise<OpenFile> {
    const { reactor } = this.task;
    const file = await openFile(() => this.files.open(...request), this.task);
    reactor.counts.openFiles++;
    const closed = (): void => {
      reactor.counts.openFiles--;
      reactor.descriptorFreed();
    };
    return {
      status: () => file.status(),
      read: (size, position) => file.read(size, position),
      write: (data) => file.write(data),
      sync: () => file.sync(),
      close: () => file.close().finally(closed),
    };
  }

  list(path: string): Promise<string[]> {
    return openFile(() => this.files.list(path), this.task);
  }

  status(path: string): Promise<FileStatus> {
    return this.files.status(path);
  }

  realPath(path: string): Promise<string> {
    return this.files.realPath(path);
  }

  rename(from: string, to: string): Promise<void> {
    return this.files.rename(from, to);
  }

  remove(path: string): Promise<void> {
    return this.files.remove(path);
  }
}

async function openFile<Result>(open: () => Promise<Result>, task: Task): Promise<Result> {
  const { reactor } = task;
  for (let waited = false; ; waited = true) {
    try {
      const result = await open();
      if (waited) reactor.descriptorFreed();
      return result;
    } catch (error) {
      if (!lacksDescriptors(error) || task.failure || !task.inEngine.linked) throw error;
      const tryAgain = await new Promise((resume) => reactor.beginShortage().wait(task, resume));
      if (!tryAgain) throw error;
    }
  }
}
