// Version 3 of SFTP, as in draft-ietf-secsh-filexfer-02. Strings are bytes, one latin1 character each.
import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { MessageBuilder } from '../../../wire/builder.js';

export const RequestType = {
  Init: 1,
  Open: 3,
  Close: 4,
  Read: 5,
  Write: 6,
  StatHandle: 8,
  SetStat: 9,
  OpenDirectory: 11,
  ReadDirectory: 12,
  Remove: 13,
  MakeDirectory: 14,
  RemoveDirectory: 15,
  RealPath: 16,
  Stat: 17,
  Rename: 18,
  ReadLink: 19,
  Symlink: 20,
  Extended: 200,
} as const;

export const ResponseType = {
  Version: 2,
  Status: 101,
  Handle: 102,
  Data: 103,
  Name: 104,
  Attributes: 105,
  Extended: 201,
} as const;

export const Status = { Ok: 0, EndOfFile: 1, NoSuchFile: 2, PermissionDenied: 3, Failure: 4, NoSuchPath: 10 } as const;

export const OpenFlag = { Read: 1, Write: 2, Append: 4, Create: 8, Truncate: 16 } as const;

export const FileType = { Mask: 0o170000, Directory: 0o040000, Link: 0o120000 } as const;

const Has = { Size: 1, Owner: 2, Permissions: 4, Times: 8, Extensions: 0x8000_0000 } as const;

export interface Attributes {
  size?: number;
  owner?: { user: number; group: number };
  permissions?: number;
  /** In seconds since 1970. */
  times?: { accessed: number; modified: number };
}

/** A number has 32 bits and a bigint 64. Text and bytes follow their length. */
export type SftpField = number | bigint | string | Buffer;

export function encodePacket(type: number, fields: readonly SftpField[]): Buffer {
  const packet = new MessageBuilder();
  packet.sized(4, () => {
    packet.uint8(type);
    for (const field of fields) {
      if (typeof field === 'number') packet.uint32(field);
      else if (typeof field === 'bigint') packet.uint64(field);
      else if (typeof field === 'string') packet.uint32(field.length).text(field, 'latin1');
      else packet.uint32(field.length).bytes(field);
    }
  });
  return packet.finish();
}

export function attributeFields({ owner, permissions, times }: Omit<Attributes, 'size'>): SftpField[] {
  const flags = (owner ? Has.Owner : 0) | (permissions === undefined ? 0 : Has.Permissions) | (times ? Has.Times : 0);
  const fields = [flags, owner?.user, owner?.group, permissions, times?.accessed, times?.modified];
  return fields.filter((field) => field !== undefined);
}

export function isOfType({ permissions = 0 }: Attributes, type: number): boolean {
  return (permissions & FileType.Mask) === type;
}

/** A packet from the server, without its length. Its fields are read in order. */
export class SftpPacket {
  readonly type: number;
  private at = 0;

  constructor(private readonly packet: Buffer) {
    this.type = this.take(1)[0];
  }

  get exhausted(): boolean {
    return this.at === this.packet.length;
  }

  uint32(): number {
    return this.take(4).readUInt32BE();
  }

  uint64(): bigint {
    return this.take(8).readBigUInt64BE();
  }

  bytes(): Buffer {
    return this.take(this.uint32());
  }

  text(): string {
    return this.bytes().toString('latin1');
  }

  attributes(): Attributes {
    const flags = this.uint32();
    const attributes: Attributes = {};
    if (flags & Has.Size) attributes.size = Number(this.uint64());
    if (flags & Has.Owner) attributes.owner = { user: this.uint32(), group: this.uint32() };
    if (flags & Has.Permissions) attributes.permissions = this.uint32();
    if (flags & Has.Times) attributes.times = { accessed: this.uint32(), modified: this.uint32() };
    if (flags & Has.Extensions) for (let left = 2 * this.uint32(); left > 0; left--) this.bytes();
    if (!Number.isSafeInteger(attributes.size ?? 0)) throw malformed('a size that no file has');
    return attributes;
  }

  private take(size: number): Buffer {
    if (size > this.packet.length - this.at) throw malformed('a packet that is cut short');
    return this.packet.subarray(this.at, (this.at += size));
  }
}

export function malformed(what: string): TransferError {
  return new TransferError(Code.Ssh, `the SFTP server sent ${what}`);
}
