import { randomBytes } from 'node:crypto';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { sftpWith, sshServer } from './server.js';

const payload = randomBytes(300_000);

async function site(changes, files = { '/big': payload }) {
  const server = await sshServer({ sftp: sftpWith(files, changes) });
  return { ...server, files, get: (path, options) => server.get('sftp', path, options) };
}

/** Holds requests until all those for the payload have come, and answers the last first. */
function inReverse() {
  const held = [];
  return (_stream, usual, ...request) => {
    if (held.unshift(request) === Math.ceil(payload.length / 32_768)) held.forEach((fields) => usual(...fields));
  };
}

test('reads and writes are sent ahead, and their replies may come in any order', async () => {
  const { get, files } = await site({ READ: inReverse(), WRITE: inReverse() });
  await get('/~/gr%C3%B6%C3%9Fe', { body: payload });
  assert.ok(payload.equals(files['/home/größe']));
  const { content, info } = await get('/home/größe');
  assert.ok(payload.equals(content));
  assert.equal([info.connectionReused, info.entryPath], [true, '/home']);
});

test('what a short read left out is asked for again', async () => {
  const READ = (_stream, usual, id, path, offset, size) => usual(id, path, offset, Math.min(size, 10_001));
  assert.ok(payload.equals((await (await site({ READ })).get('/big')).content));
});

test('a file with no size, or a size of 0, is read to its end, and has no range from the end', async () => {
  for (const attributes of [{}, { size: 0 }]) {
    const { get } = await site({ FSTAT: (stream, _usual, id) => stream.attrs(id, attributes) });
    assert.ok(payload.equals((await get('/big')).content));
    await failure(get('/big', { range: '-7' }), Code.BadDownloadResume, /does not tell the size/);
  }
  const { get } = await site({}, { '/empty': Buffer.alloc(0) });
  assert.is((await get('/empty', { range: '-7' })).content.length, 0);
});

test('ranges and offsets are kept to, or refused', async () => {
  const { get } = await site();
  assert.ok(payload.subarray(5, 40_000).equals((await get('/big', { range: '5-39999' })).content));
  assert.ok(payload.subarray(-7).equals((await get('/big', { range: '-7' })).content));
  assert.is((await get('/big', { resumeFrom: payload.length })).content.length, 0);
  await failure(get('/big', { resumeFrom: payload.length + 1 }), Code.BadDownloadResume);
  await failure(get('/big', { range: '1-2,4-5' }), Code.RangeError);
  await failure(get('/big', { maxBodyBytes: 1000 }), Code.FileSizeExceeded);
});

test('a resumed download is checked by the size, or else by the last byte of the part', async () => {
  const resumeVersion = { size: payload.length + 1 };
  await failure((await site()).get('/big', { resumeFrom: 5, resumeVersion }), Code.BadDownloadResume, /has changed/);
  const { get } = await site({ FSTAT: (stream, _usual, id) => stream.status(id, 8) });
  assert.is((await get('/big', { resumeFrom: payload.length })).content.length, 0);
  await failure(get('/big', { resumeFrom: payload.length + 1 }), Code.BadDownloadResume);
});

test('a download that is cut short is an error', async () => {
  const beyond = (act) => (stream, usual, id, path, offset, size) =>
    offset < 100_000 ? usual(id, path, offset, size) : act(stream, id);
  const cut = async (act) => (await site({ READ: beyond(act) })).get('/big');
  await failure(
    cut((stream, id) => stream.status(id, 1)),
    Code.PartialFile,
    /131072 of 300000/,
  );
  await failure(
    cut((stream, id) => stream.status(id, 4, 'Bad disk')),
    Code.Ssh,
    /cannot read "\/big": Bad disk/,
  );
  await failure(
    cut((stream) => stream.end()),
    Code.Ssh,
    /ended early/,
  );
  await failure(
    cut((stream, id) => stream.data(id, Buffer.alloc(32_769))),
    Code.Ssh,
    /more data than/,
  );
});

test('an upload counts only if each write and the close are confirmed', async () => {
  const full = (stream, _usual, id) => stream.status(id, 4, 'No space');
  for (const changes of [{ WRITE: full }, { CLOSE: full }]) {
    await failure((await site(changes)).get('/new', { body: payload }), Code.Ssh, /No space/);
  }
});

test('an upload is resumed or appended, and never leaves a hole', async () => {
  const { get, files } = await site({}, { '/a': Buffer.from('AB') });
  await get('/a', { body: 'abcd', resumeFrom: 'auto' });
  await get('/a', { body: 'ef', ssh: { append: true } });
  await failure(get('/a', { body: 'abcdefghij', resumeFrom: 8 }), Code.BadDownloadResume, /has 6 bytes/);
  assert.is(String(files['/a']), 'ABcdef');
});

test('an upload with nothing left to send succeeds only if the server has just that much', async () => {
  const { get, files } = await site({}, { '/a': Buffer.from('ABCD') });
  await get('/a', { body: 'abcd', resumeFrom: 'auto' });
  await failure(get('/a', { body: 'abc', resumeFrom: 'auto' }), Code.BadDownloadResume, /byte 4: the body has 3/);
  assert.is(String(files['/a']), 'ABCD');
});

test('a refusal leaves the connection for the next request, and a dead one is replaced', async () => {
  const { get, sockets } = await site();
  await failure(get('/none'), Code.RemoteFileNotFound, /cannot open "\/none": No such file/);
  assert.ok((await get('/big')).info.connectionReused);
  sockets[0].removeAllListeners('data').on('data', () => sockets[0].end());
  assert.ok(payload.equals((await get('/big')).content));
  assert.is(sockets.length, 2);
});

test('commands keep their order and their quoted words, and a mistake in one stops them all', async () => {
  const heard = [];
  const noting = (stream, _usual, id, ...paths) => {
    heard.push(paths);
    stream.status(id, paths[0] === 'locked' ? 3 : 0, 'Locked');
  };
  const { get } = await site({ RENAME: noting, REMOVE: noting });
  const run = (beforeTransfer, afterTransfer) => get('/big', { ssh: { commands: { beforeTransfer, afterTransfer } } });
  await run(['*rm locked', String.raw`RENAME "a \"b\"" '/~/c\\'`], ['rm größe']);
  assert.equal(heard.splice(0), [['locked'], ['a "b"', '/home/c\\'], ['größe']]);
  for (const slip of ['', 'ls', 'rm', 'rm a b', 'rm "a', 'chmod 8 a', 'chown me a', 'mtime soon a', 'rm a\0']) {
    await failure(run(['rm first'], [slip]), Code.QuoteError);
  }
  await failure(run(['rm locked'], ['rm last']), Code.QuoteError, /cannot rm "locked": Locked/);
  assert.equal(heard, [['locked']]);
});

test.run();
