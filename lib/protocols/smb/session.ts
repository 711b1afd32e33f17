import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { receiveExactly, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { encodeHeader, HeaderFlag, malformed, type SmbResponse } from './message.js';
import { type Protection, UNPROTECTED } from './protection.js';

/** What one credit pays for. */
export const CREDIT_BYTES = 64 * 1024;
/** The most that one read or write moves. */
export const PIECE_BYTES = 128 * 1024;
/** How many reads or writes are in flight. Together they are the most that a transfer holds. */
export const PIECES_AHEAD = 8;

const WANTED_CREDITS = (2 * PIECES_AHEAD * PIECE_BYTES) / CREDIT_BYTES;
const MAX_MESSAGE_BYTES = PIECE_BYTES + 1024;
const LENGTH_BYTES = 4;

export interface SmbRequest {
  readonly command: number;
  readonly fields: MessageBuilder;
  /** What follows the fixed fields. */
  readonly data?: Buffer;
  /** How many bytes it reads or writes. */
  readonly payloadBytes?: number;
}

/** A request on its way, and its reply once that has come. */
export interface PendingRequest {
  readonly command: number;
  response: SmbResponse | undefined;
}

/** Requests and replies on one connection: their numbers, and the credits that bound them (MS-SMB2 section 3.2.4.1). */
export class SmbSession {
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
  private readonly unanswered = new Map<number, PendingRequest>();

  constructor(private readonly connection: Connection) {}

  *ask(transfer: Transfer, request: SmbRequest): Dialogue<SmbResponse> {
    yield* this.allowance(transfer);
    return yield* this.response(transfer, this.send(transfer, request));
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
  send(transfer: Transfer, { command, fields, data = Buffer.alloc(0), payloadBytes = 1 }: SmbRequest): PendingRequest {
    const { treeId, sessionId, nextId: messageId } = this;
    const charge = Math.ceil(payloadBytes / CREDIT_BYTES);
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
    const pending: PendingRequest = { command, response: undefined };
    this.unanswered.set(messageId, pending);
    return pending;
  }

  /** Waits for one reply. Those that overtake it are kept on their own tickets. */
  *response(transfer: Transfer, pending: PendingRequest): Dialogue<SmbResponse> {
    let deadline = replyDeadline(transfer);
    while (!pending.response) if (yield* this.receive(transfer, deadline)) deadline = replyDeadline(transfer);
    return pending.response;
  }

  /** Takes in one message, and gives whether it answered a request. */
  private *receive(transfer: Transfer, deadline: number): Dialogue<boolean> {
    const size = (yield* receiveExactly(transfer, this.connection, LENGTH_BYTES, { deadline })).readUInt32BE();
    if (size > MAX_MESSAGE_BYTES) throw notSmb(size);
    const received = yield* receiveExactly(transfer, this.connection, size, { deadline });
    if (received.toString('latin1', 0, 4) === '\xffSMB') {
      throw new TransferError(Code.CouldNotConnect, 'the server speaks only SMB 1, which is not supported');
    }
    const response = this.protection.unwrap(received);
    const pending = this.unanswered.get(response.messageId);
    if (pending?.command !== response.command || !(response.flags & HeaderFlag.Response)) {
      throw malformed('an answer to nothing that was asked');
    }
    this.credits += response.credits;
    if (response.interim) return false;
    this.witness?.(response.message);
    this.unanswered.delete(response.messageId);
    pending.response = response;
    return true;
  }
}

/** The first of the four bytes is always zero, so text from another kind of server shows as a huge size. */
function notSmb(size: number): TransferError {
  if (size < 2 ** 24) return malformed(`${size} bytes, which is more than was asked for`);
  return new TransferError(Code.WeirdServerReply, "the server's answer is not SMB");
}
