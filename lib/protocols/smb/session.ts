import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { receiveExactly, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { encodeHeader, HeaderFlag, malformed, type Reply } from './message.js';
import { type Protection, UNPROTECTED } from './protection.js';

/** What one credit pays for. */
export const CREDIT_BYTES = 64 * 1024;
/** The most that one read or write moves. */
export const PIECE_BYTES = 128 * 1024;
/** How many reads or writes are in flight. Together they are the most that a transfer holds. */
export const PIECES_AHEAD = 8;

const WANTED_CREDITS = (2 * PIECES_AHEAD * PIECE_BYTES) / CREDIT_BYTES;
const MOST_MESSAGE_BYTES = PIECE_BYTES + 1024;
const LENGTH_BYTES = 4;

export interface Request {
  readonly command: number;
  readonly fields: MessageBuilder;
  /** What follows the fixed fields. */
  readonly data?: Buffer;
  /** How many bytes it reads or writes. */
  readonly moves?: number;
}

/** A request on its way, and its reply once that has come. */
export interface Ticket {
  readonly command: number;
  reply: Reply | undefined;
}

/** Requests and replies on one connection: their numbers, and the credits that bound them (MS-SMB2 section 3.2.4.1). */
export class Session {
  protection: Protection = UNPROTECTED;
  sessionId = 0n;
  treeId = 0;
  /** Whether one request may spend several credits. */
  multiCredit = false;
  readBytes = CREDIT_BYTES;
  writeBytes = CREDIT_BYTES;
  /** Hears each message, both ways. */
  witness: ((message: Buffer) => void) | undefined = undefined;
  /** How many the server has granted that are not spent. Only the session changes it. */
  credits = 1;
  private nextId = 0;
  private readonly unanswered = new Map<number, Ticket>();

  constructor(private readonly connection: Connection) {}

  *ask(transfer: Transfer, request: Request): Dialogue<Reply> {
    yield* this.allowance(transfer);
    return yield* this.reply(transfer, this.send(transfer, request));
  }

  /** Waits until a request may be sent, and gives the most bytes that it may move. */
  *allowance(transfer: Transfer): Dialogue<number> {
    const deadline = replyDeadline(transfer);
    while (this.credits === 0) {
      if (this.unanswered.size === 0) throw malformed('no credit for another request');
      yield* this.receive(transfer, deadline);
    }
    return this.credits * CREDIT_BYTES;
  }

  /** The request must be within the `allowance`. */
  send(transfer: Transfer, { command, fields, data = Buffer.alloc(0), moves = 1 }: Request): Ticket {
    const { treeId, sessionId, nextId: messageId } = this;
    const charge = Math.ceil(moves / CREDIT_BYTES);
    this.nextId += charge;
    this.credits -= charge;
    const creditCharge = this.multiCredit ? charge : 0;
    const creditRequest = Math.max(1, WANTED_CREDITS - this.credits);
    const header = encodeHeader({ command, creditCharge, creditRequest, messageId, treeId, sessionId });
    const message = Buffer.concat([header, fields.finish(), data]);
    this.witness?.(message);
    const wrapped = this.protection.wrap(message);
    this.connection.send(new MessageBuilder().uint32(wrapped.length).bytes(wrapped).finish());
    recordSent(transfer, message.subarray(0, header.length + fields.length));
    const ticket: Ticket = { command, reply: undefined };
    this.unanswered.set(messageId, ticket);
    return ticket;
  }

  /** Waits for one reply. Those that overtake it are kept on their own tickets. */
  *reply(transfer: Transfer, ticket: Ticket): Dialogue<Reply> {
    let deadline = replyDeadline(transfer);
    while (!ticket.reply) if (yield* this.receive(transfer, deadline)) deadline = replyDeadline(transfer);
    return ticket.reply;
  }

  /** Takes in one message, and gives whether it answered a request. */
  private *receive(transfer: Transfer, deadline: number): Dialogue<boolean> {
    const size = (yield* receiveExactly(transfer, this.connection, LENGTH_BYTES, { deadline })).readUInt32BE();
    if (size > MOST_MESSAGE_BYTES) throw notSmb(size);
    const received = yield* receiveExactly(transfer, this.connection, size, { deadline });
    if (received.toString('latin1', 0, 4) === '\xffSMB') {
      throw new TransferError(Code.CouldNotConnect, 'the server speaks only SMB 1, which is not supported');
    }
    const reply = this.protection.unwrap(received);
    const ticket = this.unanswered.get(reply.messageId);
    if (ticket?.command !== reply.command || !(reply.flags & HeaderFlag.Reply)) {
      throw malformed('an answer to nothing that was asked');
    }
    this.credits += reply.credits;
    if (reply.interim) return false;
    this.witness?.(reply.message);
    this.unanswered.delete(reply.messageId);
    ticket.reply = reply;
    return true;
  }
}

/** The first of the four bytes is always zero, so text from another kind of server shows as a huge size. */
function notSmb(size: number): TransferError {
  if (size < 2 ** 24) return malformed(`${size} bytes, which is more than was asked for`);
  return new TransferError(Code.WeirdServerReply, "the server's answer is not SMB");
}
