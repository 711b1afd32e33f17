import type { ConnectedProtocol, Connection, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { Authenticator } from '../../auth/http/authenticator.js';
import { checkReplyDeadline, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { checkNotResumed } from '../../dialogue/range.js';
import { hasBody } from '../../dialogue/request.js';
import { readWholeUpload } from '../../dialogue/upload.js';
import { RtspExchange } from './exchange.js';
import { checkRequest, methodOf, RECEIVE, requestHead, streamUriOf } from './request.js';
import { RtspMultiplexer } from './multiplexer.js';

const NEEDS = { mayMultiplex: true };
const IDEMPOTENT = ['OPTIONS', 'DESCRIBE', 'GET_PARAMETER', 'PAUSE', 'TEARDOWN'];

/** A transfer's state, which lasts through the requests of an authentication. */
class RtspState {
  readonly authenticator: Authenticator;
  /** The next CSeq, if the user chose the first. */
  private sequence: number | undefined;

  constructor(
    transfer: Transfer,
    readonly body: Buffer | undefined,
  ) {
    this.authenticator = new Authenticator(transfer);
    this.sequence = transfer.options.rtsp?.sequence;
  }

  takeSequence(): number | undefined {
    return this.sequence === undefined ? undefined : this.sequence++;
  }
}

/** RTSP 1.0 (RFC 2326). Each transfer is one request, and the transfers to a server share one connection. */
const rtsp: ConnectedProtocol<RtspMultiplexer> = {
  scheme: 'rtsp',
  defaultPort: 554,
  *prepare(transfer) {
    if (transfer.state instanceof RtspState) return;
    checkRequest(transfer);
    checkNotResumed(transfer, 'an RTSP response');
    // A request goes out in one piece, so that no other on the connection is sent in the middle of it.
    const body = hasBody(transfer) ? yield* readWholeUpload(transfer, 'the body of the request') : undefined;
    transfer.state = new RtspState(transfer, body);
  },
  needs: () => NEEDS,
  connect(_transfer, connection) {
    connection.session = new RtspMultiplexer(connection);
  },
  *perform(transfer, connection) {
    const multiplexer = connection.session;
    const exchange =
      methodOf(transfer) === RECEIVE ? new RtspExchange(transfer) : yield* sendRequest(transfer, connection);
    const deadline = replyDeadline(transfer);
    try {
      for (multiplexer.attach(exchange); !exchange.done; yield) {
        if (exchange.awaitsHead) checkReplyDeadline(transfer, deadline);
        // The multiplexer stops reading while a transfer is paused, and this one may just have been resumed.
        connection.wake();
      }
    } finally {
      multiplexer.detach(exchange);
    }
    exchange.finish();
  },
};

function* sendRequest(transfer: Transfer, connection: Connection<RtspMultiplexer>): Dialogue<RtspExchange> {
  const state = transfer.state as RtspState;
  const { authenticator, body } = state;
  const [method, uri] = [methodOf(transfer), streamUriOf(transfer)];
  const login = yield* authenticator.authorize({ connection, method, uri, hasBody: body !== undefined });
  const sequence = connection.session.nextSequence(state.takeSequence());
  const head = requestHead(transfer, sequence, login, body?.length);
  transfer.note({ method });
  transfer.safeToRetry = IDEMPOTENT.includes(method) || transfer.options.retryUnsafe === true;
  recordSent(transfer, head);
  connection.send(body ? Buffer.concat([Buffer.from(head, 'latin1'), body]) : head);
  return new RtspExchange(transfer, { sequence, authenticator });
}

export const rtspProtocols: readonly Protocol[] = [rtsp];
