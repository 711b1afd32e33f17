import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, watch, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { freePort, httpServer } from '../support/servers.js';
import { each, fails, filesIn, folderWith, hawser, MAIN, output, start } from './command.js';

const { url, server } = await httpServer((request, response) => {
  const flood = () => response.write(Buffer.alloc(65_536, 'x'), (error) => error || flood());
  if (request.url === '/endless') flood();
  else if (request.url === '/marked') response.write('start', flood);
  else if (request.url === '/stalled') response.setHeader('Set-Cookie', 'a=1').write('start');
  else response.writeHead(request.url === '/missing' ? 404 : 200).end('ok');
});

test('a closed pipe ends the command at once and without a word', () =>
  each(['--retry 3 --retry-all-errors', '-Z'], async (words) => {
    const { child, ended } = start(`${words} -w done ${url}/endless ${url}/stalled`);
    await once(child.stdout, 'data');
    child.stdout.destroy();
    const { code, stderr } = await ended;
    assert.equal([code, stderr], [23, '']);
  }));

test('a closed standard error fails no transfer', async () => {
  const { child, ended } = start(`-v ${url}`);
  child.stderr.destroy();
  const { code, stdout } = await ended;
  assert.equal([code, stdout], [0, 'ok']);
});

test('Ctrl-C saves the cookies, removes the file if asked to, and ends by the signal', () =>
  each(
    [
      ['-s', ['file']],
      ['--remove-on-error -c jar', ['jar']],
    ],
    async ([words, left]) => {
      const { child, folder, ended } = start(`${words} -o file ${url}/stalled`);
      const watcher = watch(folder);
      while (!existsSync(join(folder, 'file'))) await once(watcher, 'change');
      watcher.close();
      child.kill('SIGINT');
      const { signal, stderr } = await ended;
      const files = filesIn(folder);
      assert.equal([signal, stderr, Object.keys(files)], ['SIGINT', '', left]);
      if (files.jar !== undefined) assert.match(files.jar, '\ta\t1');
    },
  ));

test('nothing more is written to the file while Ctrl-C saves the cookies', async () => {
  const { child, folder, ended } = start(`-sS -c jar -o file ${url}/marked`);
  const watcher = watch(folder);
  while (!existsSync(join(folder, 'file'))) await once(watcher, 'change');
  watcher.close();
  child.kill('SIGINT');
  const { signal, stderr } = await ended;
  assert.equal([signal, stderr, filesIn(folder).file.slice(0, 5)], ['SIGINT', '', 'start']);
});

test('the exit code is that of the last transfer, or with -Z or --fail-early of one that failed', () =>
  each(
    [
      ['-S', 0, 'ok'],
      ['-Z', 22, 'ok'],
      ['--fail-early', 22, ''],
    ],
    async ([words, code, stdout]) => {
      assert.is((await fails(`-f ${words} ${url}/missing ${url}`, code, /404/)).stdout, stdout);
    },
  ));

test('-s hides errors, -S shows them again, and --stderr moves them', async () => {
  assert.is((await hawser(`-sf ${url}/missing`)).stderr, '');
  const { stderr, folder } = await hawser(`-sSf --stderr log ${url}/missing`);
  assert.is(stderr, '');
  assert.match(filesIn(folder).log, /^hawser: \(22\) /);
});

test('-Z runs as many at once as it may, and no more', async () => {
  const held = [];
  let most = 0;
  const gate = await httpServer((_request, response) => {
    most = Math.max(most, held.push(response));
    if (held.length === 3) setImmediate(() => held.splice(0).forEach((one) => one.end('x')));
  });
  assert.is(await output(`-Z --parallel-max 3 ${gate.url}/[1-12]`), 'x'.repeat(12));
  assert.equal([most, gate.sockets.length], [3, 3]);
});

test('-Z --fail-early cancels the others', () => fails(`-Zf --fail-early ${url}/stalled ${url}/missing`, 22, /404/));

test('a list is fetched while it is still being written', async () => {
  const { child, ended } = start('-Z --url @-');
  child.stdin.write(`${url}/a\n`);
  await once(server, 'request');
  child.stdin.end(`${url}/b\n`);
  assert.equal(filesIn((await ended).folder), { a: 'ok', b: 'ok' });
});

test('--rate keeps the starts apart', async () => {
  const times = (await output(`--rate 10/s -o file -w %time{%s.%f}\\n ${url}/[1-4]`)).split('\n');
  assert.ok(times[3] - times[1] > 0.1);
});

test('compiled code is kept after an HTTP transfer, and replaced if it is of no use', async () => {
  const copy = folderWith();
  cpSync(dirname(MAIN), copy, { recursive: true, filter: (path) => !path.includes('.cache') });
  const options = { launcher: [process.execPath, join(copy, 'main.js')] };
  const caches = () => readdirSync(copy).filter((name) => name.includes('.cache'));
  await output('--help', options);
  await output(`file://${copy}/package.json`, options);
  assert.equal(caches(), []);
  await output(url, options);
  const cache = join(copy, caches()[0]);
  writeFileSync(cache, readFileSync(cache).subarray(0, 1000));
  assert.is(await output(url, options), 'ok');
  assert.ok(readFileSync(cache).length > 1000);
  assert.is(caches().length, 1);
});

test('with few descriptors, -Z runs fewer downloads at once, and loses none', async () => {
  const slow = await httpServer((_request, response) =>
    response.write('o', () => setTimeout(() => response.end('k'), 20)),
  );
  const launcher = ['sh', '-c', 'ulimit -n 128 && exec "$@"', 'sh', process.execPath, MAIN];
  const folder = folderWith();
  await output(`-Z --parallel-max 300 ${slow.url}/[1-150] -o #1`, { launcher, folder });
  assert.equal(Object.values(filesIn(folder)), Array(150).fill('ok'));
});

test('a package that is linked in, as under pnpm, loads while the output is a pipe', async () => {
  const folder = folderWith();
  cpSync(dirname(MAIN), join(folder, 'cli'), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('node_modules/ssh2'), join(folder, 'node_modules/ssh2'));
  const words = `-sk -u a:b -w %{exitcode} {http,sftp}://127.0.0.1:${await freePort()}/a`;
  assert.is((await hawser(words, { launcher: [process.execPath, join(folder, 'cli/main.js')] })).stdout, '77');
});

test.run();
