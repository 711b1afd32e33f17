import type { Files, FileStatus, OpenFile } from '../../../include-types/index.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import type { SimNetwork } from './network.js';
import { systemError } from './system-error.js';

interface Stored {
  readonly bytes: ByteQueue;
  modified: number;
}

const statusOf = (file: Stored): FileStatus => ({ kind: 'file', size: file.bytes.length, modified: file.modified });

/** A disk in memory. Paths are compared as text, and a directory exists for as long as a file lies under it. */
export class SimFiles implements Files {
  /** @internal */
  openCount = 0;
  private readonly stored = new Map<string, Stored>();

  /** @internal */
  constructor(
    private readonly network: SimNetwork,
    private readonly wallClock: () => number,
  ) {}

  /** What a file holds now, if it exists. */
  get(path: string): Buffer | undefined {
    const bytes = this.stored.get(path)?.bytes;
    return bytes?.peek(bytes.length);
  }

  /** Puts a file on the disk at once. Text is stored as UTF-8. */
  set(path: string, content: string | Uint8Array): void {
    this.create(path).bytes.push(Buffer.from(content));
  }

  /** The paths of all files. */
  paths(): string[] {
    return [...this.stored.keys()].sort();
  }

  open(path: string, mode: 'read' | 'write' | 'append' | 'create'): Promise<OpenFile> {
    return this.soon(() => {
      if (this.namesIn(path).length > 0) throw systemError('EISDIR', 'open', path);
      const existing = this.stored.get(path);
      if (existing && mode === 'create') throw systemError('EEXIST', 'open', path);
      if (!existing && mode === 'read') throw systemError('ENOENT', 'open', path);
      if (mode === 'write') existing?.bytes.clear();
      return this.handleFor(existing ?? this.create(path), mode === 'read' ? 'read' : 'write');
    });
  }

  status(path: string): Promise<FileStatus> {
    return this.soon(() => {
      if (this.namesIn(path).length > 0) return { kind: 'directory', size: 0, modified: this.wallClock() };
      return statusOf(this.find(path, 'stat'));
    });
  }

  list(path: string): Promise<string[]> {
    return this.soon(() => {
      const names = this.namesIn(path);
      if (names.length === 0) throw systemError(this.stored.has(path) ? 'ENOTDIR' : 'ENOENT', 'scandir', path);
      return names;
    });
  }

  realPath(path: string): Promise<string> {
    return this.status(path).then(() => path);
  }

  rename(from: string, to: string): Promise<void> {
    return this.soon(() => {
      const file = this.find(from, 'rename');
      this.stored.delete(from);
      this.stored.set(to, file);
    });
  }

  remove(path: string): Promise<void> {
    return this.soon(() => {
      if (!this.stored.delete(path)) throw systemError('ENOENT', 'unlink', path);
    });
  }

  private handleFor(file: Stored, access: 'read' | 'write'): OpenFile {
    const forbidden = access === 'read' ? 'write' : 'read';
    let open = true;
    let offset = 0;
    const use = <Result>(call: 'read' | 'write' | 'fstat' | 'fsync', work: () => Result): Promise<Result> =>
      this.soon(() => {
        if (!open || call === forbidden) throw systemError('EBADF', call);
        return work();
      });
    const read = (size: number, position?: number): Buffer => {
      const start = position ?? offset;
      const bytes = Buffer.from(file.bytes.peek(file.bytes.length).subarray(start, start + size));
      offset = start + bytes.length;
      return bytes;
    };
    const close = (): void => {
      if (open) this.openCount--;
      open = false;
    };
    this.openCount++;
    return {
      status: () => use('fstat', () => statusOf(file)),
      read: (size, position) => use('read', () => read(size, position)),
      write: (data) => use('write', () => this.append(file, data)),
      sync: () => use('fsync', () => {}),
      close: () => this.soon(close),
    };
  }

  private append(file: Stored, data: Buffer): void {
    let free = this.network.options.diskBytes ?? Infinity;
    for (const { bytes } of this.stored.values()) free -= bytes.length;
    file.bytes.push(Buffer.from(data.subarray(0, Math.max(0, free))));
    file.modified = this.wallClock();
    if (data.length > free) throw systemError('ENOSPC', 'write');
  }

  private create(path: string): Stored {
    const file = { bytes: new ByteQueue(), modified: this.wallClock() };
    this.stored.set(path, file);
    return file;
  }

  private find(path: string, call: string): Stored {
    const file = this.stored.get(path);
    if (!file) throw systemError('ENOENT', call, path);
    return file;
  }

  private namesIn(directory: string): string[] {
    const prefix = directory.endsWith('/') ? directory : `${directory}/`;
    const inside = this.paths().filter((path) => path.startsWith(prefix));
    return [...new Set(inside.map((path) => path.slice(prefix.length).split('/')[0]))];
  }

  /** Does the work on a later turn of the loop, as a thread pool would. */
  private soon<Result>(work: () => Result): Promise<Result> {
    const { loop, random, options } = this.network;
    return new Promise<void>((resolve) => loop.at(loop.now + random.delay(options.diskMs ?? 0), resolve)).then(work);
  }
}
