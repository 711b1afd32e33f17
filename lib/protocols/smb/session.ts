import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { hash } from '../../auth/hash.js';
import { receiveExactly, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { Command, HEADER_BYTES, HeaderFlag, malformed, PROTOCOL, type SmbResponse } from './message.js';
import { Dialect, type Protection, type SmbCipher, UNPROTECTED } from './protection.js';
import { NtStatus } from './status.js';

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

/** A request that has been sent, and its response once that has come. */
interface PendingRequest {
  readonly command: number;
  response: SmbResponse | undefined;
}

interface Negotiated {
  readonly dialect: number;
  readonly cipher: SmbCipher | undefined;
  readonly signingRequired: boolean;
  /** Whether one request may spend several credits. */
  readonly multiCredit: boolean;
  readonly readBytes: number;
  readonly writeBytes: number;
}

const BEFORE_NEGOTIATE: Negotiated = {
  dialect: Dialect.Smb202,
  cipher: undefined,
  signingRequired: false,
  multiCredit: false,
  readBytes: CREDIT_BYTES,
  writeBytes: CREDIT_BYTES,
};

/** The requests of one connection, with their ids and the credits that bound them (MS-SMB2 section 3.2.4.1). */
export class SmbSession {
  sessionId = 0n;
  /** The running hash of the negotiation and the login, on which the keys of SMB 3.1.1 depend (section 3.2.5.2). */
  preauthHash: Buffer = Buffer.alloc(64);
  negotiated = BEFORE_NEGOTIATE;
  /** How many the server has granted that are not spent. */
  credits = 1;
  private protection: Protection = UNPROTECTED;
  private treeId = 0;
  private nextId = 0;
  private readonly unanswered = new Map<number, PendingRequest>();

  constructor(private readonly connection: Connection) {}

  setNegotiated(negotiated: Negotiated): void {
    this.negotiated = negotiated;
  }

  /** Signs or encrypts every message from here on. */
  protect(protection: Protection): void {
    this.protection = protection;
  }

  *ask(transfer: Transfer, request: SmbRequest): Dialogue<SmbResponse> {
    yield* this.allowance(transfer);
    return yield* this.send(transfer, request);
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

  /** Sends a request at once, and gives the wait for its response. The request must be within the `allowance`. */
  send(transfer: Transfer, request: SmbRequest): Dialogue<SmbResponse> {
    const { command, fields, data = Buffer.alloc(0), payloadBytes = 1 } = request;
    const charge = Math.ceil(payloadBytes / CREDIT_BYTES);
    const messageId = this.nextId;
    this.nextId += charge;
    this.credits -= charge;
    const header = this.header(command, charge, messageId);
    const message = Buffer.concat([header, fields.finish(), data]);
    if (command === Command.Negotiate || command === Command.SessionSetup) this.addToPreauthHash(message);
    const wrapped = this.protection.wrap(message);
    this.connection.send(new MessageBuilder().uint32(wrapped.length).bytes(wrapped).finish());
    recordSent(transfer, message.subarray(0, header.length + fields.length));
    const pending: PendingRequest = { command, response: undefined };
    this.unanswered.set(messageId, pending);
    return this.response(transfer, pending);
  }

  /** Section 2.2.1. */
  private header(command: number, charge: number, messageId: number): Buffer {
    const creditCharge = this.negotiated.multiCredit ? charge : 0;
    const creditRequest = Math.max(1, WANTED_CREDITS - this.credits);
    const start = new MessageBuilder('little').text(PROTOCOL, 'latin1').uint16(HEADER_BYTES);
    start.uint16(creditCharge).zeros(4).uint16(command).uint16(creditRequest).zeros(8);
    return start.uint64(messageId).zeros(4).uint32(this.treeId).uint64(this.sessionId).zeros(16).finish();
  }

  /** Waits for one response. Any that arrives ahead of it is stored with its own request. */
  private *response(transfer: Transfer, pending: PendingRequest): Dialogue<SmbResponse> {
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
    this.followLogin(response);
    this.unanswered.delete(response.messageId);
    pending.response = response;
    return true;
  }

  /** Takes the ids that later requests carry. The response that completes the login is left out of the hash. */
  private followLogin({ command, status, message, sessionId, treeId }: SmbResponse): void {
    const challenges = command === Command.SessionSetup && status === NtStatus.MoreProcessingRequired;
    if (challenges || command === Command.Negotiate) this.addToPreauthHash(message);
    if (challenges) this.sessionId = sessionId;
    if (command === Command.TreeConnect) this.treeId = treeId;
  }

  private addToPreauthHash(message: Buffer): void {
    this.preauthHash = hash('sha512', Buffer.concat([this.preauthHash, message]));
  }
}

/** The first of the four bytes is always zero, so text from another kind of server shows as a huge size. */
function notSmb(size: number): TransferError {
  if (size < 2 ** 24) return malformed(`${size} bytes, which is more than was asked for`);
  return weird("the server's answer is not SMB");
}
