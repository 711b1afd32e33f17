import { Code, type Connection, type Dialogue, type RawChannel, type Transfer } from '../../../include-types/index.js';
import { callUser } from '../../dialogue/call-user.js';
import { bytesToSend, SendQueue } from '../../dialogue/send-queue.js';
import { TransferError } from '../../errors/transfer-error.js';

/** Sends what the user gives to the channel, and writes what arrives as the body, until either side closes. */
export function* relay(transfer: Transfer, connection: Connection): Dialogue {
  const callbacks = transfer.options.connectOnly;
  if (transfer.upload) throw new TransferError(Code.BadFunctionArgument, 'connectOnly takes no body: use channel.send');
  if (typeof callbacks !== 'object') return yield* connection.finishSending();

  let closing = false;
  const queue = new SendQueue(transfer, () => callUser(transfer, 'onDrain', () => callbacks.onDrain?.(channel)));
  const channel: RawChannel = {
    send(data) {
      const bytes = bytesToSend(data);
      return queue.push(typeof data === 'string' ? bytes : Buffer.from(bytes));
    },
    get bufferedBytes() {
      return queue.length;
    },
    end: () => queue.seal(),
    close() {
      closing = true;
      queue.seal();
    },
  };

  const sending = sendAll(queue, connection);
  try {
    transfer.beginBody();
    callUser(transfer, 'onOpen', () => callbacks.onOpen(channel));
    for (;;) {
      const sent = sending.next().done;
      if (sent && closing) return;
      if (!receiveAvailable(transfer, connection)) break;
      yield;
    }
    // The server may have ended only its own direction, and still read.
    queue.seal();
    yield* sending;
  } finally {
    queue.seal();
  }
}

function* sendAll(queue: SendQueue, connection: Connection): Dialogue {
  while (!queue.flush(connection) || queue.open) yield;
  yield* connection.finishSending();
}

/** Returns whether more can come. */
function receiveAvailable(transfer: Transfer, connection: Connection): boolean {
  while (transfer.wantsBody()) {
    const bytes = connection.receive();
    if (!bytes) return bytes === undefined;
    transfer.write(bytes);
  }
  return true;
}
