// How a transfer opens a file or a second socket, so that it waits while the process has no descriptor left.
import type { Dialogue, Files, FileStatus, OpenFile } from '../../include-types/index.js';
import { lacksDescriptors } from '../connection/dns/cache.js';
import { TransferError } from '../errors/transfer-error.js';
import type { Task } from './task.js';

export function failedForDescriptor(error: unknown): boolean {
  return error instanceof TransferError && lacksDescriptors(error.cause);
}

export function* openSocket<Result>(open: () => Dialogue<Result>, task: Task): Dialogue<Result> {
  const { reactor, phase } = task;
  for (let waited = false; ; waited = true) {
    try {
      const result = yield* open();
      if (waited) reactor.shortage?.relieve();
      return result;
    } catch (error) {
      if (!failedForDescriptor(error)) throw error;
      let tryAgain: boolean | undefined;
      const resume = (answer: boolean): void => ((tryAgain = answer), task.wake());
      reactor.beginShortage().wait(task, true, resume);
      while (tryAgain === undefined) yield task.holdBack();
      if (!tryAgain) throw error;
      task.phase = phase;
    }
  }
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
    return {
      status: () => file.status(),
      read: (size, position) => file.read(size, position),
      write: (data) => file.write(data),
      sync: () => file.sync(),
      close: () => file.close().finally(() => reactor.descriptorFreed()),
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
      if (waited) reactor.shortage?.relieve();
      return result;
    } catch (error) {
      if (!lacksDescriptors(error) || task.failure || !task.inEngine.linked) throw error;
      const tryAgain = await new Promise((resume) => reactor.beginShortage().wait(task, false, resume));
      if (!tryAgain) throw error;
    }
  }
}
