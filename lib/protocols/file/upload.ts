import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { openAtomically, openInPlace, type OutputFile } from '../../body/atomic-file.js';
import { FILE_READ_BYTES, filesOf, statusIfAny } from '../../body/files.js';
import { Disk } from './disk.js';

/** Replaces a file with the upload, all or nothing. A resumed upload is appended to the file itself. */
export function* upload(transfer: Transfer, path: string): Dialogue {
  const { platform, resumeFrom } = transfer;
  const files = filesOf(platform);
  const disk = new Disk(transfer, Code.WriteError, `could not write "${path}"`);
  const offset = resumeFrom === 'auto' ? (yield* disk.wait(statusIfAny(files, path)))?.size : resumeFrom;
  if (offset) transfer.upload!.seek(offset);

  const opened = resumeFrom ? openInPlace(files, path, 'append') : openAtomically(platform, path);
  let released: Promise<void> | undefined;
  const abandon = (): Promise<void> => (released ??= disk.release(opened, (file) => file.abandon()));
  try {
    yield* copy(transfer, disk, yield* disk.wait(opened));
    released = Promise.resolve();
  } catch (error) {
    yield* transfer.wait(abandon());
    throw error;
  } finally {
    void abandon();
  }
}

function* copy(transfer: Transfer, disk: Disk, file: OutputFile): Dialogue {
  for (let piece; (piece = transfer.read(FILE_READ_BYTES)) !== null;) {
    if (piece === undefined) yield;
    else yield* disk.wait(file.write(piece), Code.SendError);
  }
  yield* disk.wait(file.commit());
}
