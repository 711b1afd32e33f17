import { Code, Defaults } from '../../include-types/index.js';
import type { Connection, Dialogue, Outgoing, Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { ByteQueue } from '../wire/byte-queue.js';
import { PieceSize } from './piece-size.js';

/** Sends the whole upload, each piece through `encode` if given, and waits until it has gone. */
export function* sendUpload(
  transfer: Transfer,
  connection: Connection,
  encode?: (piece: Buffer) => Outgoing,
): Dialogue {
  const size = encode ? undefined : new PieceSize(transfer, connection);
  for (;;) {
    while (!connection.writable()) yield;
    const piece = size ? size.read(transfer) : transfer.read();
    if (piece === null) return;
    if (piece === undefined) yield;
    else connection.send(encode ? encode(piece) : piece);
  }
}

/** Sends an upload whose size the server was told. It would read bytes past that as commands, so none is sent. */
export function* sendSizedUpload(transfer: Transfer, connection: Connection, size: number): Dialogue {
  let left = size;
  yield* sendUpload(transfer, connection, (piece) => {
    if ((left -= piece.length) < 0) throw sizeChanged(size);
    return piece;
  });
  if (left > 0) throw sizeChanged(size);
}

export function sizeChanged(size: number): TransferError {
  return new TransferError(Code.ReadError, `the body no longer has its size of ${size} bytes`);
}

/** The next `size` bytes of the upload, or fewer at its end. */
export function* readUpload(transfer: Transfer, size: number): Dialogue<Buffer> {
  const pieces = new ByteQueue();
  for (let piece; pieces.length < size && (piece = transfer.read(size - pieces.length)) !== null;) {
    if (piece === undefined) yield;
    else pieces.push(piece);
  }
  return pieces.take();
}

/** Reads all of the upload into memory. `what` names it in the error for one that is too large. */
export function* readWholeUpload(transfer: Transfer, what: string): Dialogue<Buffer> {
  const limit = Defaults.maxBodyBytesInMemory;
  const whole = yield* readUpload(transfer, limit + 1);
  if (whole.length > limit) throw new TransferError(Code.TooLarge, `${what} is over ${limit} bytes`);
  return whole;
}

/** Refuses to resume an upload at an `offset` past the `size` that the server, or the body, has. */
export function checkUploadOffset(offset: number, size: number, holder: 'server' | 'body'): void {
  if (offset <= size) return;
  throw new TransferError(Code.BadDownloadResume, `cannot go on at byte ${offset}: the ${holder} has ${size} bytes`);
}
