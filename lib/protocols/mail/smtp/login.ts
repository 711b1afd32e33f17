import { Code, type Dialogue } from '../../../../include-types/index.js';
import { Sasl } from '../../../auth/sasl/sasl.js';
import type { Control } from '../../../dialogue/control.js';
import { upgradeToTls } from '../../../dialogue/starttls.js';
import { replyError } from '../../../errors/transfer-error.js';
import { ipFamily } from '../../../url/ip.js';
import { MailReply, saslByAuth } from '../login.js';

/** Each keyword of the answer to EHLO, with its parameters, all in upper case. */
type Extensions = ReadonlyMap<string, readonly string[]>;

export interface SmtpSession {
  readonly extensions: Extensions;
  readonly loggedIn: boolean;
  /** Whether a mail transaction was begun and not finished. */
  inTransaction: boolean;
}

const [AUTHENTICATED, CHALLENGE] = [235, 334];
const MAX_COMMAND_BYTES = 512;

/** From the greeting to the login. `domain` is the client's name, or empty for its address. */
export function* openSession(control: Control, domain: string): Dialogue<SmtpSession> {
  const greeting = yield* control.reply();
  if (!greeting.positive) throw replyError(Code.WeirdServerReply, "the server's greeting was", greeting);
  domain ||= addressLiteral(control.connection.localAddress.ip);
  let extensions = yield* hello(control, domain);
  if (yield* upgradeToTls(control, extensions.has('STARTTLS') ? control.command('STARTTLS') : undefined)) {
    extensions = yield* hello(control, domain);
  }
  const sasl = new Sasl(control.transfer);
  const offered = extensions.get('AUTH');
  const loggedIn = offered !== undefined && sasl.hasIdentity;
  const transport = saslByAuth(control, MAX_COMMAND_BYTES, () => saslReply(control));
  if (loggedIn && !(yield* sasl.logIn(transport, 'smtp', offered))) throw sasl.noMechanismError(offered);
  return { extensions, loggedIn, inTransaction: false };
}

function addressLiteral(ip: string): string {
  const family = ipFamily(ip);
  return family === 0 ? 'localhost' : family === 4 ? `[${ip}]` : `[IPv6:${ip}]`;
}

function* hello(control: Control, domain: string): Dialogue<Extensions> {
  const extensions = new Map<string, string[]>();
  let reply = yield* control.command('EHLO', domain);
  if (reply.positive) {
    for (const line of reply.lines.slice(1)) {
      // Some servers write `AUTH=LOGIN`, as a draft of RFC 2554 did.
      const [keyword, ...parameters] = line
        .slice(4)
        .toUpperCase()
        .trim()
        .split(/[\s=]+/);
      extensions.set(keyword, extensions.get(keyword)?.length ? extensions.get(keyword)! : parameters);
    }
  } else if (control.transfer.options.startTls !== 'require' || control.connection.tls) {
    reply = yield* control.command('HELO', domain);
  }
  if (!reply.positive) throw replyError(Code.RemoteAccessDenied, 'the server refused our greeting', reply);
  return extensions;
}

function* saslReply(control: Control): Dialogue<MailReply> {
  const { code, text, lines } = yield* control.reply();
  if (code === CHALLENGE) return new MailReply('challenge', text);
  return new MailReply(code === AUTHENTICATED ? 'success' : 'failure', lines.join(' '));
}
