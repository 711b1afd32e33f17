import { Code, type Connection, Defaults, type Dialogue, type Transfer } from '../../include-types/index.js';
import { replyError, TransferError, weird } from '../errors/transfer-error.js';
import { printable } from '../wire/byte-text.js';
import { LineReader, withoutEnding } from '../wire/lines.js';
import { checkReplyDeadline, copyBody, receiveExactly, recordSent, replyDeadline } from './bytes.js';

/** Refuses what would end a command line early. A character past latin1 counts, since its low byte could be LF. */
export function checkCommandText(text: string, what: string, code: Code = Code.UrlMalformed): string {
  if (/[\0\r\n\u0100-\uffff]/.test(text)) throw new TransferError(code, `${what} contains a CR, an LF or a NUL`);
  return text;
}

/**
 * One request's use of a connection that carries lines of text. All strings here are bytes, one latin1 character each:
 * pass a user's text through `utf8Bytes`. Between replies it holds nothing, so make a new one for each request.
 */
export class LineChannel<Session = unknown> {
  private readonly lines: LineReader;
  private deadline: number | undefined = undefined;
  private replyBytes = 0;
  /** The line in which the server announced that it would close, for the error that follows. */
  protected closeNotice = '';

  constructor(
    readonly transfer: Transfer,
    readonly connection: Connection<Session>,
  ) {
    this.lines = new LineReader(transfer.options.maxHeaderLineBytes ?? Defaults.maxHeaderLineBytes);
  }

  get session(): Session {
    return this.connection.session;
  }

  /** Sends the words as one line, leaving out any that is `undefined`. */
  send(...words: (string | undefined)[]): void {
    const text = words.filter((word) => word !== undefined).join(' ');
    const line = `${checkCommandText(text, 'a command')}\r\n`;
    recordSent(this.transfer, line);
    this.connection.send(line);
  }

  /** The next line with its ending, or `undefined` for none yet. It has no time limit, and goes to no callback. */
  pollLine(): string | undefined {
    for (;;) {
      const line = this.lines.next();
      if (line !== undefined) return line;
      const bytes = this.connection.receive();
      if (bytes === undefined) return undefined;
      if (bytes === null) {
        const reason = this.closeNotice && `: ${printable(this.closeNotice)}`;
        throw new TransferError(Code.RecvError, `the server closed the connection before its reply${reason}`);
      }
      this.lines.push(bytes);
    }
  }

  /** Waits for the next line, with its ending. The lines of one reply share one `replyTimeoutMs`. */
  *rawLine(): Dialogue<string> {
    for (;;) {
      const line = this.pollLine();
      if (line !== undefined) return line;
      yield* this.waitForReply();
    }
  }

  /** Waits for the next line of a reply, and gives it without its ending. */
  *line(): Dialogue<string> {
    return this.record(yield* this.rawLine());
  }

  /** Counts a raw line as part of a reply and passes it to `onHeader`. Gives it without its ending. */
  record(line: string): string {
    this.count(line.length);
    if (line.includes('\0')) throw weird("the server's reply contains a NUL");
    this.transfer.header?.(line, 'reply');
    return withoutEnding(line);
  }

  /** As `record`, for the next `size` bytes whatever they are. */
  *recordBytes(size: number): Dialogue {
    this.count(size);
    const held = this.lines.takeRest(size)?.toString('latin1') ?? '';
    const rest = yield* receiveExactly(this.transfer, this.connection, size - held.length);
    if (size > 0) this.transfer.header?.(held + rest.toString('latin1'), 'reply');
  }

  /** Makes a raw line part of the body, which has the body's limits in place of a reply's. */
  *writeLine(line: string): Dialogue {
    while (!this.transfer.wantsBody()) yield;
    this.transfer.write(Buffer.from(line, 'latin1'));
    this.renewLimits();
  }

  /** Makes the next `size` bytes part of the body. */
  *writeBytes(size: number): Dialogue {
    const held = this.lines.takeRest(size);
    if (held) this.transfer.write(held);
    yield* copyBody(this.transfer, this.connection, size - (held?.length ?? 0));
    this.renewLimits();
  }

  /** Ends a reply: what came behind it goes back to the connection, and the next reply has limits of its own. */
  endReply(): void {
    const rest = this.lines.takeRest();
    if (rest) this.connection.unread(rest);
    this.renewLimits();
  }

  /** The error for a negative reply that has been read whole. It marks the connection as reusable. */
  refusal(code: Code, what: string, reply?: object): TransferError {
    this.connection.reusable = true;
    return reply ? replyError(code, what, reply) : new TransferError(code, what);
  }

  protected *waitForReply(): Dialogue {
    checkReplyDeadline(this.transfer, (this.deadline ??= replyDeadline(this.transfer)));
    yield;
  }

  private renewLimits(): void {
    this.deadline = undefined;
    this.replyBytes = 0;
  }

  private count(size: number): void {
    const limit = this.transfer.options.maxHeaderBytes ?? Defaults.maxHeaderBytes;
    this.replyBytes += size;
    if (this.replyBytes > limit) {
      throw new TransferError(Code.TooLarge, `the server's reply is over the limit of ${limit} bytes (maxHeaderBytes)`);
    }
    this.transfer.headerBytes += size;
  }
}

/** For `disconnect`: sends a last command and waits for a line that matches `answer`, or for the close. */
export function* sendQuit(connection: Connection, command: string, answer: RegExp = /^/): Dialogue {
  connection.send(`${command}\r\n`);
  const lines = new LineReader(Defaults.maxHeaderLineBytes);
  for (let bytes; (bytes = connection.receive()) !== null;) {
    if (bytes === undefined) yield;
    else lines.push(bytes);
    for (let line; (line = lines.next()) !== undefined;) if (answer.test(line)) return;
  }
}
