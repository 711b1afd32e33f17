import { Code, Defaults, type Dialogue, type MqttOptions } from '../../../include-types/index.js';
import { asTransferError, TransferError, weird } from '../../errors/transfer-error.js';
import { onRejection } from '../../async/promises.js';
import type { MqttClient, FixedHeader } from './client.js';
import { PACKET_ID, PacketType, subscribePacket } from './packets.js';

const QOS_FLAGS = 0b0110;
const REFUSED = 0x80;

/** Receives messages until there are enough, or the broker says DISCONNECT. */
export function* subscribe(client: MqttClient, topic: string): Dialogue {
  const { onMessage, maxMessages = Infinity } = client.transfer.options.mqtt ?? {};
  client.send(subscribePacket(topic));
  client.reader.startReplyTimer();
  for (let count = 0; count < maxMessages;) {
    const header = yield* client.nextHeader();
    if (header.type === PacketType.Disconnect) return;
    // A message may overtake the acknowledgement (MQTT 3.1.1, 3.8.4).
    if (header.type !== PacketType.Publish) {
      yield* takeAcknowledgement(client, header);
      continue;
    }
    if (header.flags & QOS_FLAGS) throw weird('the broker sent a message with a QoS above the 0 that was asked for');
    if (onMessage) yield* deliver(client, header.length, onMessage);
    else yield* client.reader.writeBytes(header.length);
    count++;
  }
  yield* client.disconnect();
}

function* takeAcknowledgement(client: MqttClient, header: FixedHeader): Dialogue {
  const fields = yield* client.fieldsOf(header, 'SubAck', 3);
  if (fields[2] === REFUSED) throw weird('the broker refused the subscription');
  if (fields.readUInt16BE(0) !== PACKET_ID || fields[2] !== 0) throw weird('the broker confirmed another subscription');
}

function* deliver(client: MqttClient, length: number, onMessage: Required<MqttOptions>['onMessage']): Dialogue {
  const limit = client.transfer.options.maxBodyBytes ?? Defaults.maxBodyBytesInMemory;
  if (length > limit) {
    throw new TransferError(Code.FileSizeExceeded, `a message is over the limit of ${limit} bytes (maxBodyBytes)`);
  }
  const message = yield* client.reader.take(length);
  const payloadAt = length < 2 ? Infinity : 2 + message.readUInt16BE(0);
  if (payloadAt > length) throw weird("a message's topic is longer than its packet");
  const failure = (error: unknown): Error => asTransferError(error, Code.WriteError, 'mqtt.onMessage threw');
  try {
    const answer = onMessage(message.toString('utf8', 2, payloadAt), message.subarray(payloadAt));
    onRejection(answer, (error) => client.transfer.fail(failure(error)));
  } catch (error) {
    throw failure(error);
  }
}
