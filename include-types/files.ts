export interface FileStatus {
  readonly kind: 'file' | 'directory' | 'other';
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
  /** The permission bits, where the file system has them. */
  readonly permissions?: number;
}

export interface OpenFile {
  status(): Promise<FileStatus>;
  /** Up to `size` bytes from `position`, or from where the last read ended. Empty at the end. */
  read(size: number, position?: number): Promise<Buffer>;
  /** Writes all of `data`. */
  write(data: Buffer): Promise<void>;
  /** Resolves when what was written is on the disk. */
  sync(): Promise<void>;
  close(): Promise<void>;
}

/**
 * A platform's file system. A failure rejects with an `Error` whose `code` is the system's, such as `ENOENT`. A platform
 * whose loop is not Node's makes these promises, and those of `OpenFile`, with `directPromise`.
 */
export interface Files {
  /** `'create'` fails if the file exists; `'write'` empties it. `permissions` apply to a new file. */
  open(path: string, mode: 'read' | 'write' | 'append' | 'create', permissions?: number): Promise<OpenFile>;
  status(path: string): Promise<FileStatus>;
  /** The names in a directory. */
  list(path: string): Promise<string[]>;
  /** The path with its symbolic links followed. */
  realPath(path: string): Promise<string>;
  rename(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
  /** Holds a descriptor until the function that it returns is called. It throws as `open` rejects if there is none. */
  reserve?(): () => void;
}
