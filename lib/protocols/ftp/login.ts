import { Code, type Connection, type Credentials, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { checkCommandText } from '../../dialogue/channel.js';
import type { Reply } from '../../dialogue/control.js';
import { expectSilence } from '../../dialogue/starttls.js';
import { replyError, weird } from '../../errors/transfer-error.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { FtpControl, FtpSession, Status } from './control.js';
import { parsePathname } from './replies.js';

const ANONYMOUS: Credentials = { user: 'anonymous', password: 'ftp@example.com' };

/** The user name and password as they are sent. */
export function loginOf({ credentials = ANONYMOUS }: Transfer): Credentials {
  return {
    user: checkCommandText(utf8Bytes(credentials.user), 'the user name'),
    password: checkCommandText(utf8Bytes(credentials.password), 'the password'),
  };
}

export function* openSession(transfer: Transfer, connection: Connection<FtpSession>): Dialogue {
  connection.session = new FtpSession();
  const control = new FtpControl(transfer, connection);
  let greeting = yield* control.reply();
  if (greeting.code === Status.ReadySoon) greeting = yield* control.reply();
  if (greeting.code !== Status.Ready && greeting.code !== Status.LoggedIn) {
    throw replyError(Code.WeirdServerReply, 'the greeting is not that of a ready FTP server', greeting);
  }

  // A greeting that says "logged in" came in clear text, and so must not be a way around TLS.
  const upgraded = transfer.options.startTls !== undefined && !connection.tls && (yield* upgrade(control));
  if (greeting.code === Status.Ready || upgraded) yield* logIn(control);
  if (connection.tls) yield* protectData(control);
  if (connection.tls && control.options.clearControl) yield* clearControl(control);
  connection.session.entryPath = yield* findEntryPath(control);
}

/** RFC 4217. Gives whether the connection has TLS now. */
function* upgrade(control: FtpControl): Dialogue<boolean> {
  const { transfer, connection } = control;
  let reply: Reply | undefined;
  for (const mechanism of ['SSL', 'TLS']) {
    reply = yield* control.command('AUTH', mechanism);
    if (reply.code === Status.SecurityAccepted || reply.code === Status.NeedsSecurityData) {
      expectSilence(connection);
      yield* transfer.startTls(connection);
      return true;
    }
    if (connection.receive()) throw weird('the server sent more than a reply to AUTH');
  }
  if (transfer.options.startTls === 'try') return false;
  throw replyError(Code.UseSslFailed, 'TLS is required, and the server refused it', reply!);
}

function* logIn(control: FtpControl): Dialogue {
  const { user, password } = loginOf(control.transfer);
  const { account, alternativeToUser } = control.options;
  let reply = yield* identify(control, `USER ${user}`, password);
  if (!reply.positive && reply.code !== Status.NeedsAccount && alternativeToUser !== undefined) {
    reply = yield* identify(control, utf8Bytes(alternativeToUser), password);
  }
  if (reply.positive) return;
  if (reply.code !== Status.NeedsAccount) throw replyError(Code.LoginDenied, 'the login was refused', reply);

  if (account === undefined) throw replyError(Code.LoginDenied, 'the server wants an account (ftp.account)', reply);
  reply = yield* control.command('ACCT', utf8Bytes(account));
  if (!reply.positive) throw replyError(Code.FtpWeirdPassReply, 'the account was refused', reply);
}

function* identify(control: FtpControl, command: string, password: string): Dialogue<Reply> {
  const reply = yield* control.command(command);
  return reply.code === Status.NeedsPassword ? yield* control.command('PASS', password) : reply;
}

function* protectData(control: FtpControl): Dialogue {
  const wanted = control.options.protectData !== false;
  yield* control.command('PBSZ', '0');
  const reply = yield* control.command('PROT', wanted ? 'P' : 'C');
  if (wanted && !reply.positive && control.transfer.options.startTls !== 'try') {
    throw replyError(Code.UseSslFailed, 'the server refused TLS for the data (see ftp.protectData)', reply);
  }
  control.session.protectsData = wanted && reply.positive;
}

/** RFC 4217, section 5. A server may refuse, and the commands then stay protected. */
function* clearControl(control: FtpControl): Dialogue {
  const reply = yield* control.command('CCC');
  if (reply.positive) yield* control.transfer.stopTls(control.connection, control.options.clearControl === 'active');
}

/** OS/400 names files by library until it is told to use paths. */
function* findEntryPath(control: FtpControl): Dialogue<string | undefined> {
  const path = yield* workingDirectory(control);
  if (path === undefined || path.startsWith('/')) return path;
  const system = yield* control.command('SYST');
  if (system.code !== Status.SystemType || !/^ *OS\/400(?: |$)/i.test(system.text)) return path;
  const reply = yield* control.command('SITE', 'NAMEFMT', '1');
  return reply.positive ? yield* workingDirectory(control) : path;
}

function* workingDirectory(control: FtpControl): Dialogue<string | undefined> {
  const reply = yield* control.command('PWD');
  return reply.code === Status.Pathname ? parsePathname(reply.lines[0]) : undefined;
}
