import { Code } from '../../../include-types/index.js';
import type {
  Connection,
  ConnectionNeeds,
  Dialogue,
  Protocol,
  RawChannel,
  Transfer,
} from '../../../include-types/index.js';
import { copyBody } from '../../dialogue/bytes.js';
import { callUser } from '../../dialogue/call-user.js';
import { bytesToSend, SendQueue } from '../../dialogue/send-queue.js';
import { TransferError } from '../../errors/transfer-error.js';

/** No ALPN, since the user chooses what to speak, and a key that no pooled connection has. */
const NEEDS: ConnectionNeeds = { reuseKey: 'connect-only' };

/** A handler that connects and logs in as `protocol` does, and then leaves the talking to the user. */
export function connectOnly(protocol: Protocol): Protocol {
  const { scheme, defaultPort } = protocol;
  if (protocol.connectionless) {
    const perform = (): never => {
      throw new TransferError(Code.UnsupportedProtocol, `connectOnly needs a connection, and ${scheme} has none`);
    };
    return { scheme, defaultPort, connectionless: true, perform };
  }
  // A multiplexer would take the connection for itself.
  const multiplexes = (transfer: Transfer): boolean => protocol.needs?.(transfer).mayMultiplex === true;
  return {
    scheme,
    defaultPort,
    secure: protocol.secure,
    needs: () => NEEDS,
    connect: (transfer, connection) => (multiplexes(transfer) ? undefined : protocol.connect?.(transfer, connection)),
    perform: relay,
  };
}

/** Sends what the user gives to the channel, and writes what arrives as the body, until either side closes. */
function* relay(transfer: Transfer, connection: Connection): Dialogue {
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
  const receiving = copyBody(transfer, connection);
  try {
    transfer.beginBody();
    callUser(transfer, 'onOpen', () => callbacks.onOpen(channel));
    for (;;) {
      const sent = sending.next().done;
      if (sent && closing) return;
      if (receiving.next().done) break;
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
