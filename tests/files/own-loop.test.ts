import { spawnSync } from 'node:child_process';
import { tracingChannel } from 'node:diagnostics_channel';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { asText, Code, directPromise, Easy, Mime, Multi, toFile, transfer } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { leavingNothing, OwnLoop } from './own-loop.js';

const TEXT = '0123456789'.repeat(60_000);
const source = join(scratchFolder(), 'source');
writeFileSync(source, TEXT);
const url = pathToFileURL(source);
const folder = scratchFolder();
const path = join(folder, 'file');
const stored = () => readFileSync(path, 'utf8');

const COPIES = {
  toFile: () => ({ url, content: toFile(path) }),
  upload: () => ({ url: pathToFileURL(path), body: { path: source } }),
};
const still = (name, run) => test(name, leavingNothing(run));

function assertWholeOrOld(code) {
  assert.equal(readdirSync(folder), ['file']);
  assert.ok(stored() === (code === Code.Ok ? TEXT : 'old'), `code ${code}, and ${stored().length} bytes`);
}

for (const [way, options] of Object.entries(COPIES)) {
  for (const atOnce of [false, true]) {
    still(`${way}: whichever call fails${atOnce ? ' at once' : ''}, the file is the old or the whole new one`, () => {
      for (let nth = 1, reached = true; reached; nth++) {
        writeFileSync(path, 'old');
        const loop = Object.assign(new OwnLoop(), { atOnce });
        loop.fault = () => (loop.calls.length === nth ? 'EIO' : undefined);
        const { code, error } = loop.transfer(options(), { onDone: ({ code }) => assertWholeOrOld(code) });
        reached = nth <= loop.calls.length;
        // Nothing is lost if a file that has been read cannot be closed.
        if (reached && (error || loop.calls[nth - 1] !== 'close')) assert.match(error.message, /EIO/);
        else assert.is(code, Code.Ok);
      }
    });
  }

  for (const how of ['abort', 'remove', 'close']) {
    still(`${way}: ${how} at any step leaves no temporary file and nothing open`, () => {
      for (let steps = 0, ended = false; !ended; steps++) {
        writeFileSync(path, 'old');
        const [loop, controller] = [new OwnLoop(), new AbortController()];
        const running = loop.start({ ...options(), signal: controller.signal });
        for (let step = 0; step < steps; step++) loop.step();
        ended = running.done !== undefined;
        if (how === 'abort') controller.abort();
        else running.multi[how](running.easy);
        const done = loop.finish(running);
        if (how === 'abort') assert.ok([Code.Ok, Code.AbortedByCallback].includes(done.code));
        assertWholeOrOld(done?.code ?? (loop.calls.includes('rename') ? Code.Ok : Code.AbortedByCallback));
      }
    });
  }

  still(`${way}: an open that lacks a descriptor waits for one, but not for ever`, () => {
    const loop = new OwnLoop();
    loop.fault = (name) => (name === 'open' && loop.now() < 300 ? 'EMFILE' : undefined);
    assert.is(loop.transfer(options()).code, Code.Ok);
    assertWholeOrOld(Code.Ok);
    loop.fault = (name) => (name === 'open' ? 'EMFILE' : undefined);
    assert.match(loop.transfer(options()).error.message, /EMFILE/);
  });
}

still('a download and an upload are resumed', () => {
  writeFileSync(path, TEXT.slice(0, 7));
  const { response } = new OwnLoop().transfer({ url, content: toFile(path, { resume: true }) });
  assert.equal(response.content, { path, bytesWritten: TEXT.length - 7 });
  assertWholeOrOld(Code.Ok);
  writeFileSync(path, TEXT.slice(0, 7));
  assertWholeOrOld(new OwnLoop().transfer({ ...COPIES.upload(), resumeFrom: 'auto' }).code);
});

still('a folder is listed, and a form has a file as a part', () => {
  const body = new Mime([{ name: 'digits', body: { path: source } }]);
  assert.is(new OwnLoop().transfer({ url: pathToFileURL(path), body }).code, Code.Ok);
  assert.ok(stored().includes(`\r\n\r\n${TEXT}\r\n--`));
  assert.is(new OwnLoop().transfer({ url: pathToFileURL(folder), content: asText() }).response.content, 'file\n');
});

const whoAmI = {
  scheme: 'who',
  defaultPort: 1,
  connectionless: true,
  // eslint-disable-next-line require-yield
  *perform(transfer) {
    transfer.write(Buffer.from(`${transfer.credentials.user}:${transfer.credentials.password}`));
  },
};
const logIn = (loop) =>
  loop.transfer({ url: 'who://a.test/', netrc: { path }, content: asText() }, { protocols: [whoAmI] }).response.content;

still('netrc is read, even in very many pieces that are each ready at once', () => {
  const netrc = Buffer.from(`${' '.repeat(30_000)}machine a.test login ann password secret`);
  writeFileSync(path, netrc);
  const loop = new OwnLoop();
  assert.is(logIn(loop), 'ann:secret');
  let at = 0;
  const ready = (result) => directPromise((resolve) => resolve(result));
  loop.files.open = () => ready({ read: () => ready(netrc.subarray(at, ++at)), close: ready });
  assert.is(logIn(loop), 'ann:secret');
});

still("a user's callbacks may wait with direct promises too", () => {
  const loop = new OwnLoop();
  const later = (result) => directPromise((resolve) => loop.setTimer(5, () => resolve(result)));
  const pieces = ['ab', 'cd', null];
  assert.is(loop.transfer({ url: pathToFileURL(path), body: () => later(pieces.shift()) }).code, Code.Ok);
  const content = { accept: () => ({ write: later, finish: () => later(stored()) }) };
  assert.is(loop.transfer({ url, content }).response.content, 'abcd');
});

test('on a ThreadPlatform, files are copied, and a close at any turn leaves no temporary one', () => {
  function copy(platform, options, turns) {
    let code;
    writeFileSync(path, 'old');
    const multi = new Multi({ platform, onDone: (done) => (code = done.code) });
    multi.add(new Easy(options));
    for (; turns > 0 && code === undefined; turns--) platform.turn(1000);
    multi.close();
    return code;
  }
  const platform = new ThreadPlatform();
  // Starting a Worker queues ticks of Node's own.
  copy(platform, { url }, Infinity);
  leavingNothing(() => {
    for (const options of Object.values(COPIES)) {
      assert.is(copy(platform, options(), Infinity), Code.Ok);
      assertWholeOrOld(Code.Ok);
    }
  })();
  for (let turns = 0; turns < 30; turns++)
    for (const options of Object.values(COPIES)) copy(platform, options(), turns);
  copy(platform, COPIES.toFile(), 10);
  platform.close();
  assert.equal(readdirSync(folder), ['file']);
  assert.ok([TEXT, 'old'].includes(stored()));
});

test('a handler that wraps toFile can await and chain all that it returns', async () => {
  const inner = toFile(path, { resume: true });
  const seen = new Set();
  const chained = (name, answer) => {
    assert.ok(answer instanceof Promise && types.isPromise(answer));
    return answer.then((result) => result).finally(() => seen.add(name));
  };
  const content = {
    prepare: async (context) => await chained('prepare', inner.prepare(context)),
    accept(head, context) {
      const sink = inner.accept(head, context);
      return {
        write: async (chunk) => await sink.write(chunk),
        finish: () => chained('finish', sink.finish()).then((saved) => Promise.reject(new Error(saved.bytesWritten))),
        cleanUp: (error) => chained('cleanUp', sink.cleanUp(error)),
      };
    },
  };
  writeFileSync(path, TEXT.slice(0, -12));
  assert.match(await transfer(url, { content }).catch(String), /handler failed: 12\b/);
  assert.equal([...seen], ['prepare', 'finish', 'cleanUp']);
});

test('a direct promise settles once, adopts another promise, and turns a throw into a rejection', async () => {
  const first = directPromise((resolve, reject) => {
    resolve(Promise.resolve(1));
    resolve(2);
    reject(3);
  });
  const thrown = directPromise(() => JSON.parse('{'));
  assert.equal(await Promise.all([first, first.finally(() => 4), thrown.catch(({ name }) => name)]), [
    1,
    1,
    'SyntaxError',
  ]);
});

/** `toFile` inside a handler whose `write` is `write(sink, chunk)`. */
function wrappedToFile(write) {
  const accept = (head, context) => {
    const sink = toFile(path).accept(head, context);
    return { write: (chunk) => write(sink, chunk), finish: () => sink.finish(), cleanUp: () => sink.cleanUp() };
  };
  return { accept };
}

test("what toFile returns settles for Node's own code, which calls Promise.prototype.then on it", async () => {
  const channel = tracingChannel('hawser-test');
  channel.subscribe({ asyncEnd() {} });
  const content = wrappedToFile((sink, chunk) => channel.tracePromise(() => sink.write(chunk)));
  await transfer(url, { content, timeoutMs: 20_000 });
  assertWholeOrOld(Code.Ok);
  const failed = directPromise((_, reject) => reject('refused'));
  assert.is(await Promise.prototype.then.call(failed, undefined, String), 'refused');
});

test('writes to toFile that are made all at once reach the file in their order', async () => {
  const pieces = (chunk) => chunk.toString().match(/.{1,333}/g);
  const write = (sink, chunk) => Promise.all(pieces(chunk).map((piece) => sink.write(Buffer.from(piece))));
  await transfer(url, { content: wrappedToFile(write) });
  assertWholeOrOld(Code.Ok);
});

still('a failed write to toFile that nobody waited for fails finish, and the old file stays', () => {
  writeFileSync(path, 'old');
  const loop = new OwnLoop();
  loop.fault = (name) => (name === 'write' && loop.calls.filter((call) => call === name).length === 2 ? 'ENOSPC' : '');
  const { code } = loop.transfer({ url, content: wrappedToFile((sink, chunk) => void sink.write(chunk)) });
  assert.is(code, Code.WriteError);
  assertWholeOrOld(code);
});

test('a thenable may give another promise, or throw', async () => {
  const giving = (result) => ({ then: (resolve) => resolve(result) });
  const pieces = ['ab', null];
  await transfer(pathToFileURL(path), { body: () => giving(Promise.resolve(pieces.shift())) });
  assert.is(stored(), 'ab');
  const content = { ...asText(), prepare: () => giving(Promise.reject(new Error('not ready'))) };
  assert.match(await transfer(url, { content }).catch(String), /not ready/);
  const broken = directPromise((resolve) => resolve({ then: () => JSON.parse('{') }));
  assert.is(await broken.catch(({ name }) => name), 'SyntaxError');
});

still('a thenable from finish, such as a query that runs at each then, is asked once though the time runs out', () => {
  let runs = 0;
  const content = { accept: () => ({ write() {}, finish: () => ({ then: () => runs++ }) }) };
  assert.is(new OwnLoop().transfer({ url, content, timeoutMs: 1000 }).code, Code.OperationTimedOut);
  assert.is(runs, 1);
});

test('a long line of direct promises, each resolved with the next, does not overflow the stack', async () => {
  const due = [];
  const poll = (left) => directPromise((resolve) => due.push(() => resolve(left > 0 ? poll(left - 1) : 'done')));
  const first = poll(20_000);
  for (const callback of due) callback();
  assert.is(await first, 'done');
});

test('toFile works where the global Promise is a class that cannot be extended, as Bluebird', () => {
  const script = `
    globalThis.Promise = new Proxy(Promise, {
      construct(Native, args, target) {
        if (target !== Promise) throw new TypeError('extended');
        return new Native(...args);
      },
    });
    const { toFile, transfer } = require('hawser');
    transfer(process.argv[1], { content: toFile(process.argv[2]) });`;
  writeFileSync(path, 'old');
  assert.is(spawnSync(process.execPath, ['-e', script, url.href, path], { encoding: 'utf8' }).stderr, '');
  assertWholeOrOld(Code.Ok);
});

test.run();
