import { Code, type Dialogue } from '../../../../include-types/index.js';
import { LineChannel } from '../../../dialogue/channel.js';
import { weird } from '../../../errors/transfer-error.js';
import { printable } from '../../../wire/byte-text.js';
import { MailReply } from '../login.js';
import { literalSize } from './syntax.js';

export class ImapSession {
  /** Clear it before a command that may leave the mailbox. */
  selected: { readonly mailbox: string; readonly uidValidity: string | undefined } | undefined = undefined;
  /** The tag of the last command. */
  tag = '';
  private count = 0;

  constructor(private readonly connectionId: number) {}

  /** The letter tells connections apart in a trace. */
  nextTag(): string {
    this.count = (this.count + 1) % 1000;
    const letter = String.fromCharCode(0x41 + (this.connectionId % 26));
    return (this.tag = letter + String(this.count).padStart(3, '0'));
  }
}

/** Given the first line of each untagged response. It reads the whole response, or gives `undefined` to skip it. */
type UntaggedHandler = (line: string) => Dialogue | undefined;

/** A status response ends in free text, where `{1}` is no literal. */
const STATUS_RESPONSE = /^\* (?:OK|NO|BAD|BYE|PREAUTH) /i;

/** IMAP's commands and responses (RFC 3501, 2.2). */
export class ImapControl extends LineChannel<ImapSession> {
  /** Sends a command under a new tag. */
  begin(...words: (string | undefined)[]): void {
    this.send(this.session.nextTag(), ...words);
  }

  *command(command: string, onUntagged?: UntaggedHandler): Dialogue<MailReply> {
    this.begin(command);
    return yield* this.completion(onUntagged);
  }

  /** Runs a command to its end. If that is not OK, it fails with `code`. */
  *require(code: Code, command: string, onUntagged?: UntaggedHandler): Dialogue {
    const reply = yield* this.command(command, onUntagged);
    const verb = printable(command.split(' ', 1)[0]);
    if (reply.kind === 'failure') throw this.refusal(code, `the server refused ${verb}`, reply);
    if (!reply.positive) throw weird(`the server waits for more of ${verb}`);
  }

  /** Reads up to the tagged line that ends the command, or the `+` that asks for the rest of it. */
  *completion(onUntagged?: UntaggedHandler): Dialogue<MailReply> {
    const tag = `${this.session.tag} `;
    for (;;) {
      const raw = yield* this.rawLine();
      if (raw.startsWith('* ')) {
        yield* onUntagged?.(raw) ?? this.skipResponse(raw);
        continue;
      }
      const line = this.record(raw);
      if (!line.startsWith(tag) && !line.startsWith('+')) continue;
      this.endReply();
      if (line.startsWith('+')) return new MailReply('challenge', line.slice(1));
      const text = line.slice(tag.length);
      return new MailReply(/^OK\b/i.test(text) ? 'success' : 'failure', text);
    }
  }

  /** Reads a response that is no part of the body. Its literals are never taken for lines of the protocol. */
  *skipResponse(line: string): Dialogue {
    if (/^\* BYE /i.test(line)) this.closeNotice = line;
    for (; ; line = yield* this.rawLine()) {
      this.record(line);
      const size = announcedSize(line);
      if (size === undefined) return;
      yield* this.recordBytes(size);
    }
  }

  /** Makes a whole response part of the body. */
  *writeResponse(line: string): Dialogue {
    const { terse } = this.transfer.options.mail ?? {};
    for (; ; line = yield* this.rawLine()) {
      this.transfer.header?.(line, 'reply');
      if (!terse || line !== ')\r\n') yield* this.writeLine(line);
      const size = announcedSize(line);
      if (size === undefined) return;
      yield* this.writeBytes(size);
    }
  }
}

function announcedSize(line: string): number | undefined {
  return STATUS_RESPONSE.test(line) ? undefined : literalSize(line);
}
