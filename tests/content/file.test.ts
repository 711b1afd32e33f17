import { execFileSync } from 'node:child_process';
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Code, Easy, toFile, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { httpServer } from '../support/servers.js';
import { cutAnswer, simulatedSite } from '../support/sim-exchange.js';

const { url } = await httpServer((_request, response) => response.end('new'));
const save = (path, options = {}) => transfer(url, { content: toFile(path), ...options });

/** A site, and a simulated disk on which `/out/file` has `old`. */
function withFile(old, answer, simOptions = {}) {
  const site = simulatedSite(answer, simOptions);
  if (old !== undefined) site.sim.files.set('/out/file', old);
  const { files } = site.sim;
  return { ...site, disk: () => Object.fromEntries(files.paths().map((path) => [path, `${files.get(path)}`])) };
}

const ranged = (whole) => (request) => {
  const start = Number(/\d+/.exec(request.headers.range ?? '')?.[0] ?? 0);
  if (start >= whole.length)
    return { status: 416, headers: { 'Content-Range': `bytes */${whole.length}` }, body: 'no' };
  const range = `bytes ${start}-${whole.length - 1}/${whole.length}`;
  return start === 0 ? { body: whole } : { status: 206, headers: { 'Content-Range': range }, body: whole.slice(start) };
};

test('the body replaces the file, also when it is empty', async () => {
  for (const body of ['0123456789'.repeat(50_000), '']) {
    const { send, disk } = withFile('old', { body }, { splitReads: true });
    assert.equal((await send({ content: toFile('/out/file') })).content, {
      path: '/out/file',
      bytesWritten: body.length,
    });
    assert.equal(disk(), { '/out/file': body });
  }
});

test('by the time a failure is reported, the old file is as it was and nothing else is left', async () => {
  const failures = [
    [cutAnswer('half', 8), {}, Code.PartialFile],
    [cutAnswer('half', 8, { stall: true }), { timeoutMs: 500 }, Code.OperationTimedOut],
    [{ status: 404, body: 'gone' }, {}, Code.HttpReturnedError],
    [{ headers: { 'Content-Encoding': 'gzip' }, body: 'plain' }, { decompress: true }, Code.BadContentEncoding],
    [{ body: 'x'.repeat(2000) }, {}, Code.WriteError],
  ];
  for (const [answer, options, code] of failures) {
    const { sim, send, disk } = withFile('old', answer, { diskBytes: 1000 });
    await failure(send({ content: toFile('/out/file'), ...options }), code);
    assert.equal(disk(), { '/out/file': 'old' });
    assert.is(sim.files.openCount, 0);
  }
});

test('aborting leaves nothing behind', async () => {
  const { send, disk } = withFile(undefined, cutAnswer('half', 8, { stall: true }));
  const stop = new AbortController();
  const sent = send({
    content: toFile('/out/file'),
    signal: stop.signal,
    onData: () => queueMicrotask(() => stop.abort()),
  });
  await failure(sent, Code.AbortedByCallback);
  assert.equal(disk(), {});
});

/** Makes one call on the disk take two seconds, with `meanwhile` in the middle. */
function slowDown(sim, call, meanwhile) {
  const delay = (holder) => {
    const original = holder[call].bind(holder);
    holder[call] = async (...values) => {
      await sim.sleep(1000);
      meanwhile();
      await sim.sleep(1000);
      return original(...values);
    };
    return holder;
  };
  const open = sim.files.open.bind(sim.files);
  if (call === 'rename') delay(sim.files);
  else sim.files.open = (...values) => open(...values).then(delay);
}

const saving = toFile('/out/file');
const REPLACERS = {
  toFile: { url: 'http://site.test/', content: saving },
  'a handler built on toFile': {
    url: 'http://site.test/',
    content: {
      accept(head, context) {
        const sink = saving.accept(head, context);
        return { write: (chunk) => sink.write(chunk), finish: () => sink.finish(), cleanUp: () => sink.cleanUp() };
      },
    },
  },
  'an upload to file:': { url: 'file:///out/file', upload: true, body: 'new' },
};

for (const [name, { url, ...options }] of Object.entries(REPLACERS)) {
  test(`${name}, cut short behind its last byte, fails and keeps the old file or succeeds with the new`, async () => {
    for (const call of ['write', 'sync', 'close', 'rename']) {
      for (const way of ['abort', 'pause and abort', 'timeout', 'onProgress', 'remove', 'close', 'easy.close']) {
        const { sim, multi, disk } = withFile('old', { body: 'new' });
        const stop = new AbortController();
        const onProgress = () => assert.not(stop.signal.aborted);
        const cause = { timeout: { timeoutMs: 1500 }, onProgress: { onProgress } }[way] ?? { signal: stop.signal };
        const easy = new Easy({ url, ...options, ...cause });
        slowDown(sim, call, () => {
          if (way === 'pause and abort') easy.pause();
          if (way === 'remove') multi.remove(easy);
          else if (way === 'close') multi.close();
          else if (way === 'easy.close') easy.close();
          else stop.abort();
        });
        let succeeded = false;
        if (way === 'close') multi.transfer(url, options).then(() => (succeeded = true), String);
        else multi.add(easy);
        await sim.sleep(10_000);
        const done = multi.infoRead();
        const due = call === 'rename';
        if (way === 'remove') assert.is(done, undefined);
        else assert.is(done ? done.code === Code.Ok : succeeded, due, `${way} in ${call}`);
        assert.equal(disk(), { '/out/file': due ? 'new' : 'old' }, `${way} in ${call}`);
        assert.equal([sim.files.openCount, multi.stats().running, multi.timeout()], [0, 0, -1]);
      }
    }
  });
}

test('an abort does not wait for a sync, and leaves no temporary file by the time it is reported', async () => {
  const { sim, send, disk } = withFile('old', { body: 'new' });
  const stop = new AbortController();
  let abortedAt;
  slowDown(sim, 'sync', () => ((abortedAt = sim.now()), stop.abort()));
  await failure(send({ content: saving, signal: stop.signal }), Code.AbortedByCallback);
  assert.equal([disk(), sim.now() - abortedAt < 100], [{ '/out/file': 'old' }, true]);
});

test('a rename that fails is a failure, also if the Multi is closed meanwhile', async () => {
  for (const closes of [false, true]) {
    const { sim, multi, send, disk } = withFile('old', { body: 'new' });
    sim.files.rename = () => Promise.reject(new Error('not allowed'));
    slowDown(sim, 'rename', () => closes && multi.close());
    await failure(send({ content: saving }), Code.WriteError, /not allowed/);
    await sim.sleep(1);
    assert.equal(disk(), { '/out/file': 'old' });
  }
});

test('a sink may not commit before its finish', async () => {
  const content = { accept: (_head, context) => context.transfer.commit() };
  await failure(simulatedSite().send({ content }), Code.WriteError, /only while finish/);
});

test('a body that was not fetched does not empty the file', async () => {
  const head = withFile('old', 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n');
  await head.send({ content: toFile('/out/file'), noBody: true });
  assert.equal(head.disk(), { '/out/file': 'old' });
  const { multi, send, disk } = withFile('old', 'HTTP/1.1 304 Not Modified\r\n\r\n');
  await send({ content: toFile('/out/file', { statuses: [] }), ifNoneMatch: '"a"' });
  const timeCondition = { modifiedSince: new Date('2100-01-01') };
  await multi.transfer('file:///out/file', { content: toFile('/out/file'), timeCondition });
  assert.equal(disk(), { '/out/file': 'old' });
});

test('with resume, a cut download is kept, goes on from its end, and is then left alone', async () => {
  const answers = [cutAnswer('0123', 10), ranged('0123456789'), ranged('0123456789')];
  const { send, disk, server } = withFile(undefined, (request, peer) => answers.shift()(request, peer));
  const content = toFile('/out/file', { resume: true });
  await failure(send({ content }), Code.PartialFile);
  assert.equal(disk(), { '/out/file': '0123' });
  assert.is((await send({ content })).content.bytesWritten, 6);
  assert.is((await send({ content })).content.bytesWritten, 0);
  assert.equal(disk(), { '/out/file': '0123456789' });
  assert.equal(
    server.requests.map(({ headers }) => headers.range),
    [undefined, 'bytes=4-', 'bytes=10-'],
  );
});

test('a body that does not start where the file ends is not appended', async () => {
  for (const answer of [{ body: '0123456789' }, ranged('01')]) {
    const { send, disk } = withFile('0123', answer);
    await failure(send({ content: toFile('/out/file', { resume: true }) }), Code.RangeError);
    assert.equal(disk(), { '/out/file': '0123' });
  }
  const { send, disk } = withFile('0123', ranged('0123456789'));
  await failure(
    send({ content: toFile('/out/file'), resumeFrom: 6 }),
    Code.BadDownloadResume,
    /has 4 bytes.*starts at 6/,
  );
  assert.equal(disk(), { '/out/file': '0123' });
});

test('a symbolic link stays one, and the file behind it keeps its permissions', async () => {
  const folder = scratchFolder();
  const [link, target] = [join(folder, 'link'), join(folder, 'target')];
  writeFileSync(target, 'old');
  chmodSync(target, 0o600);
  symlinkSync('target', link);
  await save(pathToFileURL(link));
  assert.ok(lstatSync(link).isSymbolicLink());
  assert.equal([readFileSync(target, 'utf8'), statSync(target).mode & 0o777], ['new', 0o600]);
  assert.equal(readdirSync(folder).sort(), ['link', 'target']);
});

test('a name of the greatest length can be saved', async () => {
  const path = join(scratchFolder(), 'é'.repeat(127));
  await save(path);
  assert.is(readFileSync(path, 'utf8'), 'new');
});

test('a pipe is written to, not replaced, and one that nobody reads does not hold up an abort', async () => {
  const pipe = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  assert.is((await Promise.all([readFile(pipe, 'utf8'), save(pipe)]))[0], 'new');
  assert.ok(statSync(pipe).isFIFO());
  const stop = new AbortController();
  await failure(
    save(pipe, { signal: stop.signal, onData: () => void setImmediate(() => stop.abort()) }),
    Code.AbortedByCallback,
  );
  await readFile(pipe);
});

test('a path that cannot be written is an error that names it', async () => {
  const folder = scratchFolder();
  await failure(save(join(folder, 'absent', 'file')), Code.WriteError, /absent\/file".*ENOENT/);
  await failure(save(folder), Code.WriteError, /EISDIR/);
  for (const path of ['', undefined, 'a\0b']) assert.throws(() => toFile(path), /needs a path/);
});

test.run();
