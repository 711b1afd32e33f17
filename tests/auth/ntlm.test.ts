import { createHmac } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { md4 } from '../../lib/auth/ntlm/md4.js';
import { authenticateMessage, parseChallenge } from '../../lib/auth/ntlm/messages.js';
import { responsesV1, responsesV2 } from '../../lib/auth/ntlm/responses.js';
import { fuzz } from '../support/fuzz.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

const hex = (text) => Buffer.from(text, 'hex');
const wide = (text) => Buffer.from(text, 'utf16le');
const TARGET_INFO = Buffer.concat([hex('02000c00'), wide('Domain'), hex('01000c00'), wide('Server'), hex('00000000')]);
const PASSWORDS = { alice: 'first', bob: 'sécond' };
const authOf = (user, methods = ['ntlm']) => ({ user: `Domain\\${user}`, password: PASSWORDS[user], methods });

function challengeMessage(nonce, flags = 0x00888201) {
  const head = Buffer.alloc(48);
  head.write('NTLMSSP\0\x02');
  head.writeUInt32LE(flags, 20);
  nonce.copy(head, 24);
  head.writeUInt16LE(TARGET_INFO.length, 40);
  head.writeUInt32LE(48, 44);
  return Buffer.concat([head, TARGET_INFO]);
}

const fieldAt = (message, at) => message.subarray(message.readUInt32LE(at + 4)).subarray(0, message.readUInt16LE(at));

/** The user whose password an NTLMv2 message proves. */
function provenUser(message, nonce) {
  const hmac = (key, ...parts) => createHmac('md5', key).update(Buffer.concat(parts)).digest();
  const [response, domain, user] = [
    fieldAt(message, 20),
    fieldAt(message, 28),
    fieldAt(message, 36).toString('utf16le'),
  ];
  const key = hmac(md4(wide(PASSWORDS[user])), wide(user.toUpperCase()), domain);
  return hmac(key, nonce, response.subarray(16)).equals(response.subarray(0, 16)) ? user : undefined;
}

/** A server that, as IIS does, logs connections in, and answers with the name of the user. */
function ntlmServer(multiOptions) {
  const { sim, get } = simClient({ latencyMs: [1, 9] }, multiOptions);
  const refusal = (value) => ({ status: 401, headers: { 'WWW-Authenticate': value }, body: 'nobody' });
  const server = serveHttp(sim, 'http://a.test', ({ headers }, peer) => {
    const message = Buffer.from(headers.authorization?.slice('NTLM '.length) ?? '', 'base64');
    if (message[8] === 1) return refusal(`NTLM ${challengeMessage((peer.nonce = sim.random(8))).toString('base64')}`);
    if (message[8] === 3) peer.user = peer.nonce && provenUser(message, peer.nonce);
    return peer.user ? { body: peer.user } : refusal('NTLM');
  });
  return { ...server, whoAmI: async (options) => String((await get('http://a.test/', options)).content) };
}

test('MD4 gives the digests of RFC 1320', () => {
  assert.equal(
    ['', 'abc', '1234567890'.repeat(8)].map((text) => md4(Buffer.from(text)).toString('hex')),
    ['31d6cfe0d16ae931b73c59d7e0c089c0', 'a448017aaf21d8525fc10ae87aa6729d', 'e33b4ddc9c38f2199c3e7b164fcc0536'],
  );
});

test('the responses and session keys are those of MS-NLMP section 4.2', () => {
  const [account, nonce] = [{ domain: 'Domain', user: 'User', password: 'Password' }, hex('0123456789abcdef')];
  const v2 = responsesV2(account, nonce, { nonce: hex('aa'.repeat(8)), time: 0n, targetInfo: TARGET_INFO });
  assert.equal(v2.lanManager, hex('86c35097ac9cec102554764a57cccc19aaaaaaaaaaaaaaaa'));
  assert.equal(v2.nt.subarray(0, 16), hex('68cd0ab851e51c96aabc927bebef6a1c'));
  assert.equal(v2.sessionKey, hex('8de40ccadbc14a82f15cb0ad0de95ca3'));
  assert.equal(responsesV1(account, nonce), {
    lanManager: hex('98def7b87f88aa5dafe2df779688a172def11c7d5ccdef13'),
    nt: hex('67c43011f30298a2ad35ece64f16331c44bdbed927841f94'),
    sessionKey: hex('d87262b0cde4b1cb7499becccdf10784'),
  });
});

test('a server cannot bring about NTLMv1 unless that is allowed', () => {
  const isV1 = (flags, allowV1) => {
    const challenge = parseChallenge(challengeMessage(Buffer.alloc(8), flags));
    return (
      fieldAt(authenticateMessage(challenge, authOf('bob'), simClient().sim, { allowV1 }).message, 20).length === 24
    );
  };
  assert.equal([isV1(0x8201, undefined), isV1(0x8201, true), isV1(0x88201, true)], [false, true, false]);
});

test('the handshake sends the body once, and is not repeated on its connection', async () => {
  const { whoAmI, requests, peers } = ntlmServer();
  for (const body of ['one', 'two']) assert.is(await whoAmI({ auth: authOf('bob'), body }), 'bob');
  assert.equal([requests.map(({ body }) => String(body)), peers.length], [['', 'one', 'two'], 1]);
});

test('a connection that is logged in serves nobody else', async () => {
  const { whoAmI } = ntlmServer();
  for (const methods of [['ntlm'], 'any']) {
    assert.is(await whoAmI({ auth: authOf('alice', methods) }), 'alice');
    assert.is(await whoAmI({}), 'nobody');
    assert.is(await whoAmI({ auth: authOf('bob', methods) }), 'bob');
    assert.is(await whoAmI({ auth: { ...authOf('alice', methods), password: 'wrong' } }), 'nobody');
  }
});

test('many handshakes at once each end as the right user, also on few connections', async () => {
  for (const maxHostConnections of [undefined, 1, 3]) {
    for (const methods of [['ntlm'], 'any']) {
      const { whoAmI } = ntlmServer({ maxHostConnections });
      const users = Array.from({ length: 30 }, (_, at) => (at % 3 ? 'alice' : 'bob'));
      assert.equal(await Promise.all(users.map((user) => whoAmI({ auth: authOf(user, methods) }))), users);
    }
  }
});

test('a login that the server has forgotten is made again', async () => {
  const { whoAmI, peers } = ntlmServer();
  await whoAmI({ auth: authOf('bob') });
  peers[0].user = undefined;
  assert.is(await whoAmI({ auth: authOf('bob') }), 'bob');
});

test('a damaged challenge is refused or answered', () => {
  const { sim } = simClient();
  fuzz([challengeMessage(Buffer.alloc(8))], (bytes) => {
    const challenge = parseChallenge(bytes);
    if (challenge) authenticateMessage(challenge, authOf('bob'), sim, { allowV1: true });
  });
});

test.run();
