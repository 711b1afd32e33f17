import type { Files, FileStatus, OpenFile } from '../../include-types/index.js';
import { awaited, chain, spawn, type Coroutine } from '../async/coroutine.js';
import { directPromise } from '../async/direct-promise.js';
import { lacksDescriptors } from '../errors/transfer-error.js';
import type { EngineHost, TransferHost, WaitOutcome } from './host.js';

/** The platform's files for one transfer. Opening one waits for a descriptor, until that transfer fails. */
export class TransferFiles implements Files {
  constructor(
    private readonly files: Files,
    private readonly transfer: TransferHost,
  ) {}

  open(...request: Parameters<Files['open']>): Promise<OpenFile> {
    const opened = spawn(withDescriptor(() => this.files.open(...request), this.transfer));
    return chain(opened, (file) => counted(file, this.transfer.reactor));
  }

  list(path: string): Promise<string[]> {
    return spawn(withDescriptor(() => this.files.list(path), this.transfer));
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

/** Keeps the engine's count of open files. */
function counted(file: OpenFile, engine: EngineHost): OpenFile {
  engine.counts.openFiles++;
  return {
    status: () => file.status(),
    read: (size, position) => file.read(size, position),
    write: (data) => file.write(data),
    sync: () => file.sync(),
    close: () => spawn(close(file, engine)),
  };
}

function* close(file: OpenFile, engine: EngineHost): Coroutine {
  try {
    yield* awaited(file.close());
  } finally {
    engine.counts.openFiles--;
    engine.descriptorFreed();
  }
}

function* withDescriptor<Result>(open: () => Promise<Result>, transfer: TransferHost): Coroutine<Result> {
  const { reactor, task } = transfer;
  for (let waited = false; ; waited = true) {
    try {
      const result = yield* awaited(open());
      if (waited) reactor.descriptorFreed();
      return result;
    } catch (error) {
      if (!lacksDescriptors(error) || transfer.failure || !task.scheduled) throw error;
      const outcome = yield* awaited(
        directPromise<WaitOutcome>((resume) => reactor.beginShortage().wait(transfer, resume)),
      );
      if (outcome === 'give-up') throw error;
    }
  }
}
