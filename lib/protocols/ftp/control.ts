import { Code, type Dialogue } from '../../../include-types/index.js';
import { Control, type Reply } from '../../dialogue/control.js';
import { replyError, TransferError } from '../../errors/transfer-error.js';
import { printable, utf8Bytes } from '../../wire/byte-text.js';

/** The replies that are told apart by their whole code (RFC 959, 2228, 2428 and 3659). */
export const Status = {
  ReadySoon: 120,
  FileStatus: 213,
  SystemType: 215,
  Ready: 220,
  Passive: 227,
  ExtendedPassive: 229,
  LoggedIn: 230,
  SecurityAccepted: 234,
  Pathname: 257,
  NeedsPassword: 331,
  NeedsAccount: 332,
  NeedsSecurityData: 334,
  Pending: 350,
  Closing: 421,
  FileBusy: 450,
  OutOfSpace: 452,
  FileUnavailable: 550,
  OverQuota: 552,
} as const;

/** The argument of TYPE: ASCII or image (binary). */
export type TransferType = 'A' | 'I';

/** How long to wait for a reply that the outcome does not depend on. */
const GRACE_MS = 1000;

/** The state of a control connection, which lasts from one request to the next. */
export class FtpSession {
  entryPath: string | undefined = undefined;
  /** The working directory relative to `entryPath`, as in `FtpLocation.directory`. `undefined` if unknown. */
  directory: string | undefined = '';
  /** Set once a user's command has changed the directory. The rest of that request goes on from there. */
  movedByQuote = false;
  type: TransferType | undefined = undefined;
  protectsData = false;
  refusesEpsv = false;
  refusesEprt = false;
}

/** One request's use of the control connection. */
export class FtpControl extends Control<FtpSession> {
  readonly options = this.transfer.options.ftp ?? {};
  /** How many replies the server still owes after an ABOR. */
  pendingReplies = 0;
  /** Whether the server has answered any command with other than 421. */
  answered = false;

  /** 421 can answer any command. libcurl calls it a time-out, which is its usual cause. */
  override *reply(): Dialogue<Reply> {
    const reply = yield* super.reply();
    if (reply.code === Status.Closing) throw replyError(Code.OperationTimedOut, 'the server ended the session', reply);
    this.answered = true;
    return reply;
  }

  *setType(type: TransferType): Dialogue {
    if (this.session.type === type) return;
    const reply = yield* this.command('TYPE', type);
    if (!reply.positive) throw this.refusal(Code.FtpCouldNotSetType, `TYPE ${type} was refused`, reply);
    this.session.type = type;
  }

  /** Sends ABOR, and waits a short time for the `replies` that are then due. */
  *abort(replies: number): Dialogue {
    this.send('ABOR');
    this.pendingReplies = replies;
    const deadline = this.transfer.now + GRACE_MS;
    while (this.pendingReplies > 0 && (yield* this.optionalReply(deadline))) this.pendingReplies--;
  }

  /** `undefined` if the reply is late, or the connection has gone. */
  *optionalReply(deadline: number = this.transfer.now + GRACE_MS): Dialogue<Reply | undefined> {
    try {
      for (; ; yield) {
        const reply = this.pollReply();
        if (reply || this.transfer.missed(deadline)) return reply;
      }
    } catch (error) {
      if (error instanceof TransferError && error.code === Code.RecvError) return undefined;
      throw error;
    }
  }

  /** Sends the user's own commands. A refusal gives up the connection, unless `keepConnection` is set. */
  *quote(commands: readonly string[] = [], { keepConnection = false } = {}): Dialogue {
    for (const given of commands) {
      for (; this.pendingReplies > 0; this.pendingReplies--) yield* this.reply();
      this.transfer.safeToRetry = false;
      const mayFail = given.startsWith('*');
      const command = utf8Bytes(mayFail ? given.slice(1) : given);
      const verb = command.trimStart().split(' ', 1)[0].toUpperCase();
      if (verb === 'TYPE') this.session.type = undefined;
      if (['CWD', 'XCWD', 'CDUP', 'XCUP'].includes(verb)) this.session.movedByQuote = true;
      const reply = yield* this.command(command);
      if (reply.code < 400 || mayFail) continue;
      this.connection.reusable = keepConnection;
      throw replyError(Code.QuoteError, `${printable(verb)} was refused`, reply);
    }
  }
}

/** Whether a reply says that a transfer is about to start. */
export function isPreliminary(reply: Reply): boolean {
  return reply.code >= 100 && reply.code < 200;
}
