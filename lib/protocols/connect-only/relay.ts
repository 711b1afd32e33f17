import { Code, type Connection, type Dialogue, type RawChannel, type Transfer } from '../../../include-types/index.js';
import { bytesToSend, callUser, Outbox } from '../../dialogue/outbox.js';
import { TransferError } from '../../errors/transfer-error.js';

/** Sends what the user gives to the channel, and writes what arrives as the body, until either side closes. */
export function* relay(transfer: Transfer, connection: Connection): Dialogue {
  const callbacks = transfer.options.connectOnly;
  if (transfer.upload) throw new TransferError(Code.BadFunctionArgument, 'connectOnly takes no body: use channel.send');
  if (typeof callbacks !== 'object') return yield* connection.finishSending();

  let closing = false;
  const outbox = new Outbox(transfer, () => callUser(transfer, 'onDrain', () => callbacks.onDrain?.(channel)));
  const channel: RawChannel = {
    send(data) {
      const bytes = bytesToSend(data);
      return outbox.push(typeof data === 'string' ? bytes : Buffer.from(bytes));
    },
    get bufferedBytes() {
      return outbox.length;
    },
    end: () => outbox.seal(),
    close() {
      closing = true;
      outbox.seal();
    },
  };

  const sending = sendAll(outbox, connection);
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
    outbox.seal();
    yield* sending;
  } finally {
    outbox.seal();
  }
}

function* sendAll(outbox: Outbox, connection: Connection): Dialogue {
  while (!outbox.flush(connection) || outbox.open) yield;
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
