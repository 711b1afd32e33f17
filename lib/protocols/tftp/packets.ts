import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { printable } from '../../wire/byte-text.js';

export const Opcode = { Read: 1, Write: 2, Data: 3, Ack: 4, Error: 5, OptionAck: 6 } as const;

export const DEFAULT_BLOCK_SIZE = 512;
const [MIN_BLOCK_SIZE, MAX_REQUEST_BYTES] = [8, 512];

/** By the error code in a packet. */
const FAILURES: readonly [Code, string][] = [
  [Code.TftpIllegal, 'an error'],
  [Code.TftpNotFound, 'that there is no such file'],
  [Code.TftpPermission, 'an access violation'],
  [Code.RemoteDiskFull, 'that its disk is full'],
  [Code.TftpIllegal, 'an illegal operation'],
  [Code.TftpUnknownId, 'an unknown transfer'],
  [Code.RemoteFileExists, 'that the file exists'],
  [Code.TftpNoSuchUser, 'that there is no such user'],
  [Code.TftpIllegal, 'that it refuses the options'],
];

export interface TftpPacket {
  readonly opcode: number;
  /** The block number or the error code. An option acknowledgement counts as block 0. */
  readonly number: number;
  readonly data: Buffer;
}

/** `undefined` for what is too short to be a packet. */
export function parsePacket(bytes: Buffer): TftpPacket | undefined {
  const opcode = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
  if (opcode === Opcode.OptionAck) return { opcode, number: 0, data: bytes.subarray(2) };
  return bytes.length < 4 ? undefined : { opcode, number: bytes.readUInt16BE(2), data: bytes.subarray(4) };
}

export function packet(opcode: number, number: number, data: Buffer = Buffer.alloc(0)): Buffer {
  return new MessageBuilder().uint16(opcode).uint16(number).bytes(data).finish();
}

/** `fields` are the file's name, the mode, and the name and value of each option. */
export function requestPacket(opcode: number, fields: readonly (string | number)[]): Buffer {
  const builder = new MessageBuilder().uint16(opcode);
  for (const field of fields) builder.text(`${field}\0`, 'latin1');
  if (builder.length <= MAX_REQUEST_BYTES) return builder.finish();
  throw illegal(`the file name is too long for a request of ${MAX_REQUEST_BYTES} bytes`);
}

/** The options that the server has accepted (RFC 2347 to 2349). */
export function parseOptionAck(data: Buffer, askedBlockSize: number): { blockSize: number; size: number | undefined } {
  const fields = data.toString('latin1').toLowerCase().split('\0');
  if (fields.pop() !== '' || fields.length % 2 !== 0) throw illegal('the option acknowledgement is malformed');
  const numberOf = (name: string): number | undefined => {
    const at = fields.findIndex((field, index) => field === name && index % 2 === 0);
    if (at >= 0 && !/^\d{1,15}$/.test(fields[at + 1])) throw illegal(`the server's ${name} is not a number`);
    return at < 0 ? undefined : Number(fields[at + 1]);
  };
  const blockSize = numberOf('blksize');
  if (blockSize !== undefined && (blockSize < MIN_BLOCK_SIZE || blockSize > askedBlockSize)) {
    throw illegal(`the server chose a block size of ${blockSize}, where ${askedBlockSize} was asked for`);
  }
  // Some servers echo the 0 that asks for the size.
  return { blockSize: blockSize ?? DEFAULT_BLOCK_SIZE, size: numberOf('tsize') || undefined };
}

export function failureIn({ number, data }: TftpPacket): TransferError {
  const [code, meaning] = FAILURES[number] ?? FAILURES[0];
  return new TransferError(code, `the server reported ${meaning}: ${printable(data.toString('latin1'))}`);
}

export function illegal(message: string): TransferError {
  return new TransferError(Code.TftpIllegal, message);
}
