import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { printable } from '../../../wire/byte-text.js';
import { ResponseType, malformed, type SftpPacket, Status } from './packets.js';

/** libcurl's code for a status. Those past 8 are from later versions of SFTP, and some servers use them in this one. */
const CODES: Readonly<Record<number, Code>> = {
  [Status.NoSuchFile]: Code.RemoteFileNotFound,
  [Status.PermissionDenied]: Code.RemoteAccessDenied,
  [Status.NoSuchPath]: Code.RemoteFileNotFound,
  11: Code.RemoteFileExists,
  12: Code.RemoteAccessDenied,
  14: Code.RemoteDiskFull,
  15: Code.RemoteDiskFull,
  17: Code.RemoteAccessDenied,
};

/** The answer to a request: what was asked for, or a status. */
export class SftpResponse {
  readonly status: number = Status.Ok;
  private readonly message: string = '';

  /** `packet` has been read as far as its id. */
  constructor(private readonly packet: SftpPacket) {
    if (packet.type !== ResponseType.Status) return;
    this.status = packet.uint32();
    if (!packet.exhausted) this.message = packet.text();
  }

  get ok(): boolean {
    return this.status === Status.Ok;
  }

  get missing(): boolean {
    return CODES[this.status] === Code.RemoteFileNotFound;
  }

  /** The rest of the packet, if it is of this type. A refusal is thrown as "cannot `verb` `path`". */
  expect(type: number, verb: string, path: string, code: Code = CODES[this.status] ?? Code.Ssh): SftpPacket {
    if (!this.ok) {
      const reason = printable(this.message) || `status ${this.status}`;
      throw new TransferError(code, `cannot ${verb} "${printable(path)}": ${reason}`);
    }
    if (this.packet.type !== type) throw malformed(`a packet of type ${this.packet.type} where ${type} was due`);
    return this.packet;
  }

  /** As `expect`, but gives `undefined` in place of an error. */
  optional(type: number): SftpPacket | undefined {
    return this.packet.type === type ? this.packet : undefined;
  }
}
