import { Code, type Credentials } from '../../../include-types/index.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { bytesOf } from '../../wire/byte-text.js';

export const PacketType = {
  Connect: 1,
  ConnAck: 2,
  Publish: 3,
  PubAck: 4,
  Subscribe: 8,
  SubAck: 9,
  PingReq: 12,
  PingResp: 13,
  Disconnect: 14,
} as const;

/** A connection has one packet in flight at most, so one identifier serves. */
export const PACKET_ID = 1;
export const MAX_STRING_BYTES = 0xffff;
const MAX_PACKET_BYTES = 0xfff_ffff;

const PROTOCOL = 'MQTT';
const VERSION_3_1_1 = 4;
const ConnectFlag = { CleanSession: 0x02, Password: 0x40, User: 0x80 } as const;

/** The start of a packet: its fixed header and `fields`, with `more` bytes still to follow. */
export function packet(type: number, flags: number = 0, fields?: MessageBuilder, more: number = 0): Buffer {
  let length = (fields?.length ?? 0) + more;
  if (length > MAX_PACKET_BYTES) {
    throw new TransferError(Code.TooLarge, 'the message is over the 256 MiB that MQTT allows');
  }
  const builder = new MessageBuilder().uint8((type << 4) | flags);
  for (; length > 0x7f; length >>= 7) builder.uint8(0x80 | (length & 0x7f));
  builder.uint8(length);
  return (fields ? builder.bytes(fields.finish()) : builder).finish();
}

export function connectPacket(clientId: string, keepAliveMs: number, credentials: Credentials | undefined): Buffer {
  const { user = '', password = '' } = credentials ?? {};
  // MQTT 3.1.1 has no password without a user name, even if that is empty.
  const strings = [clientId, ...(password ? [user, password] : user ? [user] : [])];
  const flags =
    ConnectFlag.CleanSession | (strings.length > 1 ? ConnectFlag.User : 0) | (password ? ConnectFlag.Password : 0);
  const fields = new MessageBuilder().uint16(PROTOCOL.length).text(PROTOCOL).uint8(VERSION_3_1_1);
  fields.uint8(flags).uint16(Math.ceil(keepAliveMs / 1000));
  for (const bytes of strings.map(bytesOf)) {
    if (bytes.length > MAX_STRING_BYTES) {
      // The code is libcurl's.
      throw weird(`the client identifier, user name or password is over MQTT's ${MAX_STRING_BYTES} bytes`);
    }
    fields.uint16(bytes.length).bytes(bytes);
  }
  return packet(PacketType.Connect, 0, fields);
}

export function subscribePacket(topic: string): Buffer {
  const fields = new MessageBuilder().uint16(PACKET_ID).uint16(topic.length).text(topic, 'latin1');
  return packet(PacketType.Subscribe, 0b0010, fields.uint8(0));
}

/** All but the payload. */
export function publishHeader(topic: string, size: number, qos: number, retain: boolean): Buffer {
  const fields = new MessageBuilder().uint16(topic.length).text(topic, 'latin1');
  if (qos > 0) fields.uint16(PACKET_ID);
  return packet(PacketType.Publish, (qos << 1) | Number(retain), fields, size);
}
