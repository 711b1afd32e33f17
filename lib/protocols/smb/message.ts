// The header that every message has: MS-SMB2 section 2.2.1.
import { TransferError, weird } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { checkSessionAlive, NtStatus } from './status.js';

export const Command = {
  Negotiate: 0,
  SessionSetup: 1,
  TreeConnect: 3,
  Create: 5,
  Close: 6,
  Read: 8,
  Write: 9,
} as const;
export const HeaderFlag = { Response: 0x1, Async: 0x2, Signed: 0x8 } as const;
export const HEADER_BYTES = 64;
export const FLAGS_AT = 16;
export const SIGNATURE_AT = 48;
export const PROTOCOL = '\xfeSMB';

/** Starts the fields of a request. An odd `structureSize` counts the first byte of what follows the fixed fields. */
export function fields(structureSize: number): MessageBuilder {
  return new MessageBuilder('little').uint16(structureSize);
}

/** Adds the offset and the size of `data`, which will follow `fixedBytes` of fields. */
export function pointTo(request: MessageBuilder, fixedBytes: number, data: Buffer): MessageBuilder {
  return request.uint16(HEADER_BYTES + fixedBytes).uint16(data.length);
}

/** A message from the server. Its readers take an offset into the fields, as the specification's tables give it. */
export class SmbResponse {
  readonly status: number;
  readonly command: number;
  readonly credits: number;
  readonly flags: number;
  readonly messageId: number;
  readonly treeId: number;
  readonly sessionId: bigint;

  constructor(readonly message: Buffer) {
    if (message.toString('latin1', 0, 4) !== PROTOCOL || message.length < HEADER_BYTES) throw malformed('no header');
    this.status = message.readUInt32LE(8);
    this.command = message.readUInt16LE(12);
    this.credits = message.readUInt16LE(14);
    this.flags = message.readUInt32LE(FLAGS_AT);
    this.messageId = Number(message.readBigUInt64LE(24));
    this.treeId = message.readUInt32LE(36);
    this.sessionId = message.readBigUInt64LE(40);
    checkSessionAlive(this.status);
  }

  /** Whether it says only that the final response will take a while. */
  get interim(): boolean {
    return this.status === NtStatus.Pending && (this.flags & HeaderFlag.Async) !== 0;
  }

  uint16(at: number): number {
    return this.field(at, 2).readUInt16LE();
  }

  uint32(at: number): number {
    return this.field(at, 4).readUInt32LE();
  }

  uint64(at: number): bigint {
    return this.field(at, 8).readBigUInt64LE();
  }

  field(at: number, size: number): Buffer {
    return this.pointedAt(HEADER_BYTES + at, size);
  }

  /** What an offset on the wire points at. Those count from the start of the header. */
  pointedAt(offset: number, size: number): Buffer {
    const inside = offset >= HEADER_BYTES && offset + size <= this.message.length;
    if (size > 0 && !inside) throw malformed('a field that lies outside it');
    return this.message.subarray(offset, offset + size);
  }
}

export function malformed(what: string): TransferError {
  return weird(`the server sent an SMB message with ${what}`);
}
