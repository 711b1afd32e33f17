import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { SMB_FILE_TIME, SMB_LOGIN } from '../../support/sim-smb.js';
import { altering, pattern, refusing, ROOT, smbSite } from './site.js';

const large = pattern(1_300_001);
const assertSame = (bytes, due = large) => assert.ok(due.equals(bytes), 'the bytes differ');

test('files of any size go both ways on one connection, in each dialect and however few the credits', async () => {
  for (const options of [{ dialect: 0x202 }, { dialect: 0x210, credits: 3 }, { credits: 1 }, { encrypt: true }]) {
    for (const body of [pattern(0), pattern(1), pattern(131_072), large]) {
      const { send, server } = smbSite(body, options, { shortWrites: true });
      assertSame((await send()).content, body);
      await send({ body: [body.subarray(0, 10), body.subarray(10)] });
      assertSame(server.uploads[0].body, body);
      assert.is(server.peers.length, 1);
    }
  }
});

test('the URL names the share and the path, with either kind of slash', async () => {
  const { send, server, requests } = smbSite('');
  await send({ body: 'x' }, '/a%20b//größe%5C😀');
  assert.is(requests('tree')[0].fields.toString('utf16le', 8), '\\\\host.test\\share');
  assert.is(server.uploads[0].path, 'a b\\größe\\😀');
});

test('a URL that names no file, or a range that is not one, is refused before anything is sent', async () => {
  const { send, server } = smbSite('');
  for (const path of ['', '/', '/folder/', '/a%00b', `/${'a'.repeat(40_000)}`]) {
    await failure(send({}, path), Code.UrlMalformed);
  }
  await failure(send({ range: '0-1,5-6' }), Code.RangeError);
  assert.is(server.peers.length, 0);
});

test('eight reads or writes are in flight at once', async () => {
  const { send, requests } = smbSite(large, {}, { latencyMs: 50, bufferBytes: 4_000_000 });
  await send();
  await send({ body: large });
  for (const pieces of [requests('read'), requests('write')]) {
    assert.is(pieces.filter(({ time }) => time < pieces[0].time + 100).length, 8);
  }
});

test('replies that overtake each other, come late or come short make the same file', async () => {
  const quirks = [
    (reply) => (reply.delayMs = 100 - (reply.messageId % 7) * 10),
    (reply) => Object.assign(reply, { pending: true, delayMs: 500 }),
    (reply, { size }) => reply.fields.writeUInt32LE(Math.min(size, 50_000), 4),
  ];
  for (const quirk of quirks) assertSame((await smbSite(large, altering('read', quirk)).send()).content);
});

test('a range, a resumed download and a resumed upload move only their part', async () => {
  const { send, server } = smbSite('0123456789');
  const text = async (options) => String((await send(options)).content);
  assert.equal(
    [await text({ range: '2-4' }), await text({ range: '-3' }), await text({ range: '8-99' })],
    ['234', '789', '89'],
  );
  assert.equal([await text({ resumeFrom: 6 }), await text({ resumeFrom: 10 })], ['6789', '']);
  await send({ body: 'abcdefghijkl', resumeFrom: 'auto' });
  await send({ body: 'abcdefghijkl', resumeFrom: 8 });
  await send({ body: 'abc', resumeFrom: 'auto' }, '/missing');
  assert.equal(
    server.uploads.map(({ body }) => String(body)),
    ['0123456789kl', '01234567ijkl', 'abc'],
  );
  await failure(send({ resumeFrom: 11 }), Code.BadDownloadResume, /has 10 bytes/);
  await failure(send({ body: 'abcdefghijkl', resumeFrom: 11 }), Code.BadDownloadResume, /has 10 bytes/);
});

test('a download is resumed only if the size and the time are those of the part', async () => {
  const { send } = smbSite('0123456789');
  const { fileVersion } = (await send({ resumeFrom: 0 })).info;
  assert.is(String((await send({ resumeFrom: 6, resumeVersion: fileVersion })).content), '6789');
  const resumeVersion = { ...fileVersion, lastModified: new Date(0).toUTCString() };
  await failure(send({ resumeFrom: 6, resumeVersion }), Code.BadDownloadResume, /has changed/);
});

test('noBody and a time condition read nothing', async () => {
  const { send, requests } = smbSite('hello');
  const lines = [];
  const { headers, info } = await send({ noBody: true, onHeader: (line) => lines.push(line) });
  assert.equal(lines, ['Content-Length: 5\r\n', 'Last-Modified: Wed, 01 Jan 2020 00:00:00 GMT\r\n']);
  assert.equal([headers.get('content-length'), info.fileTime], ['5', SMB_FILE_TIME]);
  assert.ok((await send({ timeCondition: { modifiedSince: SMB_FILE_TIME } })).info.conditionUnmet);
  assert.equal([requests('read').length, requests('close').length], [0, 2]);
});

test('a paused download asks for no more, and outlasts the reply timeout', async () => {
  const { sim, multi, requests } = smbSite(large);
  const pieces = [];
  const onData = (piece) => pieces.push(piece) === 1 && easy.pause();
  const easy = new Easy({ url: `${ROOT}/file`, auth: SMB_LOGIN, onData });
  multi.add(easy);
  await sim.sleep(600_000);
  assert.equal([pieces.length, requests('read').length], [1, 8]);
  easy.resume();
  await sim.idle();
  assert.is(multi.infoRead().code, Code.Ok);
  assertSame(Buffer.concat(pieces));
});

test('a rate limit holds from the first piece', async () => {
  const { sim, send, requests } = smbSite(pattern(10_000));
  await send({ maxReceiveRate: 1000 });
  await send({ body: pattern(10_000), maxSendRate: 1000 });
  assert.ok(sim.now() > 16_000);
  assert.ok([...requests('read'), ...requests('write')].every(({ size }) => size <= 1000));
});

test("each refusal has libcurl's code, and one that opens nothing keeps the connection", async () => {
  const { send } = smbSite('hello');
  await failure(send({}, '/missing'), Code.RemoteFileNotFound, /open "missing": no such file/);
  assert.ok((await send()).info.connectionReused);
  const refused = (command, status, options) => smbSite('hello', refusing(command, status)).send(options);
  await failure(refused('create', 0xc0000022), Code.RemoteAccessDenied);
  await failure(refused('read', 0xc0000185), Code.RecvError, /status 0xc0000185/);
  await failure(refused('write', 0xc000007f, { body: 'x' }), Code.RemoteDiskFull);
  await failure(refused('close', 0xc0000185, { body: 'x' }), Code.UploadFailed, /could not close/);
});

test('a file that is cut, or an upload that is not confirmed in full, is an error', async () => {
  const shrinking = altering('read', (reply, { offset }) => offset > 0 && (reply.status = 0xc0000011));
  await failure(smbSite(large, shrinking).send(), Code.PartialFile, /byte 131072/);
  const short = altering('write', (reply) => reply.fields.writeUInt32LE(1, 4));
  await failure(smbSite('', short).send({ body: 'abc' }), Code.UploadFailed, /1 bytes of a piece of 3/);
  const never = altering('write', (reply) => Object.assign(reply, { pending: true, delayMs: Infinity }));
  await failure(smbSite('', never).send({ body: 'abc' }), Code.OperationTimedOut, /replyTimeoutMs/);
  const { send, server } = smbSite(
    large,
    altering('read', (_, { offset }) => offset > 0 && server.peers[0].end()),
  );
  await failure(send(), Code.RecvError, /closed/);
});

test.run();
