import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { asJson, asText, Code, directPromise, Mime, providePackage, Share, toStream, transfer } from 'hawser';
import { asImage } from 'hawser/image';
import { transferSync } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { LARGE, startSite, TEXT } from './site.js';
import { standingStill, thrownBy } from './standing-still.js';

const site = await startSite();
const { tls } = site;
const echo = `${site.http}/echo`;
const still = (title, run) => test(title, standingStill(run));
const text = (url, options) => String(transferSync(url, options).content);
const seen = (name) => transferSync(`${site.http}/seen/${name}`, { content: asJson(), freshConnect: true }).content;
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

test('it gives the response and the error that transfer gives', async () => {
  const facts = ({ status, url, httpVersion, content, info }) => [status, url, httpVersion, content, info.redirects];
  const [url, options] = [`${site.h2}/redirect/%2F`, { tls, followRedirects: true, content: asText() }];
  assert.equal(facts(transferSync(new URL(url), options)), facts(await transfer(url, options)));

  const missing = [`${site.http}/missing`, { content: asText() }];
  const errors = [thrownBy(() => transferSync(...missing), Code.HttpReturnedError)];
  errors.push(await failure(transfer(...missing), Code.HttpReturnedError));
  assert.equal(...errors.map(({ message, phase, response }) => [message, phase, response.status]));
});

still("an error's stack starts at the caller", () => {
  function caller() {
    transferSync(`${site.http}/silent`, { timeoutMs: 20 });
  }
  const { stack, message } = thrownBy(caller, Code.OperationTimedOut);
  const [first, second] = stack.split('\n');
  assert.equal([first, /at (\w+)/.exec(second)[1]], [`TransferError: ${message}`, 'caller']);
});

still("what is sure to need Node's loop is refused by name, as any other misuse is", () => {
  const form = new FormData();
  form.append('file', new Blob(['a']));
  const refused = [
    ['timeoutMs', { timeoutMs: 'soon' }],
    ['body', { body: Readable.from(['a']) }],
    ['body', { body: new ReadableStream() }],
    ['body', { body: (async function* () {})() }],
    ['body', { body: new Blob(['a']) }],
    ['body', { body: async () => null }],
    ['body.stream', { body: { stream: Readable.from(['a']), size: 1 } }],
    ['body.open', { body: { async *open() {} } }],
    ['body.parts[0]', { body: form }],
    ['body.parts[1].parts[0]', { body: new Mime([{ body: 'a' }, { body: new Mime([{ body: new Blob([]) }]) }]) }],
    ['content', { content: toStream(new PassThrough()) }],
    ['content', { content: toStream(new WritableStream()) }],
    ['content', { content: asImage() }],
    ['content.prepare', { content: { async prepare() {}, accept() {} } }],
    ['auth.methods', { auth: { methods: ['basic', 'negotiate'] } }],
    ['proxyAuth.methods', { proxyAuth: { methods: ['negotiate'] } }],
    ['signal', { signal: AbortSignal.timeout(60_000) }],
    ...['onData', 'onHeader', 'onProgress', 'onDebug', 'trailers', 'proxy', 'allowAddress'].map((name) => [
      name,
      { [name]: async () => {} },
    ]),
    ...[
      'dns.resolver',
      'webSocket.onMessage',
      'connectOnly.onOpen',
      'ldap.onEntry',
      'mqtt.onMessage',
      'rtsp.onInterleaved',
    ].map((name) => [name, { [name.split('.')[0]]: { [name.split('.')[1]]: async function () {}.bind(null) } }]),
  ];
  for (const [name, options] of refused) {
    const namesIt = (error) => error instanceof TypeError && error.message.startsWith(`The option "${name}" `);
    assert.throws(() => transferSync(echo, options), namesIt, name);
  }
});

still('SFTP and SCP are refused, also behind a redirect', () => {
  const target = `sftp://localhost:${site.ports.sink}/file`;
  thrownBy(() => transferSync(target.replace('sftp', 'scp')), Code.NotBuiltIn, /"scp" needs Node's event loop/);
  const redirected = [
    `${site.http}/redirect/${encodeURIComponent(target)}`,
    { followRedirects: true, redirectSchemes: ['sftp'] },
  ];
  thrownBy(() => transferSync(...redirected), Code.NotBuiltIn, /"sftp" needs Node's event loop/);
});

still('a server that offers Kerberos is answered with its next method', () => {
  providePackage('kerberos', { initializeClient: () => Promise.reject(new Error('nobody waits for this')) });
  const auth = { user: 'ann', password: 'secret', methods: 'any' };
  assert.ok(text(`${site.http}/login/Negotiate,Basic`, { auth }).startsWith('Basic '));
});

still('a callback that turns out to return a promise fails its transfer, by name', () => {
  const promise = () => Promise.reject(new Error('nobody waits for this'));
  const sink = (methods) => Object.freeze({ accept: () => Object.freeze({ write() {}, finish() {}, ...methods }) });
  const socket = site.http.replace('http', 'ws');
  const direct = () => directPromise((resolve) => setImmediate(resolve));
  const iterable = { [Symbol.iterator]: () => ({ next: promise }) };
  const cases = [
    ['onData', Code.WriteError, { onData: promise }],
    ['onData', Code.WriteError, { onData: () => ({ then() {} }) }],
    ['onData', Code.WriteError, { onData: direct }],
    ['content.prepare', Code.WriteError, { content: { ...asText(), prepare: promise } }],
    ['content.write', Code.WriteError, { content: sink({ write: promise, cleanUp: promise }) }],
    ['content.finish', Code.WriteError, { content: sink({ finish: promise }) }],
    ['body', Code.ReadError, { body: promise }],
    ['body.open', Code.ReadError, { body: { open: promise } }],
    ['body.next', Code.ReadError, { body: iterable }],
    ['body.stream.next', Code.ReadError, { body: { stream: iterable, size: 1 } }],
    ['body.open().next', Code.ReadError, { body: { open: () => iterable } }],
    ['body.parts[0].stream', Code.ReadError, { body: new Mime([{ body: { stream: promise, size: 1 } }]) }],
    ['trailers', Code.AbortedByCallback, { body: ['a'].values(), trailers: promise }],
    ['dns.resolver', Code.CouldNotResolveHost, { dns: { resolver: promise } }, 'http://hidden.test/'],
    [
      'webSocket.onMessage',
      Code.AbortedByCallback,
      { webSocket: { onOpen: (channel) => channel.send('a'), onMessage: promise } },
      socket,
    ],
    [
      'webSocket.onClose',
      Code.AbortedByCallback,
      { webSocket: { onOpen: (channel) => channel.close(), onClose: direct } },
      socket,
    ],
  ];
  for (const [name, code, options, url = site.http] of cases) {
    const { message, cause } = thrownBy(() => transferSync(url, { ...options, timeoutMs: 10_000 }), code);
    assert.ok(`${message} ${cause?.message}`.includes(`"${name}" returned a promise`), message);
  }
  assert.is(text(site.http, { onHeader: () => Promise.resolve() }), TEXT);
});

still('a body that pauses, or opens a stream, fails its transfer', () => {
  thrownBy(() => transferSync(echo, { body: () => undefined }), Code.ReadError, /a pause that nothing can end/);
  const stream = Readable.from(['a']);
  thrownBy(() => transferSync(echo, { body: { open: () => stream } }), Code.ReadError, /"body.open" returned a stream/);
  assert.ok(stream.destroyed);
});

still('bodies and content handlers that need no promise work, and the options are left as they were', () => {
  const pieces = ['a', 'b'];
  const sources = [() => pieces.shift() ?? null, ['a', 'b'].values(), { open: () => ['a', 'b'] }, Buffer.from('ab')];
  for (const body of sources) assert.is(text(echo, Object.freeze({ body })), 'ab');
  class Counter {
    #size = 0;
    accept() {
      return this;
    }
    write(chunk) {
      this.#size += chunk.length;
    }
    finish() {
      return this.#size;
    }
  }
  assert.is(transferSync(site.http, { content: new Counter() }).content, TEXT.length);
});

test('an iterator that either kind of call has read is not sent again as an empty body', async () => {
  const [first, second] = [['a'].values(), ['a'].values()];
  await transfer(echo, { body: first });
  transferSync(echo, { body: second });
  assert.is(
    thrownBy(() => transferSync(echo, { body: first }), Code.SendFailRewind).response.info.connectionId,
    undefined,
  );
  await failure(transfer(echo, { body: second }), Code.SendFailRewind);
});

test('an asynchronous transfer with the same resolver can still wait for its promise', async () => {
  const resolver = (host) => (host === 'known.test' ? ['127.0.0.1'] : Promise.resolve(['127.0.0.1']));
  const later = transfer(`http://other.test:${site.ports.http}/`, { dns: { resolver } });
  assert.is(text(`http://known.test:${site.ports.http}/`, { dns: { resolver } }), TEXT);
  assert.is(String((await later).content), TEXT);
});

still('the answers of a resolver function are kept between calls', () => {
  let asked = 0;
  const options = { dns: Object.freeze({ resolver: () => (asked++, ['127.0.0.1']) }), ipVersion: 4, forbidReuse: true };
  for (let call = 0; call < 2; call++) assert.is(text(`http://hidden.test:${site.ports.http}/`, options), TEXT);
  assert.is(asked, 1);
});

still('a signal aborts before the call, or from a callback', () => {
  thrownBy(() => transferSync(site.http, { signal: AbortSignal.abort() }), Code.AbortedByCallback);
  const controller = new AbortController();
  const options = { signal: controller.signal, onData: () => controller.abort('enough') };
  assert.is(thrownBy(() => transferSync(`${site.http}/large`, options), Code.AbortedByCallback).cause, 'enough');
});

still('a callback can call it, and the chunk that it was lent stays good', () => {
  const chunks = [];
  const onData = (chunk) => {
    if (chunks.length < 3) assert.is(text(site.https, { tls }), TEXT);
    chunks.push(Buffer.from(chunk));
  };
  transferSync(`${site.https}/large`, { tls, onData, borrowChunks: true });
  assert.ok(Buffer.concat(chunks).equals(LARGE));
});

test("a Share serves both kinds of call, even while a look-up in it waits for Node's loop", async () => {
  const options = { tls, share: new Share({ dns: true, tlsSessions: true }), freshConnect: true, timeoutMs: 30_000 };
  let inner;
  const outer = transfer(site.https, options);
  // By then the first transfer has asked for the name, and cannot have had an answer.
  setImmediate(() => (inner = text(site.https, options)));
  assert.equal([String((await outer).content), inner], [TEXT, TEXT]);
  assert.is(text(site.https, options), TEXT);
});

still('a connection that the server closed between two calls is not used, for a POST either', () => {
  // An origin to which no other test has left a connection.
  const origin = `https://127.0.0.1:${site.ports.https}`;
  for (const [name, options] of Object.entries({ get: {}, post: { body: 'once' } })) {
    transferSync(`${origin}/then-close/${name}`, { tls });
    seen(name);
    block(20);
    const { status, info } = transferSync(`${origin}/echo`, { tls, ...options });
    assert.equal([status, info.connectionReused], [200, false]);
  }
});

const PRELUDE = `const { transferSync } = require('hawser/thread');`;
const runProgram = async (code, output = 'stdout') =>
  (await promisify(execFile)(process.execPath, ['-e', PRELUDE + code], { timeout: 60_000 }))[output];

test('logger: true has written its lines when the call returns', async () => {
  const code = `transferSync('${site.http}', { logger: true }); require('fs').writeSync(2, 'returned');`;
  assert.match(await runProgram(code, 'stderr'), /"msg":"done"}\nreturned$/);
});

test('a process ends by itself with idle connections, but not before its last bytes are sent', async () => {
  const output = await runProgram(`
    console.log(transferSync('${site.http}').status);
    transferSync('${site.sink}', { connectOnly: { onOpen: (channel) => (channel.send(Buffer.alloc(2e7)), channel.close()) } });`);
  assert.equal([output, seen('sink')], ['200\n', 2e7]);
});

test("it works in a listener of the process's exit", async () => {
  const call = `console.log(transferSync('${site.http}').status)`;
  const outputs = await Promise.all(
    ['', call].map((before) => runProgram(`${before}; process.on('exit', () => ${call})`)),
  );
  assert.equal(outputs, ['200\n', '200\n200\n']);
});

test('it works in a Worker, which ends by itself too', async () => {
  const code = `${PRELUDE} require('worker_threads').parentPort.postMessage(transferSync('${site.http}').status);`;
  const worker = new Worker(code, { eval: true, execArgv: [] });
  assert.equal(await Promise.all([once(worker, 'message'), once(worker, 'exit')]), [[200], [0]]);
});

test('the call after its thread has died gets a new one', async () => {
  const output = await runProgram(`
    process.once('worker', async (worker) => {
      await worker.terminate();
      console.log(transferSync('${site.http}').status);
    });
    console.log(transferSync('${site.http}').status);`);
  assert.is(output, '200\n200\n');
});

test('a thread that dies fails the transfer under way, and not the next', async () => {
  const output = await runProgram(`
    process.once('worker', (worker) => {
      try {
        transferSync('${site.http}/silent', { onDebug: (kind) => void (kind === 'header-out' && worker.terminate()) });
      } catch (error) {
        console.log(error.code, transferSync('${site.http}').status);
      }
    });
    transferSync('${site.http}');`);
  assert.is(output, `${Code.FailedInit} 200\n`);
});

test('an upload to a file that runs out of time has removed its temporary file when it throws', () => {
  const folder = scratchFolder();
  writeFileSync(`${folder}/file`, 'old');
  const options = { body: LARGE, maxSendRate: 1000, timeoutMs: 100 };
  thrownBy(() => transferSync(pathToFileURL(`${folder}/file`), options), Code.OperationTimedOut);
  assert.equal(readdirSync(folder), ['file']);
});

test.run();
