import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { BufferedReader } from '../../dialogue/buffered-reader.js';
import { receiveExactly, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { replyError, TransferError } from '../../errors/transfer-error.js';
import { BerReader, element, integer, lengthBytesAfter, malformed, Tag } from './ber.js';
import { Operation, LdapResult } from './messages.js';

const DEFAULT_MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
const MAX_MESSAGE_ID = 0x7fff_ffff;
const UNSOLICITED = 0;

export class LdapSession {
  /** That of the latest request. */
  messageId = 0;

  /** Wraps a request in an LDAPMessage with the next message ID. */
  envelope(request: Buffer): Buffer {
    this.messageId = (this.messageId % MAX_MESSAGE_ID) + 1;
    return element(Tag.Sequence, [integer(this.messageId), request]);
  }
}

/** One transfer's messages to and from a server, with one operation under way at a time. */
export class LdapClient {
  /** With a `reader`, the messages make the body: they are read through its buffer, and not during a pause. */
  constructor(
    readonly transfer: Transfer,
    readonly connection: Connection<LdapSession>,
    private readonly reader?: BufferedReader,
  ) {}

  send(request: Buffer): void {
    const message = this.connection.session.envelope(request);
    recordSent(this.transfer, message);
    this.connection.send(message);
  }

  /** For an operation whose one response has the tag `response`. */
  *ask(request: Buffer, response: number): Dialogue<LdapResult> {
    this.send(request);
    return this.resultOf((yield* this.receive()).enter(response));
  }

  resultOf(fields: BerReader): LdapResult {
    const result = new LdapResult(fields);
    this.transfer.status = result.code;
    return result;
  }

  /** The next response to the latest request. The reader is positioned at its protocolOp. */
  *receive(): Dialogue<BerReader> {
    const message = new BerReader(yield* this.nextMessage());
    const id = message.integer();
    if (id === this.connection.session.messageId) return message;
    if (id !== UNSOLICITED) throw malformed(`it answers the request ${id}, which is not under way`);
    const notice = this.resultOf(message.enter(Operation.ExtendedResponse));
    throw replyError(Code.RecvError, 'the server ended the session', notice);
  }

  /** The contents of the next LDAPMessage. All of it has to come within one `replyTimeoutMs`. */
  private *nextMessage(): Dialogue<Buffer> {
    const { transfer, connection, reader } = this;
    const deadline = replyDeadline(transfer);
    reader?.stopReplyTimer();
    const take = (size: number): Dialogue<Buffer> =>
      reader?.take(size) ?? receiveExactly(transfer, connection, size, { deadline });
    const [tag, first] = yield* take(2);
    if (tag !== Tag.Sequence) throw malformed('it does not start as one');
    const more = lengthBytesAfter(first);
    const length = more === 0 ? first : (yield* take(more)).readUIntBE(0, more);
    const limit = transfer.options.ldap?.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES;
    if (length <= limit) return yield* take(length);
    throw new TransferError(Code.TooLarge, `a message is over the limit of ${limit} bytes (ldap.maxMessageBytes)`);
  }
}
