import type { Files, FileStatus, OpenFile } from '../../include-types/index.js';
import { lacksDescriptors } from '../connection/dns/cache.js';

/** The transfer for which files are opened. */
export interface FileOwner {
  /** Calls back when it is worth trying to open again, or with false if the wait is in vain or the transfer is over. */
  awaitDescriptor(resume: (tryAgain: boolean) => void): void;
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

  async open(...request: Parameters<Files['open']>): Promise<OpenFile> {
    const file = await openFile(() => this.files.open(...request), this.owner);
    this.owner.fileOpened();
    return {
      status: () => file.status(),
      read: (size, position) => file.read(size, position),
      write: (data) => file.write(data),
      sync: () => file.sync(),
      close: () => file.close().finally(() => this.owner.fileClosed()),
    };
  }

  list(path: string): Promise<string[]> {
    return openFile(() => this.files.list(path), this.owner);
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

async function openFile<Result>(open: () => Promise<Result>, owner: FileOwner): Promise<Result> {
  for (let waited = false; ; waited = true) {
    try {
      const result = await open();
      if (waited) owner.descriptorFound();
      return result;
    } catch (error) {
      if (!lacksDescriptors(error)) throw error;
      const tryAgain = await new Promise((resume) => owner.awaitDescriptor(resume));
      if (!tryAgain) throw error;
    }
  }
}
