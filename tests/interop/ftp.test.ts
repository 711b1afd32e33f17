import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Code, Multi, toFile } from 'hawser';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { startVsftpd } from './vsftpd.js';

const payload = randomBytes(3_000_000);

for (const mode of ['clear text', 'explicit TLS 1.2', 'explicit TLS 1.3', 'implicit TLS 1.3']) {
  const test = suite(`vsftpd, ${mode}`);
  let server, multi;
  const get = (path, options) =>
    multi.transfer(server.url + path, {
      proxy: '',
      startTls: mode.startsWith('explicit') ? 'require' : undefined,
      tls: { ca: server.ca, maxVersion: mode.endsWith('1.2') ? '1.2' : '1.3' },
      ...options,
    });
  const stored = (name) => readFileSync(join(server.root, 'incoming', name));

  test.before(async () => {
    server = await startVsftpd({ implicit: mode.startsWith('implicit') });
    writeFileSync(join(server.root, 'big'), payload);
    multi = new Multi();
  });
  test.after(async () => {
    await multi.close();
    await server.stop();
  });

  test('a file comes whole with EPSV, PASV, EPRT and PORT, on one connection', async () => {
    const connections = new Set();
    for (const ftp of [{}, { epsv: false }, { active: true }, { active: { address: 'localhost' }, eprt: false }]) {
      const { content, info } = await get('/big', { ftp });
      assert.ok(payload.equals(content));
      connections.add(info.connectionId);
    }
    assert.is(connections.size, 1);
  });

  test('ranges and a resumed download give the right bytes', async () => {
    assert.ok(payload.subarray(1000, 2000).equals((await get('/big', { range: '1000-1999' })).content));
    assert.ok(payload.subarray(-10).equals((await get('/big', { range: '-10' })).content));
    const path = join(scratchFolder(), 'big');
    writeFileSync(path, payload.subarray(0, 12_345));
    await get('/big', { content: toFile(path, { resume: true }) });
    assert.ok(payload.equals(readFileSync(path)));
  });

  test('each of 100 uploads arrives whole', async () => {
    for (let round = 0; round < 100; round++) {
      const body = payload.subarray(0, round ** 3 * 3);
      await get('/incoming/upload', { body, ftp: { active: round % 4 === 3 } });
      assert.ok(body.equals(stored('upload')), `an upload of ${body.length} bytes`);
    }
  });

  test('an upload makes its directory, is resumed, and is renamed', async () => {
    await get('/incoming/new/part', { body: payload.subarray(0, 999), ftp: { createDirectories: true } });
    const commands = { afterTransfer: ['RNFR part', 'RNTO größe'] };
    await get('/incoming/new/part', { body: payload, resumeFrom: 'auto', ftp: { commands } });
    assert.ok(payload.equals(stored('new/größe')));
    assert.is(String((await get('/incoming/new/', { listOnly: true })).content), 'größe\n');
  });

  test('text keeps its lines there and back', async () => {
    await get('/incoming/text;type=a', { body: 'one\ntwo\n' });
    assert.is(String(stored('text')), 'one\ntwo\n');
    assert.is(String((await get('/incoming/text;type=a')).content), 'one\ntwo\n');
  });

  test('size, time and refusals are as the server has them', async () => {
    const { headers, info } = await get('/big', { noBody: true });
    assert.is(headers.get('content-length'), String(payload.length));
    assert.is(info.fileTime.getTime(), Math.floor(statSync(join(server.root, 'big')).mtimeMs / 1000) * 1000);
    await failure(get('/missing'), Code.RemoteFileNotFound, /550/);
    await failure(get('/forbidden', { body: 'x' }), Code.UploadFailed, /553/);
  });

  test.run();
}
