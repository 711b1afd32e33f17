import type { Files, Platform } from '../../include-types/index.js';
import { awaited, chain, type Coroutine } from '../async/coroutine.js';
import { ignore, whenSettled } from '../async/promises.js';
import { FileHandle } from './file-handle.js';
import { baseNameStart, filesOf, statusIfAny, type FileUser } from './files.js';

/** A file being written. It gets `commit`, or `abandon`, which may also come during or after a `commit`. */
export interface OutputFile {
  write(data: Buffer): Promise<void>;
  /** `mayReplace` is asked at the last moment before a rename. If it says no, this rejects and the old file stays. */
  commit(mayReplace?: () => boolean): Promise<void>;
  /** May be called while a write is under way. It never rejects, and never waits for a pipe or a sync. */
  abandon(): Promise<void> | void;
}

/** Names for a descriptor of this process. Whoever opened it would not see a new file put in the place of its own. */
const DESCRIPTOR_PATH = /^\/(dev\/(stdout|stderr|fd\/\d+)|proc\/[^/]+\/fd\/\d+)$/;

/**
 * Writes under a temporary name, which `commit` syncs and renames, so that `path` has the old content or all of the
 * new, whatever happens. A symbolic link is followed. A device or a pipe cannot be replaced, and is written to.
 * Without `permissions`, the file keeps those of the one it replaces. Failures are the system's own errors.
 */
export function* openAtomically(user: FileUser, path: string, permissions?: number): Coroutine<OutputFile> {
  const files = filesOf(user);
  const old = yield* statusIfAny(files, path);
  if (old && (old.kind !== 'file' || DESCRIPTOR_PATH.test(path))) return openDevice(files, path);
  const target = old ? yield* awaited(files.realPath(path)) : path;
  const temporary = temporaryName(target, user.platform);
  const handle = new FileHandle(yield* awaited(files.open(temporary, 'create', permissions ?? old?.permissions)));
  let syncing = false;
  const endSync = (): void => void (syncing = false);

  function commit(mayReplace?: () => boolean): Promise<void> {
    syncing = true;
    const synced = handle.use((file) => file.sync());
    whenSettled(synced, endSync, endSync);
    const closed = chain(synced, () => handle.close());
    return chain(closed, () => {
      if (mayReplace?.() === false) throw new Error('the transfer was cut short');
      return files.rename(temporary, target);
    });
  }

  function abandon(): Promise<void> {
    const closed = handle.close();
    const remove = (): Promise<void> => chain(files.remove(temporary), ignore, ignore);
    return syncing ? remove() : chain(closed, remove, remove);
  }

  return { ...writingTo(handle), commit, abandon };
}

/** Replaces a file in one step, as `openAtomically` does. */
export function* writeFileAtomically(user: FileUser, path: string, data: Buffer, permissions?: number): Coroutine {
  const file = yield* openAtomically(user, path, permissions);
  try {
    yield* awaited(file.write(data));
    yield* awaited(file.commit());
  } catch (error) {
    yield* awaited(file.abandon());
    throw error;
  }
}

/** Writes behind what `path` has. What was written stays, also after `abandon`. */
export function* openToAppend(user: FileUser, path: string): Coroutine<OutputFile> {
  const files = filesOf(user);
  const old = yield* statusIfAny(files, path);
  if (old && old.kind !== 'file') return openDevice(files, path);
  return writingTo(new FileHandle(yield* awaited(files.open(path, 'append'))));
}

/** Abandons a file that may still be opening, or may have failed to. It never rejects. */
export function abandonOnceOpen(opened: Promise<OutputFile>): Promise<void> {
  return chain(opened, (file) => file.abandon(), ignore);
}

/** Opening a pipe, and writing to it, takes until someone reads it, which may be never. */
function openDevice(files: Files, path: string): OutputFile {
  const handle = new FileHandle(files.open(path, 'append'));
  return { ...writingTo(handle), abandon: () => void handle.close() };
}

function writingTo(handle: FileHandle): OutputFile {
  return {
    write: (data) => handle.use((file) => file.write(data)),
    commit: () => handle.close(),
    abandon: () => chain(handle.close(), ignore, ignore),
  };
}

/** In the same folder, since a rename cannot cross file systems, and short enough for any of them. */
function temporaryName(path: string, platform: Platform): string {
  const start = baseNameStart(path);
  const name = [...path.slice(start)].slice(0, 40).join('');
  return `${path.slice(0, start)}.${name}.${platform.random(6).toString('hex')}.tmp`;
}
