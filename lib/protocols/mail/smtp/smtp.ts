import { Code, type ConnectedProtocol, type Dialogue, type Transfer } from '../../../../include-types/index.js';
import { loginNeeds, Sasl } from '../../../auth/sasl/sasl.js';
import { sendQuit } from '../../../dialogue/channel.js';
import { Control } from '../../../dialogue/control.js';
import { decodeUrlPart, isUpload, refuseUnsupported } from '../../../dialogue/request.js';
import { customCommand, misuse, verbOf } from '../request.js';
import { parseAddress } from './address.js';
import { openSession, type SmtpSession } from './login.js';
import { sendMessage, type Envelope } from './send.js';

interface SmtpRequest extends Envelope {
  /** The name to greet the server with. */
  readonly domain: string;
  readonly command: string | undefined;
}

const AMBIGUOUS = 553;

/** RFC 5321. With a body it sends mail; without, it asks about each recipient, or for help. */
export const smtp: ConnectedProtocol<SmtpSession> = {
  scheme: 'smtp',
  defaultPort: 25,
  prepare(transfer) {
    refuseUnsupported(transfer);
    transfer.state = parseRequest(transfer);
  },
  needs: (transfer) => loginNeeds(transfer, new Sasl(transfer)),
  *connect(transfer, connection) {
    connection.session = yield* openSession(new Control(transfer, connection), (transfer.state as SmtpRequest).domain);
  },
  *perform(transfer, connection) {
    const control = new Control(transfer, connection);
    const request = transfer.state as SmtpRequest;
    transfer.safeToRetry = request.command === undefined;
    if (isUpload(transfer)) yield* sendMessage(control, request);
    else yield* inquire(control, request);
    connection.reusable = true;
  },
  disconnect: (connection) => sendQuit(connection, 'QUIT'),
};

function parseRequest(transfer: Transfer): SmtpRequest {
  const { from = '', to = [], submitter } = transfer.options.mail ?? {};
  const domain = decodeUrlPart(transfer.target.path.slice(1), 'the path');
  if (isUpload(transfer) && to.length === 0) throw misuse('the message has no recipient (mail.to)');
  return {
    domain,
    command: customCommand(transfer),
    from: parseAddress(from, 'the sender'),
    to: to.map((address) => parseAddress(address, 'a recipient')),
    submitter: submitter === undefined ? undefined : parseAddress(submitter, 'the submitter'),
  };
}

function* inquire(control: Control<SmtpSession>, { command, to }: SmtpRequest): Dialogue {
  const { extensions } = control.session;
  if (to.length === 0) yield* ask(control, [command ?? 'HELP']);
  for (const { mailbox, international } of to) {
    const utf8 = extensions.has('SMTPUTF8') && (command === undefined ? international : verbOf(command) === 'EXPN');
    yield* ask(control, [command ?? 'VRFY', mailbox, utf8 ? 'SMTPUTF8' : undefined], AMBIGUOUS);
  }
}

/** Sends a command, whose reply is the body. */
function* ask(control: Control, words: (string | undefined)[], alsoFine?: number): Dialogue {
  const reply = yield* control.command(...words);
  if (!reply.positive && reply.code !== alsoFine) {
    throw control.refusal(Code.WeirdServerReply, `the server refused ${verbOf(words[0]!)}`, reply);
  }
  if (!control.transfer.options.noBody) yield* control.writeLine(reply.raw.join(''));
}
