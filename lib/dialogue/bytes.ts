import { Code, Defaults } from '../../include-types/index.js';
import type { Connection, Dialogue, Outgoing, Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { ByteQueue } from '../wire/byte-queue.js';

/** When a reply that is asked for now is overdue. */
export function replyDeadline(transfer: Transfer): number {
  return transfer.now + (replyTimeout(transfer) || Infinity);
}

/** Call before each `yield` that waits for a reply: it throws once the reply is overdue, and books the wake-up for that. */
export function checkReplyDeadline(transfer: Transfer, deadline: number): void {
  if (deadline === Infinity || !transfer.missed(deadline)) return;
  throw new TransferError(Code.OperationTimedOut, `no reply came within ${replyTimeout(transfer)} ms (replyTimeoutMs)`);
}

function replyTimeout(transfer: Transfer): number {
  return transfer.options.replyTimeoutMs ?? Defaults.replyTimeoutMs;
}

/**
 * The next `size` bytes, the caller's to keep. The caller bounds a size that the peer named. A close before then
 * fails with `closedCode`. The deadline is `replyTimeoutMs` from now, unless one is given; `Infinity` is none.
 */
export function* receiveExactly(
  transfer: Transfer,
  connection: Connection,
  size: number,
  { closedCode = Code.RecvError, deadline = replyDeadline(transfer) }: { closedCode?: Code; deadline?: number } = {},
): Dialogue<Buffer> {
  const pieces = new ByteQueue();
  while (pieces.length < size) {
    const bytes = connection.receive();
    if (bytes === null) throw new TransferError(closedCode, 'the connection was closed before the reply was complete');
    if (bytes === undefined) {
      checkReplyDeadline(transfer, deadline);
      yield;
    } else pieces.pushCopy(keepFirst(connection, bytes, size - pieces.length));
  }
  return pieces.take();
}

/**
 * Copies from a connection into the body: `size` bytes, or all until the close. Gives the count.
 * A close before `size` is `Code.PartialFile`.
 */
export function* copyBody(transfer: Transfer, connection: Connection, size: number = Infinity): Dialogue<number> {
  let copied = 0;
  while (copied < size) {
    const bytes = transfer.wantsBody() ? connection.receive() : undefined;
    if (bytes === undefined) yield;
    else if (bytes !== null) {
      const piece = keepFirst(connection, bytes, size - copied);
      copied += piece.length;
      transfer.write(piece);
    } else if (size === Infinity) break;
    else throw new TransferError(Code.PartialFile, `the connection was closed with ${size - copied} bytes to come`);
  }
  return copied;
}

/** Gives the first `size` of bytes just received, and puts the others back. */
export function keepFirst(connection: Connection, bytes: Buffer, size: number): Buffer {
  if (bytes.length <= size) return bytes;
  // A copy, since putting bytes back may touch the buffer that they were lent from.
  const kept = Buffer.from(bytes.subarray(0, size));
  connection.unread(bytes.subarray(size));
  return kept;
}

/** Sends the whole upload, each piece through `encode` if given, and waits until it has gone. Gives the count read. */
export function* sendUpload(
  transfer: Transfer,
  connection: Connection,
  encode?: (piece: Buffer) => Outgoing,
): Dialogue<number> {
  let count = 0;
  for (;;) {
    const piece = connection.writable() ? transfer.read() : undefined;
    if (piece === null) return count;
    if (piece === undefined) yield;
    else {
      count += piece.length;
      connection.send(encode ? encode(piece) : piece);
    }
  }
}

/** Sends an upload whose size the server was told. It would read bytes past that as commands, so none is sent. */
export function* sendSizedUpload(transfer: Transfer, connection: Connection, size: number): Dialogue {
  const resized = (): Error => new TransferError(Code.ReadError, `the body no longer has its size of ${size} bytes`);
  let left = size;
  yield* sendUpload(transfer, connection, (piece) => {
    if ((left -= piece.length) < 0) throw resized();
    return piece;
  });
  if (left > 0) throw resized();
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

/** Has `announce` tell the server the upload's size, then sends it. One of unknown size is read into memory first. */
export function* sendWithSize(transfer: Transfer, connection: Connection, announce: (size: number) => void): Dialogue {
  const size = transfer.upload?.size;
  if (size !== undefined) {
    announce(size);
    return yield* sendSizedUpload(transfer, connection, size);
  }
  const limit = Defaults.maxBodyBytesInMemory;
  const whole = yield* readUpload(transfer, limit + 1);
  if (whole.length > limit) throw new TransferError(Code.TooLarge, `a body of unknown size is over ${limit} bytes`);
  announce(whole.length);
  connection.send(whole);
  while (!connection.writable()) yield;
}
