// CREATE, READ, WRITE and CLOSE: MS-SMB2 sections 2.2.13 to 2.2.22.
import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import type { PipelinedFile } from '../../dialogue/read-ahead.js';
import { TransferError } from '../../errors/transfer-error.js';
import { locationOf } from './location.js';
import { Command, fields, HEADER_BYTES, malformed, pointTo, type SmbResponse } from './message.js';
import { PIECES_AHEAD, type SmbSession } from './session.js';
import { refusal, NtStatus } from './status.js';

const Access = { Read: 0x120089, Write: 0x120196 } as const;
const Sharing = { Read: 0x1, All: 0x7 } as const;
const Disposition = { Open: 1, OpenOrCreate: 3, OverwriteOrCreate: 5 } as const;
const IMPERSONATION = 2;
const NORMAL_FILE = 0x80;
const NOT_A_DIRECTORY = 0x40;
const SECONDS_FROM_1601_TO_1970 = 11_644_473_600;

/** Two uploads to one name would mix their bytes, so a writer shares the file only with readers. */
const PURPOSES = {
  read: { access: Access.Read, sharing: Sharing.All, disposition: Disposition.Open },
  replace: { access: Access.Write, sharing: Sharing.Read, disposition: Disposition.OverwriteOrCreate },
  extend: { access: Access.Write, sharing: Sharing.Read, disposition: Disposition.OpenOrCreate },
} as const;

/** The file of the URL, open on the server. */
export class SmbFile implements PipelinedFile {
  readonly size: number;
  /** In seconds since 1970. */
  readonly modified: number;
  private readonly session: SmbSession;
  private readonly id: Buffer;

  static *open(
    transfer: Transfer,
    connection: Connection<SmbSession>,
    purpose: keyof typeof PURPOSES,
  ): Dialogue<SmbFile> {
    const { access, sharing, disposition } = PURPOSES[purpose];
    const { path } = locationOf(transfer.target);
    const data = Buffer.from(path, 'utf16le');
    const request = fields(57).zeros(2).uint32(IMPERSONATION).zeros(16).uint32(access).uint32(NORMAL_FILE);
    request.uint32(sharing).uint32(disposition).uint32(NOT_A_DIRECTORY);
    pointTo(request, 56, data).zeros(8);
    const response = yield* connection.session.ask(transfer, { command: Command.Create, fields: request, data });
    if (response.status === NtStatus.Success) return new SmbFile(transfer, connection, path, response);
    connection.reusable = true;
    throw refusal(response.status, `open "${path}"`, Code.RemoteFileNotFound);
  }

  private constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection<SmbSession>,
    private readonly path: string,
    opened: SmbResponse,
  ) {
    this.session = connection.session;
    this.modified = Number(opened.uint64(24) / 10_000_000n) - SECONDS_FROM_1601_TO_1970;
    this.size = Number(opened.uint64(48));
    this.id = opened.field(64, 16);
    if (!Number.isSafeInteger(this.size)) throw malformed('a file size that no file has');
  }

  /** A rate limit can only act between reads. */
  get readBytes(): number {
    return Math.min(this.session.negotiated.readBytes, Math.ceil(this.transfer.options.maxReceiveRate || Infinity));
  }

  /** Under a rate limit, a whole write could take minutes to gather. */
  get writeBytes(): number {
    return Math.min(this.session.negotiated.writeBytes, Math.ceil(this.transfer.options.maxSendRate || Infinity));
  }

  hasRoom(pending: number): boolean {
    return pending < PIECES_AHEAD && this.session.credits > 0;
  }

  allowance(): Dialogue<number> {
    return this.session.allowance(this.transfer);
  }

  startRead(offset: number, size: number): Dialogue<Buffer> {
    const request = fields(49).uint8(HEADER_BYTES + 16);
    request.zeros(1).uint32(size).uint64(offset).bytes(this.id).zeros(17);
    const pending = this.session.send(this.transfer, { command: Command.Read, fields: request, payloadBytes: size });
    return this.finishRead(pending, size);
  }

  /** Sends a write at once, and gives the wait for its reply. `data` must be within the `allowance`. */
  startWrite(offset: number, data: Buffer): Dialogue {
    const size = data.length;
    const request = fields(49).uint16(HEADER_BYTES + 48);
    request.uint32(size).uint64(offset).bytes(this.id).zeros(16);
    const write = { command: Command.Write, fields: request, data, payloadBytes: size };
    return this.finishWrite(this.session.send(this.transfer, write), size);
  }

  /** With nothing in flight, it leaves the connection fit for another request. A full disk may show only now. */
  *close(failure: Code): Dialogue {
    const request = fields(24).zeros(6).bytes(this.id);
    this.check(yield* this.session.ask(this.transfer, { command: Command.Close, fields: request }), 'close', failure);
    this.connection.reusable = true;
  }

  private *finishRead(pending: Dialogue<SmbResponse>, size: number): Dialogue<Buffer> {
    const response = yield* pending;
    if (response.status === NtStatus.EndOfFile) return Buffer.alloc(0);
    this.check(response, 'read', Code.RecvError);
    if (response.uint32(4) > size) throw malformed('more data than was asked for');
    return response.pointedAt(response.field(2, 1)[0], response.uint32(4));
  }

  private *finishWrite(pending: Dialogue<SmbResponse>, size: number): Dialogue {
    const response = yield* pending;
    this.check(response, 'write to', Code.UploadFailed);
    if (response.uint32(4) !== size) {
      throw new TransferError(Code.UploadFailed, `the server stored ${response.uint32(4)} bytes of a piece of ${size}`);
    }
  }

  private check({ status }: SmbResponse, doing: string, otherwise: Code): void {
    if (status !== NtStatus.Success) throw refusal(status, `${doing} "${this.path}"`, otherwise);
  }
}
