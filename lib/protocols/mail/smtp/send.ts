import { Code, type Dialogue } from '../../../../include-types/index.js';
import type { Control } from '../../../dialogue/control.js';
import { sendUpload } from '../../../dialogue/upload.js';
import { printable } from '../../../wire/byte-text.js';
import { DotStuffer } from '../dots.js';
import type { MailAddress } from './address.js';
import type { SmtpSession } from './login.js';

export interface Envelope {
  readonly from: MailAddress;
  readonly to: readonly MailAddress[];
  readonly submitter: MailAddress | undefined;
}

const START_INPUT = 354;

/** One mail transaction (RFC 5321, 3.3). If it is cut short the closing dot is never sent, so nothing is delivered. */
export function* sendMessage(control: Control<SmtpSession>, envelope: Envelope): Dialogue {
  const { transfer, connection, session } = control;
  if (session.inTransaction) yield* control.command('RSET');
  const parameters = mailParameters(session, envelope, transfer.upload?.size);
  let reply = yield* control.command(`MAIL FROM:${envelope.from.path}`, ...parameters);
  session.inTransaction = reply.positive;
  if (!reply.positive) throw control.refusal(Code.SendError, 'the server refused the sender or the size', reply);

  yield* nameRecipients(control, envelope.to);
  reply = yield* control.command('DATA');
  if (reply.code !== START_INPUT) throw control.refusal(Code.SendError, 'the server refused DATA', reply);

  const stuffer = new DotStuffer();
  yield* sendUpload(transfer, connection, (piece) => stuffer.encode(piece));
  connection.send(stuffer.end());
  reply = yield* control.reply();
  session.inTransaction = false;
  if (!reply.positive) throw control.refusal(Code.WeirdServerReply, 'the server did not take the message', reply);
}

function mailParameters(session: SmtpSession, { from, to, submitter }: Envelope, size: number | undefined): string[] {
  const { extensions, loggedIn } = session;
  const parameters = [];
  if (submitter && loggedIn) parameters.push(`AUTH=${submitter.path}`);
  if (size && extensions.has('SIZE')) parameters.push(`SIZE=${size}`);
  const international = [from, submitter, ...to].some((address) => address?.international);
  if (international && extensions.has('SMTPUTF8')) parameters.push('SMTPUTF8');
  return parameters;
}

function* nameRecipients(control: Control, recipients: readonly MailAddress[]): Dialogue {
  const tolerant = control.transfer.options.mail?.allowRefusedRecipients;
  let refused = 0;
  for (const { path, mailbox } of recipients) {
    const reply = yield* control.command(`RCPT TO:${path}`);
    if (reply.positive || (tolerant && ++refused < recipients.length)) continue;
    const whom = tolerant ? 'every recipient, the last being' : 'the recipient';
    throw control.refusal(Code.SendError, `the server refused ${whom} <${printable(mailbox)}>`, reply);
  }
}
