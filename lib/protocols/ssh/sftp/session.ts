import type { Dialogue, Transfer } from '../../../../include-types/index.js';
import { printable } from '../../../wire/byte-text.js';
import { SshChannel } from '../channel.js';
import type { SshSession } from '../session.js';
import { ResponseType, encodePacket, type SftpField, malformed, SftpPacket, RequestType } from './packets.js';
import { SftpResponse } from './response.js';

const SFTP_VERSION = 3;
const LIMITS = 'limits@openssh.com';
const MAX_PACKET_BYTES = 1024 * 1024;
/** Every server takes reads and writes of this size. */
const SAFE_PIECE_BYTES = 32 * 1024;
const MAX_PIECE_BYTES = 128 * 1024;
/** How much is asked for, or sent, ahead of the answers. It is the size of `ssh2`'s window, and of OpenSSH's. */
const BYTES_AHEAD = 2 * 1024 * 1024;

/** The SFTP channel of a connection. Requests can be sent ahead, and their responses taken in any order. */
export class SftpSession {
  /** The directory where the login starts. */
  home = '.';
  /** The size of one read or write. */
  pieceBytes = SAFE_PIECE_BYTES;
  private lastId = 0;
  /** The requests whose responses have not been taken, with each response that has come. */
  private readonly pending = new Map<number, SftpResponse | undefined>();
  private openHandles = 0;

  private constructor(readonly channel: SshChannel) {}

  static *start(transfer: Transfer, session: SshSession): Dialogue<SftpSession> {
    const sftp = new SftpSession(
      yield* SshChannel.open(transfer, session, 'SFTP', (done) => session.client.subsys('sftp', done)),
    );
    const extensions = yield* sftp.agreeOnVersion(transfer);
    const limits = extensions.has(LIMITS) ? sftp.request(RequestType.Extended, LIMITS) : undefined;
    const names = (yield* sftp.ask(transfer, RequestType.RealPath, '.')).optional(ResponseType.Name);
    if (names?.uint32()) sftp.home = names.text();
    if (limits !== undefined) sftp.adoptLimits(yield* sftp.response(transfer, limits));
    return sftp;
  }

  /** How many reads or writes to keep under way. */
  get piecesAhead(): number {
    return Math.floor(BYTES_AHEAD / Math.max(this.pieceBytes, SAFE_PIECE_BYTES));
  }

  /** Whether no response is due and no handle is open. */
  get idle(): boolean {
    return this.pending.size === 0 && this.openHandles === 0;
  }

  /** Gives the id by which to take the response. */
  request(type: number, ...fields: SftpField[]): number {
    const id = (this.lastId = (this.lastId + 1) >>> 0);
    this.pending.set(id, undefined);
    this.channel.send(encodePacket(type, [id, ...fields]));
    return id;
  }

  *response(transfer: Transfer, id: number): Dialogue<SftpResponse> {
    const { pending } = this;
    let response;
    while (!(response = pending.get(id))) {
      const packet = yield* this.nextPacket(transfer);
      const answered = packet.uint32();
      if (!pending.has(answered) || pending.get(answered)) throw malformed('a reply to no request');
      pending.set(answered, new SftpResponse(packet));
    }
    pending.delete(id);
    return response;
  }

  /** Waits for every reply that is still due, such as those to reads past the end of a file, and drops it. */
  *drain(transfer: Transfer): Dialogue {
    for (const id of this.pending.keys()) yield* this.response(transfer, id);
  }

  ask(transfer: Transfer, type: number, ...fields: SftpField[]): Dialogue<SftpResponse> {
    return this.response(transfer, this.request(type, ...fields));
  }

  /** The handle in the response to a request to open `path`. Give it back with `close`. */
  handleIn(response: SftpResponse, path: string): string {
    const handle = response.expect(ResponseType.Handle, 'open', path).text();
    this.openHandles++;
    return handle;
  }

  *close(transfer: Transfer, handle: string): Dialogue<SftpResponse> {
    const response = yield* this.ask(transfer, RequestType.Close, handle);
    this.openHandles--;
    return response;
  }

  /** Gives the names of the server's extensions. */
  private *agreeOnVersion(transfer: Transfer): Dialogue<Set<string>> {
    this.channel.send(encodePacket(RequestType.Init, [SFTP_VERSION]));
    const packet = yield* this.nextPacket(transfer);
    if (packet.type !== ResponseType.Version || packet.uint32() !== SFTP_VERSION) {
      throw malformed('another version than 3');
    }
    const extensions = new Set<string>();
    for (; !packet.exhausted; packet.bytes()) extensions.add(packet.text());
    return extensions;
  }

  /** The response has the longest packet, read and write, with 0 for no limit. */
  private adoptLimits(response: SftpResponse): void {
    const packet = response.optional(ResponseType.Extended);
    if (!packet) return;
    const [, ...limits] = [packet.uint64(), packet.uint64(), packet.uint64()];
    this.pieceBytes = Math.min(MAX_PIECE_BYTES, ...limits.map((limit) => Number(limit) || SAFE_PIECE_BYTES));
  }

  private *nextPacket(transfer: Transfer): Dialogue<SftpPacket> {
    const { channel } = this;
    yield* channel.fill(transfer, 4);
    const size = channel.bytes.take(4);
    if (size.readUInt32BE() > MAX_PACKET_BYTES) {
      const text = printable(Buffer.concat([size, channel.bytes.take()]).toString('latin1'));
      throw malformed(`a packet of over ${MAX_PACKET_BYTES} bytes, or a login script writes over it: ${text}`);
    }
    yield* channel.fill(transfer, size.readUInt32BE());
    return new SftpPacket(channel.bytes.take(size.readUInt32BE()));
  }
}
