import { Code, type Connection, Defaults, type Dialogue, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { ByteQueue } from '../wire/byte-queue.js';

/** Traces a command, or the head of a request, and counts it in `requestBytes`. */
export function recordSent(transfer: Transfer, bytes: string | Buffer): void {
  transfer.trace?.('header-out', bytes);
  transfer.requestBytes += bytes.length;
}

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

/** Waits until the transfer wants more of the body and some has come. The buffer is lent; `null` is the close. */
export function* receiveBody(transfer: Transfer, connection: Connection): Dialogue<Buffer | null> {
  for (; ; yield) {
    const bytes = transfer.wantsBody() ? connection.receive() : undefined;
    if (bytes !== undefined) return bytes;
  }
}

/** Copies from a connection into the body: `size` bytes, or all until the close. */
export function* copyBody(transfer: Transfer, connection: Connection, size: number = Infinity): Dialogue {
  for (let left = size; left > 0;) {
    const bytes = yield* receiveBody(transfer, connection);
    if (bytes === null && size === Infinity) return;
    if (bytes === null) throw closedEarly(left);
    const piece = keepFirst(connection, bytes, left);
    left -= piece.length;
    transfer.write(piece);
  }
}

export function closedEarly(missing: number): TransferError {
  return new TransferError(Code.PartialFile, `the connection was closed with ${missing} bytes to come`);
}

/** Gives the first `size` of bytes just received, and puts the others back. */
function keepFirst(connection: Connection, bytes: Buffer, size: number): Buffer {
  if (bytes.length <= size) return bytes;
  // A copy, since putting bytes back may touch the buffer that they were lent from.
  const kept = Buffer.from(bytes.subarray(0, size));
  connection.unread(bytes.subarray(size));
  return kept;
}
