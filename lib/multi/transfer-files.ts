import type { Files, FileStatus, OpenFile } from '../../include-types/index.js';
import { awaited, chain, spawn, type Coroutine } from '../async/coroutine.js';
import { directPromise } from '../async/direct-promise.js';
import { lacksDescriptors } from '../errors/transfer-error.js';
import type { WaitOutcome } from './host.js';

/** The transfer for which files are opened. */
export interface FileOwner {
  /** Calls back when it is worth trying to open again, or to give up if the wait is in vain or the transfer is over. */
  awaitDescriptor(resume: (outcome: WaitOutcome) => void): void;
  /** An open that had to wait has succeeded, so the next may too. */
  descriptorFound(): void;
  fileOpened(): void;
  fileClosed(): void;
}

/** The platform's files for one transfer. Opening one waits for a descriptor, until that transfer fails. */
export class TransferFiles implements Files {
  constructor(
    private readonly files: Files,
    private readonly owner: FileOwner,
  ) {}

  open(...request: Parameters<Files['open']>): Promise<OpenFile> {
    const opened = spawn(withDescriptor(() => this.files.open(...request), this.owner));
    return chain(opened, (file) => counted(file, this.owner));
  }

  list(path: string): Promise<string[]> {
    return spawn(withDescriptor(() => this.files.list(path), this.owner));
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

/** Keeps the owner's count of open files. */
function counted(file: OpenFile, owner: FileOwner): OpenFile {
  function* close(): Coroutine {
    try {
      yield* awaited(file.close());
    } finally {
      owner.fileClosed();
    }
  }
  owner.fileOpened();
  return {
    status: () => file.status(),
    read: (size, position) => file.read(size, position),
    write: (data) => file.write(data),
    sync: () => file.sync(),
    close: () => spawn(close()),
  };
}

function* withDescriptor<Result>(open: () => Promise<Result>, owner: FileOwner): Coroutine<Result> {
  for (let waited = false; ; waited = true) {
    try {
      const result = yield* awaited(open());
      if (waited) owner.descriptorFound();
      return result;
    } catch (error) {
      if (!lacksDescriptors(error)) throw error;
      const outcome = yield* awaited(directPromise<WaitOutcome>((resume) => owner.awaitDescriptor(resume)));
      if (outcome === 'give-up') throw error;
    }
  }
}
