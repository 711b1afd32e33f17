import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { assertLinear } from '../../support/fuzz.js';
import { fuzzServer, againstCannedReply, replay, replayOnce, serverSide } from '../../support/transcript.js';

const url = 'mqtt://host.test:99/a/%23';
const mqtt = { clientId: 'me' };
const connect = ['C', '\x10\x0e\0\x04MQTT\x04\x02\0\x3c\0\x02me'];
const accept = ['S', '\x20\x02\0\0'];
const subscribed = [connect, accept, ['C', '\x82\x08\0\x01\0\x03a/#\0'], ['S', '\x90\x03\0\x01\0']];
const message = ['S', '\x30\x07\0\x03a/bhi'];
const leave = [['C', '\xe0\0'], 'CLOSE'];

test('a body is published, whether or not its size is known', async () => {
  const payload = 'x'.repeat(200);
  const transcript = [connect, accept, ['C', `\x30\xcd\x01\0\x03a/#${payload}`], ...leave];
  await replay(url.replace('mqtt', 'mqtts'), { mqtt, body: payload }, transcript);
  await replayOnce(url, { mqtt, body: [payload.slice(1), 'x'].values() }, transcript);
});

test('with QoS 1 a message that the broker does not confirm is an error', async () => {
  const options = { mqtt: { ...mqtt, qos: 1, retain: true }, body: 'hi' };
  const published = [connect, accept, ['C', '\x33\x09\0\x03a/#\0\x01hi']];
  await replay(url, options, [...published, ['S', '\x40\x02\0\x01'], ...leave]);
  await failure(replayOnce(url, options, [...published, 'CLOSE']), Code.RecvError, /closed/);
});

test('the body of a subscription is each topic and payload', async () => {
  const { content } = await replay(url, { mqtt }, [...subscribed, message, message, ['S', '\xe0\0']]);
  assert.is(String(content), '\0\x03a/bhi'.repeat(2));
});

test('onMessage gets each message whole, up to maxMessages', async () => {
  const seen = [];
  const onMessage = (topic, payload) => seen.push(`${topic} ${payload}`);
  await replay(url, { mqtt: { ...mqtt, onMessage, maxMessages: 1 } }, [...subscribed, message, message, ...leave]);
  assert.equal(seen, Array(3).fill('a/b hi'));
  const small = replayOnce(url, { mqtt: { ...mqtt, onMessage }, maxBodyBytes: 6 }, [...subscribed, message]);
  await failure(small, Code.FileSizeExceeded, /maxBodyBytes/);
});

test('an onMessage that rejects fails the subscription', async () => {
  const sim = new SimPlatform();
  sim.serve('host.test:99', function* (peer) {
    for (const [who, bytes] of [...subscribed, message]) {
      if (who === 'S') peer.send(bytes);
      else yield* peer.take(bytes.length);
    }
    yield* peer.sleep(Infinity);
  });
  const options = { mqtt: { ...mqtt, onMessage: () => Promise.reject(new Error('on purpose')) } };
  await failure(new Multi({ platform: sim }).transfer(url, options), Code.WriteError, /on purpose/);
});

test('a quiet subscription is kept alive with pings, and ends when they go unanswered', async () => {
  const sim = new SimPlatform();
  const pings = [];
  sim.serve('host.test:99', function* (peer) {
    for (const [who, bytes] of subscribed) {
      if (who === 'S') peer.send(bytes);
      else yield* peer.take(bytes.length);
    }
    while (pings.push([(yield* peer.take(2)).toString('hex'), Math.round(sim.now() / 1000)]) < 3) peer.send('\xd0\0');
    yield* peer.sleep(Infinity);
  });
  await failure(new Multi({ platform: sim }).transfer(url, { mqtt }), Code.OperationTimedOut, /replyTimeoutMs/);
  assert.is(pings.join(' '), 'c000,60 c000,120 c000,180');
});

test('a refused login names the reason', async () => {
  const login = ['C', '\x10\x14\0\x04MQTT\x04\xc2\0\x3c\0\x02me\0\x01u\0\x01p'];
  const refused = replayOnce(url, { mqtt, auth: { user: 'u', password: 'p' } }, [login, ['S', '\x20\x02\0\x05']]);
  await failure(refused, Code.WeirdServerReply, /not authorized/);
});

test('a packet that is cut, malformed or out of place is an error', async () => {
  const after = (bytes) => replayOnce(url, { mqtt }, [...subscribed, ['S', bytes], 'CLOSE']);
  await failure(after(message[1].slice(0, -1)), Code.PartialFile);
  await failure(after(''), Code.RecvError);
  for (const bytes of ['\x30\xff\xff\xff\x80', '\xe0\x01\0', '\x20\x02\0\0', '\x90\x03\0\x01\x80', '\x32\0']) {
    await failure(after(bytes), Code.WeirdServerReply);
  }
  await failure(replayOnce('mqtt://host.test:99/a%00', { mqtt }, [connect, accept]), Code.UrlMalformed, /topic/);
});

test('no damaged packet escapes as another kind of error, and many messages cost linear work', async () => {
  const options = { mqtt: { onMessage() {} } };
  await fuzzServer(url, options, [...subscribed, message, ['S', '\xd0\0\xe0\0']]);
  const flood = (size) => [serverSide(subscribed) + message[1].repeat(size)];
  await assertLinear(flood, (pieces) => againstCannedReply(pieces, url, options), { size: 300 });
});

test.run();
