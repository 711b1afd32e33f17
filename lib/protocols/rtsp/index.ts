import type { ConnectedProtocol, Connection, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { Authenticator } from '../../auth/http/authenticator.js';
import { checkReplyDeadline, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { checkNotResumed } from '../../dialogue/range.js';
import { readWholeUpload } from '../../dialogue/upload.js';
import { Call } from './call.js';
import { checkRequest, isRepeatable, methodOf, RECEIVE, requestHead, streamUriOf } from './request.js';
import { Switchboard } from './switchboard.js';

const NEEDS = { mayMultiplex: true };

/** What lasts through the rounds of a login. */
class Memory {
  readonly authenticator: Authenticator;
  /** The next CSeq, if the user chose the first. */
  sequence: number | undefined;
  body: Buffer | undefined = undefined;

  constructor(transfer: Transfer) {
    this.authenticator = new Authenticator(transfer);
    this.sequence = transfer.options.rtsp?.sequence;
  }
}

/** RTSP 1.0 (RFC 2326). Each transfer is one request, and the transfers to a server share one connection. */
const rtsp: ConnectedProtocol<Switchboard> = {
  scheme: 'rtsp',
  defaultPort: 554,
  *prepare(transfer) {
    if (transfer.state instanceof Memory) return;
    checkRequest(transfer);
    checkNotResumed(transfer, 'an RTSP response');
    const memory = (transfer.state = new Memory(transfer));
    // A request goes out in one piece, so that no other on the connection is sent in the middle of it.
    if (transfer.upload) memory.body = yield* readWholeUpload(transfer, 'the body of the request');
  },
  needs: () => NEEDS,
  connect(_transfer, connection) {
    connection.session = new Switchboard(connection);
    return undefined;
  },
  *perform(transfer, connection) {
    const switchboard = connection.session;
    const call = methodOf(transfer) === RECEIVE ? new Call(transfer) : yield* sendRequest(transfer, connection);
    const deadline = replyDeadline(transfer);
    try {
      for (switchboard.attach(call); !call.over; yield) {
        if (call.awaitsHead) checkReplyDeadline(transfer, deadline);
        // The transfer may have been resumed, and the connection stands still while it is paused.
        connection.wake();
      }
    } finally {
      switchboard.detach(call);
    }
    call.conclude();
  },
};

function* sendRequest(transfer: Transfer, connection: Connection<Switchboard>): Dialogue<Call> {
  const memory = transfer.state as Memory;
  const { authenticator, body } = memory;
  const [method, uri] = [methodOf(transfer), streamUriOf(transfer)];
  const login = yield* authenticator.authorize({ connection, method, uri, hasBody: body !== undefined });
  const sequence = connection.session.nextSequence(memory.sequence);
  if (memory.sequence !== undefined) memory.sequence++;
  const head = requestHead(transfer, sequence, login, body?.length);
  transfer.note({ method });
  transfer.safeToRetry = isRepeatable(method) || transfer.options.retryUnsafe === true;
  recordSent(transfer, head);
  connection.send(body ? Buffer.concat([Buffer.from(head, 'latin1'), body]) : head);
  return new Call(transfer, { sequence, authenticator });
}

export const rtspProtocols: readonly Protocol[] = [rtsp];
