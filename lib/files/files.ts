import { Code, type Files, type FileStatus, type Platform } from '../../include-types/index.js';
import { awaited, type Coroutine } from '../async/coroutine.js';
import { systemCode, TransferError } from '../errors/transfer-error.js';

/** How much of a file is read at once. Each read is a trip to the thread pool. */
export const FILE_READ_BYTES = 256 * 1024;

/** Whoever uses files. A transfer has its own view of the platform's, which waits for a descriptor. */
export interface FileUser {
  readonly platform: Platform;
  readonly files?: Files;
}

export function filesOf({ platform, files = platform.files }: FileUser): Files {
  if (!files) throw new TransferError(Code.NotBuiltIn, 'this platform has no file system');
  return files;
}

/** `undefined` if there is no such file. */
export function* statusIfAny(files: Files, path: string): Coroutine<FileStatus | undefined> {
  try {
    return yield* awaited(files.status(path));
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function homeFolder(platform: Platform): string | undefined {
  return platform.environment('HOME') || platform.environment('USERPROFILE');
}

/** Where the last part of a path starts. */
export function baseNameStart(path: string): number {
  return Math.max(path.lastIndexOf('/'), process.platform === 'win32' ? path.lastIndexOf('\\') : -1) + 1;
}
