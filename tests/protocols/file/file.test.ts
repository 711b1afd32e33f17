import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { asText, Code, Easy, Multi, transfer } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { scratchFolder } from '../../support/scratch.js';

const CHANGED = new Date('2020-02-03T04:05:06Z');
const folder = scratchFolder();
const digits = join(folder, 'dígits #1');
writeFileSync(digits, '0123456789');
utimesSync(digits, CHANGED, CHANGED.getTime() / 1000 + 0.5);

const at = (path, options = {}) => transfer(pathToFileURL(path), { content: asText(), ...options });
const read = async (options, path = digits) => (await at(path, options)).content;

test('a file comes with its size and time as headers', async () => {
  const lines = [];
  const { content, status, headers, info } = await at(digits, { fileTime: true, onHeader: (line) => lines.push(line) });
  assert.equal([content, status, headers.get('content-length'), info.fileTime], ['0123456789', 0, '10', CHANGED]);
  assert.is(
    lines.join(''),
    'Content-Length: 10\r\nAccept-ranges: bytes\r\nLast-Modified: Mon, 03 Feb 2020 04:05:06 GMT\r\n\r\n',
  );
  const head = await at(digits, { noBody: true });
  assert.equal([head.content, head.headers.get('content-length')], ['', '10']);
});

test('a range or an offset picks the bytes', async () => {
  const ranges = { '2-4': '234', '4-4': '4', '7-': '789', '-3': '789', '8-99': '89', '-99': '0123456789', '10-': '' };
  for (const [range, text] of Object.entries(ranges)) assert.is(await read({ range }), text, range);
  assert.is(await read({ resumeFrom: 6 }), '6789');
  await failure(read({ range: '11-' }), Code.BadDownloadResume, /byte 11: the file has 10/);
  for (const range of ['5-2', '0-1,4-5']) await failure(read({ range }), Code.RangeError, /one range/);
});

test('a time condition goes by whole seconds', async () => {
  const before = new Date(CHANGED - 1000);
  const outcome = async (timeCondition) => {
    const { content, info } = await at(digits, { timeCondition });
    return [content.length, info.conditionUnmet];
  };
  assert.equal(await outcome({ modifiedSince: before }), [10, undefined]);
  assert.equal(await outcome({ modifiedSince: CHANGED }), [0, true]);
  assert.equal(await outcome({ unmodifiedSince: CHANGED }), [10, undefined]);
  assert.equal(await outcome({ unmodifiedSince: before }), [0, true]);
});

test('a directory gives its names, without the hidden ones', async () => {
  const directory = scratchFolder();
  for (const name of ['b', 'a b', '.hidden']) writeFileSync(join(directory, name), '');
  mkdirSync(join(directory, 'c'));
  assert.is(await read({}, directory), 'a b\nb\nc\n');
});

test('a missing file and a NUL in the path are errors', async () => {
  await failure(at(join(folder, 'absent')), Code.FileCouldNotRead, /absent.*ENOENT/);
  await failure(transfer(`${pathToFileURL(digits)}%00.txt`), Code.UrlMalformed, /NUL/);
});

test('a range from the end of a file whose size is 0 is refused, unless the file is empty', async () => {
  const empty = join(scratchFolder(), 'empty');
  writeFileSync(empty, '');
  assert.is(await read({ range: '-5' }, empty), '');
  if (process.platform === 'linux') await failure(at('/proc/version', { range: '-5' }), Code.BadDownloadResume, /size/);
});

test('a pipe that has nothing yet holds up no other transfer, and takes a range', async () => {
  const pipe = join(folder, 'pipe');
  execFileSync('mkfifo', [pipe]);
  const piped = read({ range: '2-3' }, pipe);
  assert.is(await read({}), '0123456789');
  await writeFile(pipe, 'abcdef');
  assert.is(await piped, 'cd');
});

test('a file that shrinks while it is read is an error', async () => {
  const path = join(folder, 'shrinking');
  writeFileSync(path, Buffer.alloc(1e6));
  await failure(at(path, { onData: () => truncateSync(path, 10) }), Code.PartialFile, /shrank/);
});

test('a paused transfer reads no further, and a removed one closes its file', async () => {
  const sim = new SimPlatform();
  sim.files.set('/big', Buffer.alloc(4e6));
  const multi = new Multi({ platform: sim });
  let downloaded;
  const easy = new Easy({
    url: 'file:///big',
    onData: () => easy.pause(),
    onProgress: (now) => ({ downloaded } = now),
  });
  multi.add(easy);
  await sim.sleep(5000);
  assert.ok(downloaded > 0 && downloaded < 1 << 20);
  assert.is(sim.files.openCount, 1);
  multi.remove(easy);
  await sim.sleep(1);
  await sim.idle();
  assert.is(sim.files.openCount, 0);
});

test('an upload replaces the file, and a resumed one is appended', async () => {
  const path = join(folder, 'uploaded');
  await at(path, { body: 'something longer' });
  assert.is((await at(path, { body: '0123' })).info.bytesUploaded, 4);
  await at(path, { body: '012345', resumeFrom: 4 });
  await at(path, { body: { path: digits }, resumeFrom: 'auto' });
  assert.is(readFileSync(path, 'utf8'), '0123456789');
});

test('an upload that fails leaves the old file and nothing else', async () => {
  const directory = scratchFolder();
  const path = join(directory, 'kept');
  writeFileSync(path, 'old');
  await failure(at(path, { body: { stream: ['short'].values(), size: 9 } }), Code.ReadError);
  assert.equal([readdirSync(directory), readFileSync(path, 'utf8')], [['kept'], 'old']);
  await failure(at(join(directory, 'absent', 'file'), { body: 'x' }), Code.WriteError, /ENOENT/);
});

test('an upload that times out leaves the old file and nothing else', async () => {
  const sim = new SimPlatform();
  sim.files.set('/kept', 'old');
  const answers = ['start'];
  const sent = new Multi({ platform: sim }).transfer('file:///kept', { body: () => answers.shift(), timeoutMs: 100 });
  await failure(sent, Code.OperationTimedOut);
  await sim.sleep(1);
  assert.equal([sim.files.paths(), `${sim.files.get('/kept')}`, sim.files.openCount], [['/kept'], 'old', 0]);
});

test.run();
