import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { openAtomically, openToAppend, type OutputFile } from '../../files/atomic-file.js';
import { FILE_READ_BYTES, filesOf, statusIfAny } from '../../files/files.js';
import { Disk } from './disk.js';

/** Replaces a file with the upload, all or nothing. A resumed upload is appended to the file itself. */
export function* upload(transfer: Transfer, path: string): Dialogue {
  const { resumeFrom } = transfer;
  const files = filesOf(transfer);
  const disk = new Disk(transfer, Code.WriteError, `could not write "${path}"`);
  const offset = resumeFrom === 'auto' ? (yield* disk.wait(statusIfAny(files, path)))?.size : resumeFrom;
  if (offset) transfer.upload!.seek(offset);

  const opened = resumeFrom ? openToAppend(transfer, path) : openAtomically(transfer, path);
  const abandon = (): Promise<void> => opened.then((file) => file.abandon()).catch(() => {});
  let cutShort = true;
  try {
    yield* copy(transfer, disk, yield* disk.wait(opened));
    cutShort = false;
  } catch (error) {
    cutShort = false;
    yield* transfer.wait(abandon());
    throw error;
  } finally {
    // A dialogue that is closed from outside cannot wait.
    if (cutShort) void abandon();
  }
}

function* copy(transfer: Transfer, disk: Disk, file: OutputFile): Dialogue {
  for (let piece; (piece = transfer.read(FILE_READ_BYTES)) !== null;) {
    if (piece === undefined) yield;
    else yield* disk.wait(file.write(piece), Code.SendError);
  }
  yield* disk.wait(file.commit(() => transfer.commit()));
}
