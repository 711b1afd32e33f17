import type { Stats } from 'node:fs';
import type * as Promises from 'node:fs/promises';
import type { Files, FileStatus, OpenFile } from '../../../include-types/index.js';
import { systemPath } from '../../files/system-path.js';
import { textOf } from '../../wire/byte-text.js';

const FLAGS = { read: 'r', write: 'w', append: 'a', create: 'wx' } as const;

const fs = (): typeof Promises => process.getBuiltinModule('node:fs/promises');

export const nodeFiles: Files = {
  open: async (path, mode, permissions) => openFile(await fs().open(systemPath(path), FLAGS[mode], permissions)),
  status: async (path) => statusOf(await fs().stat(systemPath(path))),
  list: async (path) => (await fs().readdir(systemPath(path), 'buffer')).map(textOf),
  realPath: async (path) => textOf(await fs().realpath(systemPath(path), 'buffer')),
  rename: (from, to) => fs().rename(systemPath(from), systemPath(to)),
  remove: (path) => fs().unlink(systemPath(path)),
  reserve() {
    const { openSync, closeSync } = process.getBuiltinModule('node:fs');
    const descriptor = openSync(process.platform === 'win32' ? '\\\\.\\nul' : '/dev/null', 'r');
    return () => closeSync(descriptor);
  },
};

function openFile(handle: Promises.FileHandle): OpenFile {
  return {
    status: async () => statusOf(await handle.stat()),
    async read(size, position) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, position ?? null);
      return buffer.subarray(0, bytesRead);
    },
    async write(data) {
      for (let at = 0; at < data.length;) at += (await handle.write(data, at)).bytesWritten;
    },
    sync: () => handle.datasync(),
    close: () => handle.close(),
  };
}

function statusOf(stats: Stats): FileStatus {
  const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : 'other';
  return { kind, size: stats.size, modified: stats.mtimeMs, permissions: stats.mode & 0o777 };
}
