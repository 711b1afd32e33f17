import { Code, type ConnectedProtocol, type Dialogue } from '../../../../include-types/index.js';
import { loginNeeds, Sasl } from '../../../auth/sasl/sasl.js';
import { sendQuit } from '../../../dialogue/channel.js';
import { isUpload, refuseUnsupported } from '../../../dialogue/request.js';
import { ImapControl, ImapSession } from './control.js';
import { openSession, NATIVE_LOGINS } from './login.js';
import { appendMessage, fetchMessage } from './messages.js';
import { parseRequest, type ImapRequest } from './request.js';
import { astring, quoted } from './syntax.js';

const CHANGES_SELECTION = /^(?:SELECT|EXAMINE|CLOSE|UNSELECT)\b/i;
const FETCHES_SEVERAL = /^(?:UID )?FETCH \d+[:,]/i;

/** RFC 3501, with the URLs of RFC 5092. */
export const imap: ConnectedProtocol<ImapSession> = {
  scheme: 'imap',
  defaultPort: 143,
  prepare(transfer) {
    refuseUnsupported(transfer);
    transfer.state = parseRequest(transfer);
  },
  needs: (transfer) => loginNeeds(transfer, new Sasl(transfer, NATIVE_LOGINS)),
  connect(transfer, connection) {
    connection.session = new ImapSession(connection.id);
    return openSession(new ImapControl(transfer, connection));
  },
  *perform(transfer, connection) {
    const request = transfer.state as ImapRequest;
    transfer.safeToRetry = request.command === undefined;
    yield* act(new ImapControl(transfer, connection), request);
    connection.reusable = true;
  },
  disconnect(connection) {
    const tag = connection.session.nextTag();
    return sendQuit(connection, `${tag} LOGOUT`, new RegExp(`^${tag} `));
  },
};

function* act(control: ImapControl, request: ImapRequest): Dialogue {
  const { mailbox, messages, search, command } = request;
  if (isUpload(control.transfer)) return yield* appendMessage(control, request);
  if (!command && !messages && !search) return yield* list(control, `LIST ${quoted(mailbox)} *`, /^\* LIST /i);
  if (mailbox !== '') yield* select(control, request);
  if (command) yield* runCustom(control, command);
  else if (messages) yield* fetchMessage(control, request);
  else yield* list(control, `SEARCH ${search}`, /^\* E?SEARCH\b/i);
}

function* select(control: ImapControl, { mailbox, parameters: { UIDVALIDITY } }: ImapRequest): Dialogue {
  const { session } = control;
  if (session.selected?.mailbox !== mailbox) {
    let uidValidity: string | undefined;
    session.selected = undefined;
    yield* control.require(Code.LoginDenied, `SELECT ${astring(mailbox)}`, (line) => {
      uidValidity = /^\* OK \[UIDVALIDITY (\d+)\]/i.exec(line)?.[1] ?? uidValidity;
    });
    session.selected = { mailbox, uidValidity };
  }
  const actual = session.selected.uidValidity;
  if (UIDVALIDITY && actual && Number(UIDVALIDITY) !== Number(actual)) {
    throw control.refusal(Code.RemoteFileNotFound, `the mailbox's UIDVALIDITY is now ${actual}, not ${UIDVALIDITY}`);
  }
}

function runCustom(control: ImapControl, command: string): Dialogue {
  if (CHANGES_SELECTION.test(command)) control.session.selected = undefined;
  const silent = control.transfer.options.mail?.terse && FETCHES_SEVERAL.test(command);
  return list(control, command, silent ? undefined : /^/);
}

/** Runs a command, and makes the responses that match `wanted` the body. */
function list(control: ImapControl, command: string, wanted: RegExp | undefined): Dialogue {
  const { noBody } = control.transfer.options;
  return control.require(Code.QuoteError, command, (line) =>
    !noBody && wanted?.test(line) ? control.writeResponse(line) : undefined,
  );
}
