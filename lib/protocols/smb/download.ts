import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { reportFileInfo } from '../../dialogue/file-info.js';
import { resolveRange } from '../../dialogue/range.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { Piece, RemoteFile } from './remote-file.js';
import { PIECES_AHEAD } from './session.js';

export function* download(transfer: Transfer, file: RemoteFile): Dialogue {
  if (reportFileInfo(transfer, file.size, file.modified)) {
    const [start, end] = resolveRange(transfer, file.size).map((offset) => Math.min(offset, file.size));
    transfer.beginBody(end - start);
    yield* copy(transfer, file, start, end);
  } else if (transfer.options.noBody) {
    for (const [name, value] of transfer.headers) transfer.header?.(`${name}: ${value}\r\n`, 'header');
  }
  yield* file.close(Code.RecvError);
}

function* copy(transfer: Transfer, file: RemoteFile, start: number, end: number): Dialogue {
  const { session } = file;
  // A rate limit can only act between pieces.
  const pieceBytes = Math.min(session.readBytes, Math.ceil(transfer.options.maxReceiveRate || Infinity));
  /** Each with the offset at which the next begins. */
  const reads: { piece: Piece; until: number }[] = [];
  for (let written = start, asked = start; written < end;) {
    while (!transfer.wantsBody()) yield;
    while (asked < end && (reads.length === 0 || (reads.length < PIECES_AHEAD && session.credits > 0))) {
      const piece = yield* file.startRead(asked, Math.min(pieceBytes, end - asked));
      reads.push({ piece, until: (asked += piece.size) });
    }
    const { piece, until } = reads.shift()!;
    const bytes = yield* file.finishRead(piece);
    if (bytes.length === 0) {
      throw new TransferError(Code.PartialFile, `the file shrank while it was read, and ended at byte ${written}`);
    }
    transfer.write(bytes);
    written += bytes.length;
    if (written < until) reads.unshift({ piece: yield* file.startRead(written, until - written), until });
  }
}
