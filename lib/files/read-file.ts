import { Code } from '../../include-types/index.js';
import { filesOf, type FileUser } from './files.js';
import { TransferError } from '../errors/transfer-error.js';

const PIECE_BYTES = 256 * 1024;

/** Reads to the end without asking for a size, so that a pipe will do. */
export async function readWholeFile(user: FileUser, path: string, mostBytes: number): Promise<Buffer> {
  const file = await filesOf(user).open(path, 'read');
  try {
    const pieces: Buffer[] = [];
    let size = 0;
    for (let piece; (piece = await file.read(PIECE_BYTES)).length > 0;) {
      size += piece.length;
      if (size > mostBytes) throw new TransferError(Code.TooLarge, `it is larger than ${mostBytes} bytes`);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  } finally {
    await file.close();
  }
}
