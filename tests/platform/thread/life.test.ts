import { createHook } from 'node:async_hooks';
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readdirSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import threads from 'node:worker_threads';
import { Code } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';
import { block, catchUp, connect, multiOn, siteApart, turnUntil } from './setting.js';

const site = await siteApart();

/** A platform whose I/O thread runs `code` too. `workers` has its threads. */
function tampered(code, options, resourceLimits) {
  const { Worker } = threads;
  const workers = [];
  threads.Worker = class extends Worker {
    constructor(source, settings) {
      super(workers.length === 0 ? `${code};${source}` : source, { ...settings, resourceLimits });
      workers.push(this);
    }
  };
  try {
    return { platform: new ThreadPlatform(options), workers };
  } finally {
    threads.Worker = Worker;
  }
}

/** Runs `code` when the thread has made a connection. */
const afterConnect = (code) =>
  `require('node:net').Socket.prototype.setNoDelay = () => setImmediate(() => { ${code} })`;

/** A FIFO whose write end blocks. `take` reads what is there, and `wait` sleeps until that is something. */
function fifo() {
  const path = join(scratchFolder(), 'fifo');
  execFileSync('mkfifo', [path]);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const wakeDescriptor = openSync(path, 'w');
  const blocking = openSync(path, 'r');
  const room = Buffer.alloc(1 << 20);
  function take() {
    try {
      return readSync(reader, room);
    } catch {
      return 0;
    }
  }
  const closeReaders = () => [reader, blocking].forEach((each) => closeSync(each));
  return { path, wakeDescriptor, take, wait: () => readSync(blocking, room), closeReaders };
}

/** Runs a module that has the built library, and gives what it printed. */
async function program(code, { flags = [], env = {}, shell = '' } = {}) {
  const head = `import { Easy, Multi } from './dist/index.js'; import { ThreadPlatform } from './dist/thread.js';
    const ADDRESS = { ip: '127.0.0.1', port: ${site.port} };
    function report(platform, count = 1) {
      const seen = new Set();
      const multi = new Multi({ platform, onDone: ({ error }) => seen.add(error?.message ?? 'ok') });
      while (count-- > 0) multi.add(new Easy({ url: '${site.url}', proxy: '' }));
      while (multi.stats().running > 0) platform.turn(Infinity);
      console.log([...seen].join());
    }`;
  const words = [process.execPath, ...flags, '--input-type=module', '-e', head + code];
  const settings = { env: { ...process.env, ...env } };
  return (await promisify(execFile)('sh', ['-c', `${shell} exec "$@"`, 'sh', ...words], settings)).stdout.trim();
}

test('the wake descriptor is written once for work or a timer, and never when idle or closed', () => {
  const { wakeDescriptor, take, wait } = fifo();
  const platform = new ThreadPlatform({ wakeDescriptor });
  block(20);
  assert.is(take(), 0);
  const { multi, start } = multiOn(platform);
  const outcomes = [start(`${site.url}/large`), start(`${site.url}/silent`, { timeoutMs: 30 })];
  for (; multi.stats().running > 0; platform.turn(0)) assert.is(wait(), 8);
  assert.equal(
    outcomes.map(({ code }) => code),
    [Code.Ok, Code.OperationTimedOut],
  );
  catchUp(platform);
  take();
  const fired = [];
  for (const ms of [0, 1, 5]) platform.setTimer(ms, () => fired.push(ms));
  block(20);
  assert.equal([take(), fired], [8, []]);
  turnUntil(platform, () => fired.length === 3);
  platform.setTimer(30, () => fired.push(30));
  platform.close();
  take();
  platform.setTimer(0, () => fired.push(0));
  block(50);
  turnUntil(platform, () => fired.length === 5);
  assert.is(take(), 0);
});

test('a wake descriptor that is full, has no reader or is closed holds nothing up', () => {
  const { path, wakeDescriptor, closeReaders } = fifo();
  const platform = new ThreadPlatform({ wakeDescriptor });
  const filler = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  assert.throws(() => [...Array(1000)].forEach(() => writeSync(filler, Buffer.alloc(4096))), /EAGAIN/);
  const { run } = multiOn(platform);
  for (const spoil of [() => {}, closeReaders, () => closeSync(wakeDescriptor)]) {
    spoil();
    assert.is(run(site.url).code, Code.Ok);
  }
  platform.close();
  assert.throws(() => new ThreadPlatform({ wakeDescriptor: 1_000_000 }), /"wakeDescriptor" must be an open descriptor/);
  assert.throws(() => new ThreadPlatform({ wakeDescriptor: '3' }), /wakeDescriptor/);
});

const GLUTTON = 'for (const kept = []; ; ) kept.push({ at: kept.length })';

for (const [how, code, message, limits] of [
  ['throws', 'throw new Error("a bug")', /the I\/O thread has died: a bug/],
  ['exits', 'process.exit(3)', /the I\/O thread has died: it exited with code 3/],
  ['runs out of memory', GLUTTON, /the I\/O thread has died: .*ran out of memory/, { maxOldGenerationSizeMb: 16 }],
]) {
  test(`a thread that ${how} fails the transfers under way and those after, with Node's loop standing`, () => {
    const { platform } = tampered(afterConnect(code), {}, limits);
    const { run } = multiOn(platform);
    for (const url of [`${site.url}/silent`, `http://localhost:${site.port}`, import.meta.url]) {
      assert.match(run(url).error.message, message);
    }
    platform.close();
  });
}

test('a thread that is terminated wakes a caller who sleeps on the descriptor, and timers go on', () => {
  const { wakeDescriptor, wait } = fifo();
  const { platform, workers } = tampered('', { wakeDescriptor });
  const outcome = multiOn(platform).start(`${site.url}/silent`);
  connect(platform, site);
  void workers[0].terminate();
  let fired = false;
  platform.setTimer(30, () => (fired = true));
  for (; !outcome.easy || !fired; platform.turn(0)) wait();
  assert.is(outcome.code, Code.FailedInit);
  assert.match(outcome.error.message, /the I\/O thread has died: it was terminated/);
  platform.close();
});

test('close, also inside a callback, fails the transfers under way and delivers what was sent', async () => {
  const server = await tcpServer(() => {});
  const platform = new ThreadPlatform();
  const outcome = multiOn(platform).start(`${site.url}/silent`);
  const socket = connect(platform, server);
  platform.setTimer(0, () => {
    platform.send(socket, 'last words');
    platform.close();
  });
  turnUntil(platform, () => outcome.easy);
  assert.match(outcome.error.message, /the ThreadPlatform is closed/);
  platform.close();
  platform.turn(Infinity);
  await once(server.server.ref(), 'connection');
  assert.is((await server.sockets[0].ref().toArray()).join(''), 'last words');
  await server.close();
});

test('platforms leave no thread, descriptor or listener behind', async () => {
  const { wakeDescriptor } = fifo();
  const count = () => readdirSync('/proc/self/fd').length + readdirSync('/proc/self/task').length;
  const before = count();
  for (const options of [{}, { wakeDescriptor }, {}]) {
    const platform = new ThreadPlatform(options);
    assert.is(multiOn(platform).run(site.url).code, Code.Ok);
    platform.close();
  }
  const leaks = () => count() > before || process.listenerCount('beforeExit') > 0;
  for (let waited = 0; leaks() && waited < 10_000; waited += 5) await sleep(5);
  assert.not.ok(leaks());
});

test("with Node's loop standing, transfers ask nothing of it and memory stays flat", () => {
  const platform = new ThreadPlatform();
  const { multi, start } = multiOn(platform);
  function memoryAfter(rounds) {
    while (rounds-- > 0) {
      for (let at = 0; at < 20; at++)
        start(`http://localhost:${site.port}`, { body: Buffer.of(1), forbidReuse: at < 5 });
      start(`${site.url}/large`);
      turnUntil(platform, () => multi.stats().running === 0);
    }
    for (let round = 0; round < 2; round++) globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }
  const before = memoryAfter(10);
  const asked = [];
  const hook = createHook({ init: (_, kind) => asked.push(kind) }).enable();
  const growth = memoryAfter(30) - before;
  hook.disable();
  assert.equal([asked, multi.stats().failed], [[], 0]);
  // The arenas that happen to be spare come and go.
  assert.ok(growth < 5e6, `${growth} bytes more`);
  multi.close();
  platform.close();
});

test("the program's loaders and preloads stay out of the thread, and an open platform lets it end", async () => {
  const preload = join(scratchFolder(), 'preload.cjs');
  writeFileSync(preload, `if (!require('node:worker_threads').isMainThread) throw new Error('it was preloaded');`);
  const flags = ['--require', preload, '--inspect=127.0.0.1:0'];
  const env = { NODE_OPTIONS: `--require ${preload}` };
  assert.is(await program('new ThreadPlatform(); report(new ThreadPlatform());', { flags, env }), 'ok');
});

test('what was sent is delivered though the program ends at once, in either way', async () => {
  for (const ending of ['', 'process.exit();', 'process.on("exit", () => {}); process.exit();']) {
    const server = await tcpServer(() => {});
    await program(`const platform = new ThreadPlatform();
      const socket = platform.connect({ to: { ...ADDRESS, port: ${server.port} } });
      while (!platform.connected(socket)) platform.turn(1);
      platform.setTimer(0, () => { platform.send(socket, 'last words'); ${ending} });
      platform.turn(0);`);
    assert.is((await server.sockets[0].ref().toArray()).join(''), 'last words');
  }
});

test("a listener of the process's exit can still make a transfer", async () => {
  const code = `const platform = new ThreadPlatform(); process.on('exit', () => report(platform));`;
  assert.equal(await Promise.all([program(code), program(`${code} process.exit();`)]), ['ok', 'ok']);
});

test('under the permission model, the thread runs only if workers are allowed', async () => {
  const model = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  const under = (...more) => program('report(new ThreadPlatform());', { flags: [model, '--allow-fs-read=*', ...more] });
  const [refused, allowed] = await Promise.all([under(), under('--allow-worker')]);
  assert.match(refused, /^the I\/O thread could not start: Access to this API has been restricted/);
  assert.is(allowed, 'ok');
});

test('without descriptors a thread does not start, and on one that runs transfers wait for them', async () => {
  const code = `const fs = process.getBuiltinModule('node:fs');
    const [platform, held] = [new ThreadPlatform(), []];
    report(platform);
    try { for (;;) held.push(fs.openSync('/dev/null')); } catch {}
    for (const each of held.slice(-3)) fs.closeSync(each);
    report(new ThreadPlatform());
    report(platform, 30);`;
  const lines = (await program(code, { shell: 'ulimit -n 200;' })).split('\n');
  assert.match(lines[1], /^the I\/O thread could not start: EMFILE/);
  assert.equal([lines[0], lines[2]], ['ok', 'ok']);
});

test.run();
