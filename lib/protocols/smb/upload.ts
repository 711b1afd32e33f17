import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { checkUploadOffset, readUpload } from '../../dialogue/upload.js';
import type { SmbFile } from './file.js';
import { PIECES_AHEAD } from './session.js';

export function* upload(transfer: Transfer, file: SmbFile): Dialogue {
  const { resumeFrom = 0 } = transfer;
  const start = resumeFrom === 'auto' ? file.size : resumeFrom;
  checkUploadOffset(start, file.size, 'server');
  if (start > 0) transfer.upload!.seek(start);
  yield* copy(transfer, file, start);
  yield* file.close(Code.UploadFailed);
}

function* copy(transfer: Transfer, file: SmbFile, offset: number): Dialogue {
  const writes: Dialogue[] = [];
  for (;;) {
    const data = yield* readUpload(transfer, Math.min(file.writeBytes, yield* file.allowance()));
    if (data.length === 0) break;
    writes.push(file.startWrite(offset, data));
    offset += data.length;
    if (writes.length === PIECES_AHEAD) yield* writes.shift()!;
  }
  for (const write of writes) yield* write;
}
