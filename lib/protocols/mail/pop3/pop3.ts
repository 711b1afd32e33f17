import { Code, type ConnectedProtocol, type Transfer } from '../../../../include-types/index.js';
import { loginNeeds, Sasl } from '../../../auth/sasl/sasl.js';
import { sendQuit } from '../../../dialogue/channel.js';
import { decodeUrlPart, isUpload, refuseUnsupported } from '../../../dialogue/request.js';
import { customCommand, misuse, verbOf } from '../request.js';
import { Pop3Control } from './control.js';
import { openSession, NATIVE_LOGINS } from './login.js';

const ONE_LINE_REPLY = /^(?:(?:APOP|DELE|NOOP|PASS|QUIT|RSET|STAT|STLS|USER|UTF8)\b|(?:LIST|UIDL) +\S)/i;
const BLOCK_REPLY = /^(?:CAPA|LIST|RETR|TOP|UIDL)\b/i;

/** RFC 1939. The path is the number of a message to retrieve; without one, it lists them. */
export const pop3: ConnectedProtocol = {
  scheme: 'pop3',
  defaultPort: 110,
  prepare(transfer) {
    refuseUnsupported(transfer);
    transfer.state = commandFor(transfer);
  },
  needs: (transfer) => loginNeeds(transfer, new Sasl(transfer, NATIVE_LOGINS)),
  connect: (transfer, connection) => openSession(new Pop3Control(transfer, connection)),
  *perform(transfer, connection) {
    const control = new Pop3Control(transfer, connection);
    const command = transfer.state as string;
    const { noBody, mail } = transfer.options;
    transfer.safeToRetry = customCommand(transfer) === undefined;
    const reply = yield* control.command(command);
    if (!reply.positive) throw control.refusal(Code.WeirdServerReply, `the server refused ${verbOf(command)}`, reply);
    // For a command that is not known here, `noBody` means that the reply has only one line.
    if (!ONE_LINE_REPLY.test(command) && (!noBody || BLOCK_REPLY.test(command))) yield* control.writeBlock();
    else if (!noBody && !mail?.terse) yield* control.writeLine(`${reply.text}\r\n`);
    connection.reusable = true;
  },
  disconnect: (connection) => sendQuit(connection, 'QUIT'),
};

function commandFor(transfer: Transfer): string {
  const message = decodeUrlPart(transfer.target.path.slice(1), 'the path');
  if (isUpload(transfer)) throw misuse('POP3 cannot send a body');
  const command = customCommand(transfer) ?? (message === '' || transfer.options.listOnly ? 'LIST' : 'RETR');
  return message === '' ? command : `${command} ${message}`;
}
