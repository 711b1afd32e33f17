import { Code } from '../../include-types/index.js';
import { awaited, spawn, type Coroutine } from '../async/coroutine.js';
import { TransferError } from '../errors/transfer-error.js';
import { FILE_READ_BYTES, filesOf, type FileUser } from './files.js';

/** Reads to the end without asking for a size, so that a pipe will do. */
export function readWholeFile(user: FileUser, path: string, mostBytes: number): Promise<Buffer> {
  return spawn(read(user, path, mostBytes));
}

function* read(user: FileUser, path: string, mostBytes: number): Coroutine<Buffer> {
  const file = yield* awaited(filesOf(user).open(path, 'read'));
  try {
    const pieces: Buffer[] = [];
    let size = 0;
    for (let piece; (piece = yield* awaited(file.read(FILE_READ_BYTES))).length > 0;) {
      size += piece.length;
      if (size > mostBytes) throw new TransferError(Code.TooLarge, `it is larger than ${mostBytes} bytes`);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  } finally {
    yield* awaited(file.close());
  }
}
