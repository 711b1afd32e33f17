import { Code, type Dialogue } from '../../../../include-types/index.js';
import { receiveBody } from '../../../dialogue/bytes.js';
import { LineChannel } from '../../../dialogue/channel.js';
import { replyError, TransferError } from '../../../errors/transfer-error.js';
import { DotUnstuffer } from '../dots.js';
import { MailReply } from '../login.js';

const KINDS = { '+OK': 'success', '-ERR': 'failure', '+': 'challenge' } as const;

/** POP3's commands and replies (RFC 1939, section 3). */
export class Pop3Control extends LineChannel {
  *command(...words: (string | undefined)[]): Dialogue<MailReply> {
    this.send(...words);
    return yield* this.reply();
  }

  /** The next status line. Any other line, such as a banner, is skipped. */
  *reply(): Dialogue<MailReply> {
    for (;;) {
      const line = yield* this.line();
      const status = /^(?:\+OK|-ERR|\+)/.exec(line)?.[0] as keyof typeof KINDS | undefined;
      if (status === undefined) continue;
      this.endReply();
      return new MailReply(KINDS[status], line.slice(status.length).trim());
    }
  }

  /** Fails with `code` unless the command is answered with +OK. */
  *require(code: Code, what: string, ...words: string[]): Dialogue {
    const reply = yield* this.command(...words);
    if (!reply.positive) throw replyError(code, `the server refused ${what}`, reply);
  }

  /** The lines of a short reply that follow its status line. */
  *block(): Dialogue<string[]> {
    const lines = [];
    for (let line; (line = yield* this.line()) !== '.';) lines.push(line);
    this.endReply();
    return lines;
  }

  /** Makes what follows the status line the body, or with `noBody` discards it. */
  *writeBlock(): Dialogue {
    const { transfer, connection } = this;
    const unstuffer = new DotUnstuffer();
    do {
      const bytes = yield* receiveBody(transfer, connection);
      if (bytes === null) throw new TransferError(Code.PartialFile, 'the connection was closed inside the message');
      const text = unstuffer.decode(bytes);
      if (unstuffer.rest?.length) connection.unread(unstuffer.rest);
      if (text.length > 0 && !transfer.options.noBody) transfer.write(text);
    } while (unstuffer.rest === undefined);
  }
}
