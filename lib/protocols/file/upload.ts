import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { spawn } from '../../async/coroutine.js';
import { asTransferError } from '../../errors/transfer-error.js';
import { abandonOnceOpen, openAtomically, openToAppend, type OutputFile } from '../../files/atomic-file.js';
import { FILE_READ_BYTES, filesOf, statusIfAny } from '../../files/files.js';

/** Replaces a file with the upload, all or nothing. A resumed upload is appended to the file itself. */
export function* upload(transfer: Transfer, path: string): Dialogue {
  const { resumeFrom } = transfer;
  const files = filesOf(transfer);
  /** The file, for as long as it would have to be abandoned. */
  let opened: Promise<OutputFile> | undefined;
  try {
    const offset = resumeFrom === 'auto' ? (yield* transfer.wait(spawn(statusIfAny(files, path))))?.size : resumeFrom;
    if (offset) transfer.upload!.seek(offset);
    opened = spawn(resumeFrom ? openToAppend(transfer, path) : openAtomically(transfer, path));
    const file = yield* transfer.wait(opened);
    yield* copy(transfer, file, path);
    yield* transfer.wait(file.commit(() => transfer.commit()));
    opened = undefined;
  } catch (error) {
    const abandoned = opened && abandonOnceOpen(opened);
    opened = undefined;
    if (abandoned) yield* transfer.wait(abandoned);
    throw asTransferError(error, Code.WriteError, `could not write "${path}"`);
  } finally {
    // A dialogue that is closed from outside cannot wait.
    if (opened) void abandonOnceOpen(opened);
  }
}

function* copy(transfer: Transfer, file: OutputFile, path: string): Dialogue {
  try {
    for (let piece; (piece = transfer.read(FILE_READ_BYTES)) !== null;) {
      if (piece === undefined) yield;
      else yield* transfer.wait(file.write(piece));
    }
  } catch (error) {
    throw asTransferError(error, Code.SendError, `could not write "${path}"`);
  }
}
