import { Code, type Dialogue } from '../../../../include-types/index.js';
import { Sasl } from '../../../auth/sasl/sasl.js';
import { upgradeToTls } from '../../../dialogue/starttls.js';
import { replyError, weird } from '../../../errors/transfer-error.js';
import { printable } from '../../../wire/byte-text.js';
import { clearTextCredentials, saslOverLines } from '../login.js';
import type { ImapControl } from './control.js';
import { astring } from './syntax.js';

export const NATIVE_LOGINS = ['+LOGIN'];

/** From the greeting to the login. */
export function* openSession(control: ImapControl): Dialogue {
  const preauthenticated = yield* readGreeting(control);
  let capabilities = yield* askCapabilities(control);
  // STARTTLS is legal only before the login, so a PREAUTH greeting rules it out.
  const offersTls = capabilities.includes('STARTTLS') && !preauthenticated;
  if (yield* upgradeToTls(control, offersTls ? control.command('STARTTLS') : undefined)) {
    capabilities = yield* askCapabilities(control);
  }
  if (!preauthenticated) yield* logIn(control, capabilities);
}

/** Gives whether the greeting is PREAUTH. */
function* readGreeting(control: ImapControl): Dialogue<boolean> {
  let line;
  do line = yield* control.line();
  while (!line.startsWith('* '));
  control.endReply();
  if (/^\* (?:OK|PREAUTH)\b/i.test(line)) return /^\* PREAUTH/i.test(line);
  throw weird(`the server's greeting was: ${printable(line)}`);
}

function* askCapabilities(control: ImapControl): Dialogue<string[]> {
  let capabilities: string[] = [];
  yield* control.command('CAPABILITY', (line) => {
    if (/^\* CAPABILITY /i.test(line)) capabilities = line.toUpperCase().split(/\s+/);
  });
  return capabilities;
}

function* logIn(control: ImapControl, capabilities: string[]): Dialogue {
  const { transfer } = control;
  const sasl = new Sasl(transfer, NATIVE_LOGINS);
  if (!sasl.hasIdentity) return;
  const offered = capabilities.filter((name) => name.startsWith('AUTH=')).map((name) => name.slice('AUTH='.length));
  const transport = saslOverLines(control, {
    maxInitialResponse: (transfer.options.mail?.initialResponse ?? capabilities.includes('SASL-IR')) ? Infinity : 0,
    begin: (mechanism, initialResponse) => control.begin('AUTHENTICATE', mechanism, initialResponse),
    reply: () => control.completion(),
  });
  if (yield* sasl.logIn(transport, 'imap', offered)) return;
  if (capabilities.includes('LOGINDISABLED') || !sasl.allows('+LOGIN')) throw sasl.noMechanismError(offered);
  const [user, password] = clearTextCredentials(transfer).map(astring);
  const reply = yield* control.command(`LOGIN ${user} ${password}`);
  if (!reply.positive) throw replyError(Code.LoginDenied, 'the server refused the login', reply);
}
