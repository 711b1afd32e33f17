import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { reportFileInfo } from '../../dialogue/file-info.js';
import { resolveRange } from '../../dialogue/range.js';
import { copyWithReadAhead } from '../../dialogue/read-ahead.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { SmbFile } from './file.js';

export function* download(transfer: Transfer, file: SmbFile): Dialogue {
  if (reportFileInfo(transfer, file.size, file.modified)) {
    const [start, end] = resolveRange(transfer, file.size).map((offset) => Math.min(offset, file.size));
    transfer.beginBody(end - start);
    const reached = yield* copyWithReadAhead(transfer, file, start, end);
    if (reached < end) {
      throw new TransferError(Code.PartialFile, `the file shrank while it was read, and ended at byte ${reached}`);
    }
  } else if (transfer.options.noBody) {
    for (const [name, value] of transfer.headers) transfer.header?.(`${name}: ${value}\r\n`, 'header');
  }
  yield* file.close(Code.RecvError);
}
