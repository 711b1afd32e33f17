import { Code } from '../../../include-types/index.js';
import type { ConnectedProtocol, Dialogue, Protocol, Target } from '../../../include-types/index.js';
import { decodeUrlPart, hasBody, refuseUnsupported } from '../../dialogue/request.js';
import { readWholeUpload, sendSizedUpload } from '../../dialogue/upload.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { MqttClient, keepAliveOf } from './client.js';
import { connectPacket, MAX_STRING_BYTES, PACKET_ID, publishHeader } from './packets.js';
import { subscribe } from './subscribe.js';

/** By the return code in CONNACK, from 1. */
const REFUSALS = [
  'unacceptable protocol version',
  'identifier rejected',
  'server unavailable',
  'bad user name or password',
  'not authorized',
];

/** MQTT 3.1.1. The path is the topic: with a body it publishes, and without it subscribes. */
const mqtt: ConnectedProtocol = {
  scheme: 'mqtt',
  defaultPort: 1883,
  prepare(transfer) {
    refuseUnsupported(transfer, 'noBody');
  },
  *perform(transfer, connection) {
    const client = new MqttClient(transfer, connection);
    yield* logIn(client);
    yield* (hasBody(transfer) ? publish : subscribe)(client, topicOf(transfer.target));
  },
};

function* logIn(client: MqttClient): Dialogue {
  const { transfer } = client;
  const clientId = transfer.options.mqtt?.clientId ?? `hawser${transfer.platform.random(8).toString('hex')}`;
  client.send(connectPacket(clientId, keepAliveOf(transfer), transfer.credentials));
  const [, code] = yield* client.expect('ConnAck', 2);
  if (code !== 0) throw weird(`the broker refused the connection: ${REFUSALS[code - 1] ?? `code ${code}`}`);
}

function topicOf({ path }: Target): string {
  const topic = decodeUrlPart(path.slice(1), 'the topic');
  if (topic !== '' && topic.length <= MAX_STRING_BYTES) return topic;
  throw new TransferError(Code.UrlMalformed, `the path must be a topic of 1 to ${MAX_STRING_BYTES} bytes (# is %23)`);
}

function* publish(client: MqttClient, topic: string): Dialogue {
  const { transfer, connection } = client;
  const { qos = 0, retain = false } = transfer.options.mqtt ?? {};
  const { size } = transfer.upload!;
  if (size === undefined) {
    // The packet starts with its length.
    const payload = yield* readWholeUpload(transfer, 'a body of unknown size');
    client.send(publishHeader(topic, payload.length, qos, retain));
    connection.send(payload);
    while (!connection.writable()) yield;
  } else {
    client.send(publishHeader(topic, size, qos, retain));
    yield* sendSizedUpload(transfer, connection, size);
  }
  if (qos > 0 && (yield* client.expect('PubAck', 2)).readUInt16BE(0) !== PACKET_ID) {
    throw weird('the broker confirmed another message');
  }
  yield* client.disconnect();
}

export const mqttProtocols: readonly Protocol[] = [mqtt, { ...mqtt, scheme: 'mqtts', defaultPort: 8883, secure: true }];
