import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { BufferedReader } from '../../dialogue/buffered-reader.js';
import { checkReplyDeadline, recordSent, replyDeadline } from '../../dialogue/bytes.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { packet, PacketType } from './packets.js';

export interface FixedHeader {
  readonly type: number;
  readonly flags: number;
  /** How many bytes follow. */
  readonly length: number;
}

const DEFAULT_KEEP_ALIVE_MS = 60_000;
const MAX_LENGTH_BYTES = 4;

export function keepAliveOf(transfer: Transfer): number {
  return transfer.options.mqtt?.keepAliveMs ?? DEFAULT_KEEP_ALIVE_MS;
}

/** Packets to and from a broker, with the pings that keep a quiet connection alive and find a dead one. */
export class MqttClient {
  readonly reader: BufferedReader;
  private lastSent: number;

  constructor(
    readonly transfer: Transfer,
    readonly connection: Connection,
  ) {
    this.reader = new BufferedReader(transfer, connection, () => this.keepAlive());
    this.lastSent = transfer.now;
  }

  send(bytes: Buffer): void {
    recordSent(this.transfer, bytes);
    this.connection.send(bytes);
    this.lastSent = this.transfer.now;
  }

  /** The start of the next packet, other than an answer to a ping. */
  *nextHeader(): Dialogue<FixedHeader> {
    for (;;) {
      if (!(yield* this.reader.fill(1))) throw new TransferError(Code.RecvError, 'the broker closed the connection');
      const [first] = this.reader.bytes.take(1);
      const header = { type: first >> 4, flags: first & 0x0f, length: yield* this.remainingLength() };
      const bare = header.type === PacketType.PingResp || header.type === PacketType.Disconnect;
      if (bare && header.length + header.flags > 0) {
        throw weird('a PINGRESP or DISCONNECT from the broker is not empty');
      }
      this.reader.stopReplyTimer();
      if (header.type !== PacketType.PingResp) return header;
    }
  }

  /** The rest of a packet that has to be of this type and length. */
  *fieldsOf(header: FixedHeader, name: keyof typeof PacketType, length: number): Dialogue<Buffer> {
    if (header.type !== PacketType[name] || header.length !== length) {
      throw weird(
        `the broker sent a packet of type ${header.type} and ${header.length} bytes for ${name.toUpperCase()}`,
      );
    }
    this.reader.startReplyTimer();
    const fields = yield* this.reader.take(length);
    this.reader.stopReplyTimer();
    return fields;
  }

  *expect(name: keyof typeof PacketType, length: number): Dialogue<Buffer> {
    this.reader.startReplyTimer();
    return yield* this.fieldsOf(yield* this.nextHeader(), name, length);
  }

  /** Sends DISCONNECT and waits for the close, which shows that the broker has read all before it. */
  *disconnect(): Dialogue {
    this.send(packet(PacketType.Disconnect));
    while (!this.connection.writable()) yield;
    const deadline = replyDeadline(this.transfer);
    yield* this.connection.finishSending();
    for (let bytes; (bytes = this.connection.receive()) !== null;) {
      checkReplyDeadline(this.transfer, deadline);
      if (bytes === undefined) yield;
    }
  }

  private *remainingLength(): Dialogue<number> {
    for (let length = 0, count = 0; count < MAX_LENGTH_BYTES; count++) {
      const [byte] = yield* this.reader.take(1);
      length |= (byte & 0x7f) << (7 * count);
      if (byte < 0x80) return length;
    }
    throw weird(`the length of a packet has more than ${MAX_LENGTH_BYTES} bytes`);
  }

  private keepAlive(): void {
    const keepAliveMs = keepAliveOf(this.transfer);
    while (keepAliveMs > 0 && this.transfer.reached(this.lastSent + keepAliveMs)) {
      this.send(packet(PacketType.PingReq));
      this.reader.startReplyTimer();
    }
  }
}
