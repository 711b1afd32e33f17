import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { serveSmb, SMB_LOGIN } from '../../support/sim-smb.js';
import { againstCannedReply } from '../../support/transcript.js';
import { altering, refusing, ROOT, smbSite } from './site.js';

const attempt = (serverOptions, options = {}) => smbSite('hello', serverOptions).send(options);

test('a login takes a domain, and a wrong or missing one is denied', async () => {
  const { send } = smbSite('hello');
  await send({ auth: { ...SMB_LOGIN, user: 'CORP\\anna' } });
  await failure(send({ auth: { ...SMB_LOGIN, password: 'wrong' } }), Code.LoginDenied, /wrong user name or password/);
  await failure(send({ auth: undefined }), Code.LoginDenied, /needs a user name/);
});

test('a guest is let in only without a password, so signing cannot be turned off on the way', async () => {
  assert.is(String((await attempt({}, { auth: { user: 'guest' } })).content), 'hello');
  await failure(attempt({}, { auth: { user: 'guest', password: 'x' } }), Code.LoginDenied, /guest access/);
});

test('a connection is reused only for the same login and share', async () => {
  const { send, get, server } = smbSite('hello');
  await send();
  await failure(send({ auth: { ...SMB_LOGIN, password: 'wrong' } }), Code.LoginDenied);
  await get(`${ROOT}2/file`, { auth: SMB_LOGIN });
  await send();
  assert.is(server.peers.length, 3);
});

test('a session that the server dropped while it was idle is replaced, whether or not it can sign that', async () => {
  for (const signed of [true, false]) {
    let count = 0;
    const expiring = altering(
      'create',
      (reply) => ++count === 2 && Object.assign(reply, { status: 0xc0000203, signed }),
    );
    const { send } = smbSite('hello', expiring);
    await send();
    const { content, info } = await send();
    assert.equal([String(content), info.retries, info.connectionReused], ['hello', 1, false]);
  }
  await failure(attempt(refusing('create', 0xc0000203)), Code.RecvError, /ended the session/);
});

test('smbs is the same inside TLS', async () => {
  const { sim, get } = smbSite('');
  serveSmb(sim, 'smbs://secure.test', () => 'hello');
  assert.is(String((await get('smbs://secure.test/share/file', { auth: SMB_LOGIN })).content), 'hello');
});

test('a reply without its signature or its encryption is refused', async () => {
  const bare = (command) => altering(command, (reply) => (reply.signed = false));
  await failure(attempt(bare('read')), Code.RecvError, /not signed/);
  await failure(attempt({ ...bare('read'), dialect: 0x202 }), Code.RecvError, /not signed/);
  await failure(attempt({ ...bare('read'), encrypt: true }), Code.RecvError, /not encrypted/);
  await failure(attempt(bare('setup')), Code.RecvError, /not signed/);
});

test('an encrypted session shows no name or content, and uses no nonce twice when its share asks again', async () => {
  const asksToo = altering('tree', (reply) => reply.fields.writeUInt32LE(0x8000, 4));
  const { send, server } = smbSite('', { encrypt: true, ...asksToo });
  await send({ body: 'confidential' });
  const { transcript } = server.peers[0];
  assert.not.match(transcript, /confidential|f\0i\0l\0e/);
  const nonces = Array.from(transcript.matchAll(/\xfdSMB[^]{16}([^]{16})/g), (match) => match[1]);
  assert.is(new Set(nonces).size, 4);
});

test('a server that demands what is lacking gets an error that says what', async () => {
  const wantsEncryption = altering('tree', (reply) => reply.fields.writeUInt32LE(0x8000, 4));
  await failure(attempt({ ...wantsEncryption, dialect: 0x210 }), Code.RemoteAccessDenied, /demands encryption/);
  await failure(attempt(wantsEncryption, { auth: { user: 'guest' } }), Code.RemoteAccessDenied, /guest has no key/);
  await failure(attempt({ ...refusing('tree', 0xc0000022), dialect: 0x210 }), Code.RemoteAccessDenied, /encryption/);
  await failure(attempt(refusing('create', 0xc0000257)), Code.RemoteFileNotFound, /DFS/);
  await failure(attempt(refusing('negotiate', 0xc00000bb)), Code.CouldNotConnect, /dialect/);
  const kerberosOnly = altering('negotiate', (reply) => {
    reply.fields.writeUInt32LE((11 << 16) | (64 + reply.fields.length), 56);
    reply.fields = Buffer.concat([reply.fields, Buffer.from('06092a864886f712010202', 'hex')]);
  });
  await failure(attempt(kerberosOnly), Code.LoginDenied, /does not take NTLM/);
  const meeting = (...pieces) => againstCannedReply(pieces, `${ROOT}/file`, { auth: SMB_LOGIN });
  await failure(meeting(), Code.CouldNotConnect, /only SMB 1/);
  await failure(meeting('\0\0\0\x05\xffSMBr'), Code.CouldNotConnect, /only SMB 1/);
  await failure(meeting('HTTP/1.1 400 Bad Request\r\n\r\n'), Code.WeirdServerReply, /not SMB/);
  await failure(meeting('\0\xff\xff\xff'), Code.WeirdServerReply, /16777215 bytes/);
});

test('a reply that breaks the rules is an error, and never a hang', async () => {
  const faults = [
    ['negotiate', (reply) => reply.fields.writeUInt16LE(0x2ff, 4), /not offered/],
    ['negotiate', (reply) => reply.fields.writeUInt32LE(0, 32), /limit of 0/],
    ['negotiate', (reply) => (reply.grant = 0), /no credit/],
    ['create', (reply) => reply.fields.fill(0xff, 48, 56), /file size/],
    ['read', (reply) => reply.messageId++, /nothing that was asked/],
    ['read', (reply) => reply.fields.writeUInt32LE(6, 4), /more data/],
    ['read', (reply) => reply.fields.writeUInt8(81, 2), /outside/],
  ];
  for (const [command, change, words] of faults) {
    await failure(attempt(altering(command, change)), Code.WeirdServerReply, words);
  }
});

test.run();
