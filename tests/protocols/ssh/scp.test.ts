import { execFileSync } from 'node:child_process';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { fuzzAsync } from '../../support/fuzz.js';
import { everySplit } from '../../support/splits.js';
import { reciting, sshServer } from './server.js';

const SENDING = 'T1577934245 0 1 0\nC0644 4 a\nab\n\0\0';

let program, command;
const server = await sshServer({
  exec(stream, details) {
    ({ command } = details);
    program(stream);
  },
});

function hear(pieces, path = '/a', options = {}) {
  program = reciting(() => pieces);
  return server.get('scp', path, options);
}

test('a download reads the same at every split, on one connection', async () => {
  for (const pieces of everySplit(SENDING)) {
    const { content, info } = await hear(pieces);
    assert.equal([String(content), info.fileTime], ['ab\n\0', new Date('2020-01-02T03:04:05Z')]);
  }
  assert.is(server.sockets.length, 1);
});

test('a shell reads the path as one word, which is no flag', async () => {
  for (const name of ["a'b", '$(echo x) `echo y`', 'a;b|c&d', '\\!*"', '-r', 'größe']) {
    await hear([SENDING], `/~/${encodeURIComponent(name)}`);
    assert.is(String(execFileSync('sh', ['-c', `printf '<%s>' ${command}`])), `<scp><-pf><./${name}>`);
  }
});

test('an upload sends its mode, size and name, and ends only when it is confirmed', async () => {
  let heard = '';
  program = (stream) => {
    stream.on('data', (bytes) => (heard += bytes)).on('end', () => stream.end());
    stream.write('\0\0\0');
  };
  await server.get('scp', '/in/a%20b', { body: 'data', ssh: { permissions: 0o600 } });
  assert.equal([command, heard], ["scp -t '/in/a b'", 'C0600 4 a b\ndata\0']);
  program = (stream) => stream.resume().write('\0\0\x01scp: No space left\n');
  await failure(server.get('scp', '/a', { body: 'data' }), Code.UploadFailed, /No space left/);
});

test('an error message, a cut file or text that is not SCP is an error', async () => {
  await failure(hear(['\x01scp: a: No such file\n']), Code.RemoteFileNotFound, /No such file/);
  await failure(hear(['C0644 4 a\nab']), Code.PartialFile);
  await failure(hear(['C0644 4 a\nab\0\0\x01scp: I/O error\n']), Code.PartialFile, /I\/O error/);
  await failure(hear(['Welcome!\n']), Code.Ssh, /login script.*Welcome/);
  await failure(hear(['C'.repeat(9000)]), Code.Ssh, /does not speak SCP/);
});

test('a server with no scp is not taken for one with no such file', async () => {
  program = (stream) => {
    stream.stderr.write('sh: scp: not found\n');
    stream.resume().end();
  };
  await failure(server.get('scp', '/a'), Code.Ssh, /scp: not found/);
});

test('what SCP cannot do is refused by name', async () => {
  for (const options of [{ range: '1-2' }, { resumeFrom: 1 }, { ssh: { commands: { afterTransfer: ['rm a'] } } }]) {
    await failure(hear([SENDING], '/a', options), Code.NotBuiltIn, /range|resumeFrom|ssh\.commands/);
  }
  await failure(hear([], '/a', { body: [Buffer.from('a')].values() }), Code.UploadFailed, /must know the size/);
});

test('a damaged dialogue ends in a response or a TransferError', async () => {
  await fuzzAsync([SENDING], (_bytes, pieces) => hear(pieces), { runs: 20 });
});

test.run();
