import type { Files, OpenFile, Platform } from '../../include-types/index.js';
import { ignore } from '../async/promises.js';
import { baseNameStart, filesOf, statusIfAny, type FileUser } from './files.js';

/** A file being written. It gets `commit`, or `abandon`, which may also come during or after a `commit`. */
export interface OutputFile {
  write(data: Buffer): Promise<void>;
  /** `mayReplace` is asked at the last moment before a rename. If it says no, this rejects and the old file stays. */
  commit(mayReplace?: () => boolean): Promise<void>;
  /** May be called while a write is under way. It never rejects, and never waits for a pipe or a sync. */
  abandon(): Promise<void>;
}

/** Names for a descriptor of this process. Whoever opened it would not see a new file put in the place of its own. */
const DESCRIPTOR_PATH = /^\/(dev\/(stdout|stderr|fd\/\d+)|proc\/[^/]+\/fd\/\d+)$/;

/**
 * Writes under a temporary name, which `commit` syncs and renames, so that `path` has the old content or all of the
 * new, whatever happens. A symbolic link is followed. A device or a pipe cannot be replaced, and is written to.
 * Without `permissions`, the file keeps those of the one it replaces. Failures are the system's own errors.
 */
export async function openAtomically(user: FileUser, path: string, permissions?: number): Promise<OutputFile> {
  const files = filesOf(user);
  const old = await statusIfAny(files, path);
  if (old && (old.kind !== 'file' || DESCRIPTOR_PATH.test(path))) return openDevice(files, path);
  const target = old ? await files.realPath(path) : path;
  const temporary = temporaryName(target, user.platform);
  const file = await files.open(temporary, 'create', permissions ?? old?.permissions);
  const output = writingTo(Promise.resolve(file));
  let syncing: Promise<void> | undefined;
  return {
    write: output.write,
    async commit(mayReplace) {
      await (syncing = file.sync()).finally(() => (syncing = undefined));
      await output.commit();
      if (mayReplace?.() === false) throw new Error('the transfer was cut short');
      await files.rename(temporary, target);
    },
    async abandon() {
      if (syncing) void syncing.then(output.abandon, output.abandon);
      else await output.abandon();
      await files.remove(temporary).catch(ignore);
    },
  };
}

/** Replaces a file in one step, as `openAtomically` does. */
export async function writeFileAtomically(
  user: FileUser,
  path: string,
  data: Buffer,
  permissions?: number,
): Promise<void> {
  const file = await openAtomically(user, path, permissions);
  try {
    await file.write(data);
    await file.commit();
  } catch (error) {
    await file.abandon();
    throw error;
  }
}

/** Writes behind what `path` has. What was written stays, also after `abandon`. */
export async function openToAppend(user: FileUser, path: string): Promise<OutputFile> {
  const files = filesOf(user);
  const old = await statusIfAny(files, path);
  if (old && old.kind !== 'file') return openDevice(files, path);
  return writingTo(Promise.resolve(await files.open(path, 'append')));
}

/** Opening a pipe, and writing to it, takes until someone reads it, which may be never. */
function openDevice(files: Files, path: string): OutputFile {
  const output = writingTo(files.open(path, 'append'));
  return { ...output, abandon: async () => void output.abandon() };
}

function writingTo(opened: Promise<OpenFile>): OutputFile {
  let lastWrite = opened.then(ignore, ignore);
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => (closed ??= opened.then((file) => file.close()));
  return {
    write: (data) => (lastWrite = opened.then((file) => file.write(data))),
    commit: close,
    abandon: () => lastWrite.then(close, close).catch(ignore),
  };
}

/** In the same folder, since a rename cannot cross file systems, and short enough for any of them. */
function temporaryName(path: string, platform: Platform): string {
  const start = baseNameStart(path);
  const name = [...path.slice(start)].slice(0, 40).join('');
  return `${path.slice(0, start)}.${name}.${platform.random(6).toString('hex')}.tmp`;
}
