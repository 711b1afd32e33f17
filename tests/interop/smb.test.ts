import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { tcpServer } from '../support/servers.js';
import { LOGIN, startSamba } from './samba.js';

const payload = randomBytes(5_000_003);
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const assertSame = (bytes, due = payload) => assert.is(digest(bytes), digest(due));

/** Runs `work` with a samba that has `payload` as `file`. `get(path, options)` transfers as `LOGIN`. */
async function withSamba(settings, work) {
  const [samba, multi] = [await startSamba(settings), new Multi()];
  writeFileSync(join(samba.root, 'file'), payload);
  const get = (path, options, url = samba.url) => multi.transfer(url + path, { proxy: '', auth: LOGIN, ...options });
  try {
    await work({ ...samba, get, stored: (name) => readFileSync(join(samba.root, name)) });
  } finally {
    multi.close();
    await samba.stop();
  }
}

async function assertMovesBothWays({ get, stored }, share) {
  assertSame((await get(`/${share}/file`)).content);
  assert.ok((await get(`/${share}/${share}.copy`, { body: payload })).info.connectionReused);
  assertSame(stored(`${share}.copy`));
}

for (const dialect of ['SMB2_02', 'SMB2_10', 'SMB3_00', 'SMB3_02', 'SMB3_11']) {
  test(`${dialect} moves a payload both ways, signed, and encrypted where it can be`, () =>
    withSamba({ 'server min protocol': dialect, 'server max protocol': dialect }, async (samba) => {
      await assertMovesBothWays(samba, 'files');
      if (dialect >= 'SMB3') await assertMovesBothWays(samba, 'sealed');
      else await failure(samba.get('/sealed/file'), Code.RemoteAccessDenied, /encryption/);
    }));
}

for (const cipher of ['AES-128-GCM', 'AES-256-GCM', 'AES-128-CCM', 'AES-256-CCM']) {
  test(`a server that encrypts all with ${cipher} is served`, () =>
    withSamba({ 'server smb encrypt': 'required', 'server smb3 encryption algorithms': cipher }, (samba) =>
      assertMovesBothWays(samba, 'sealed'),
    ));
}

test('a server with few credits and small pieces, and one that does not ask for signing, are served', async () => {
  await withSamba({ 'smb2 max credits': 3, 'smb2 max write': 70_000 }, (samba) => assertMovesBothWays(samba, 'files'));
  await withSamba({ 'server signing': 'default' }, (samba) => assertMovesBothWays(samba, 'files'));
});

test('names, ranges, resuming and times agree with the disk and with smbclient', () =>
  withSamba({}, async ({ get, root, stored, smbclient }) => {
    mkdirSync(join(root, 'a b'), { mode: 0o777 });
    writeFileSync(join(root, 'a b', 'größe 😀.txt'), 'named');
    assert.is(String((await get('/files/a%20b/größe%20😀.txt')).content), 'named');
    assertSame((await get('/files/file', { range: '100-300000' })).content, payload.subarray(100, 300_001));
    assertSame((await get('/files/file', { range: '-7' })).content, payload.subarray(-7));
    assertSame((await get('/files/file', { resumeFrom: 4_000_000 })).content, payload.subarray(4_000_000));

    await get('/files/up', { body: payload });
    await get('/files/up', { body: payload.subarray(0, 1000) });
    assert.is(
      (await get('/files/up', { body: payload, resumeFrom: 'auto' })).info.bytesUploaded,
      payload.length - 1000,
    );
    assertSame(smbclient('get up -'));
    await get('/files/up', { body: '' });
    assert.equal([stored('up').length, (await get('/files/up')).content.length], [0, 0]);

    const time = new Date('2020-02-03T04:05:06Z');
    utimesSync(join(root, 'file'), time, time);
    const { headers, info } = await get('/files/file', { noBody: true });
    assert.equal([headers.get('content-length'), info.fileTime], [String(payload.length), time]);

    const copies = await Promise.all(Array.from({ length: 8 }, () => get('/files/file')));
    for (const { content } of copies) assertSame(content);
  }));

test('each refusal has its code and its reason', () =>
  withSamba({}, async ({ get, root }) => {
    mkdirSync(join(root, 'folder'));
    writeFileSync(join(root, 'private'), 'x', { mode: 0o600 });
    symlinkSync('msdfs:127.0.0.1\\files', join(root, 'link'));
    await failure(
      get('/files/file', { auth: { ...LOGIN, password: 'wrong' } }),
      Code.LoginDenied,
      /wrong user name or/,
    );
    await failure(get('/missing/file'), Code.RemoteFileNotFound, /no such share/);
    await failure(get('/others/file'), Code.RemoteAccessDenied, /share "others"/);
    await failure(get('/IPC$/srvsvc'), Code.RemoteAccessDenied, /not for files/);
    await failure(get('/files/missing'), Code.RemoteFileNotFound, /no such file/);
    await failure(get('/files/missing/file', { body: 'x' }), Code.RemoteFileNotFound, /no such directory/);
    await failure(get('/files/folder'), Code.RemoteFileNotFound, /is a directory/);
    await failure(get('/files/private'), Code.RemoteAccessDenied, /access denied/);
    await failure(get('/fixed/new', { body: 'x' }), Code.RemoteAccessDenied, /access denied/);
    await failure(get('/linked/link/file'), Code.RemoteFileNotFound, /DFS/);
    assert.ok((await get('/files/file', { range: '0-0' })).info.connectionReused);
  }));

test('a guest is let in, but a login with a password never becomes one', () =>
  withSamba({ 'map to guest': 'bad user', 'server signing': 'default' }, async ({ get }) => {
    assertSame((await get('/public/file', { auth: { user: 'guest' } })).content);
    await failure(get('/files/file', { auth: { user: 'guest' } }), Code.RemoteAccessDenied);
    await failure(get('/public/file', { auth: { user: 'anne', password: 'x' } }), Code.LoginDenied, /guest/);
  }));

test('a server with only SMB 1, or without NTLM, is told apart', async () => {
  const old = { 'server min protocol': 'NT1', 'server max protocol': 'NT1' };
  await withSamba(old, ({ get }) => failure(get('/files/file'), Code.CouldNotConnect, /only SMB 1/));
  await withSamba({ 'ntlm auth': 'disabled' }, ({ get }) => failure(get('/files/file'), Code.LoginDenied, /off NTLM/));
});

test('a byte that is changed on its way is noticed, and only the encrypted share hides the payload', () =>
  withSamba({}, async ({ get, port }) => {
    let seen;
    const relay = await tcpServer(
      (client) => {
        const server = connect(port, '127.0.0.1').on('error', () => {});
        let count = 0;
        client.on('close', () => server.destroy()).pipe(server);
        server.on('data', (bytes) => {
          if (count <= 1_000_000 && (count += bytes.length) > 1_000_000) bytes[bytes.length - (count - 1_000_000)] ^= 1;
          seen.push(bytes);
          client.write(bytes);
        });
      },
      { scheme: 'smb' },
    );
    for (const share of ['files', 'sealed']) {
      seen = [];
      await failure(get(`/${share}/file`, {}, relay.url), Code.RecvError, /changed on its way/);
      assert.is(Buffer.concat(seen).includes(payload.subarray(0, 32)), share === 'files');
    }
    await relay.close();
  }));

test.run();
