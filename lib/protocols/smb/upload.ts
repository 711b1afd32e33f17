import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { readUpload } from '../../dialogue/bytes.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { Piece, RemoteFile } from './remote-file.js';
import { PIECES_AHEAD } from './session.js';

export function* upload(transfer: Transfer, file: RemoteFile): Dialogue {
  const { resumeFrom = 0 } = transfer;
  const start = resumeFrom === 'auto' ? file.size : resumeFrom;
  if (start > file.size) {
    throw new TransferError(Code.BadDownloadResume, `cannot go on at byte ${start}: the server has ${file.size} bytes`);
  }
  if (start > 0) transfer.upload!.seek(start);
  yield* copy(transfer, file, start);
  yield* file.close(Code.UploadFailed);
}

function* copy(transfer: Transfer, file: RemoteFile, offset: number): Dialogue {
  const { session } = file;
  // Under a rate limit, a whole piece could take minutes to gather.
  const pieceBytes = Math.min(session.writeBytes, Math.ceil(transfer.options.maxSendRate || Infinity));
  const writes: Piece[] = [];
  for (;;) {
    const data = yield* readUpload(transfer, Math.min(pieceBytes, yield* session.allowance(transfer)));
    if (data.length === 0) break;
    writes.push(file.startWrite(offset, data));
    offset += data.length;
    if (writes.length === PIECES_AHEAD) yield* file.finishWrite(writes.shift()!);
  }
  for (const piece of writes) yield* file.finishWrite(piece);
}
