import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { Code, Easy, Multi, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BytesReader } from '../../../lib/body/reader/bytes.js';
import { failure } from '../../support/failure.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { simClient } from '../../support/sim-client.js';
import { simulatedSite } from '../../support/sim-exchange.js';
import { serveHttp } from '../../support/sim-http.js';

const folder = scratchFolder();
const path = join(folder, 'hello');
writeFileSync(path, 'héllo');
const bytes = Buffer.from('héllo');

let url;
let wholeBodies = 0;
test.before(async () => {
  ({ url } = await httpServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    wholeBodies++;
    if (request.url === '/again') response.writeHead(307, { location: '/' });
    const { 'content-length': size = 'unknown', 'content-type': type = '' } = request.headers;
    response.end(JSON.stringify({ text: body.toString(), size, type }));
  }));
});

const post = async (body, options = {}, to = '/') =>
  JSON.parse((await transfer(url + to, { body, ...options })).content);
const postTwice = (body) => post(body, { followRedirects: true }, '/again');

function* chunks() {
  yield* ['hé', '', new Uint8Array([0x6c, 0x6c]), Buffer.from('o')];
}

function callbackOf(pieces, wrap = (piece) => piece) {
  const iterator = pieces[Symbol.iterator]();
  return () => wrap(iterator.next().value ?? null);
}

const REPEATABLE = {
  'a string': () => 'héllo',
  'a Buffer': () => bytes,
  'an ArrayBuffer': () => Uint8Array.from(bytes).buffer,
  'a view of part of a buffer': () => new DataView(Uint8Array.of(0, ...bytes, 0).buffer, 1, 6),
  'a Blob': () => new Blob(['hé', 'llo']),
  'an array of chunks': () => [...chunks()],
  'a file': () => ({ path }),
  'a stream that can be opened again': () => ({ open: () => createReadStream(path), size: 6 }),
};

const ONCE = {
  'a generator': chunks,
  'an async generator': async function* () {
    yield* chunks();
  },
  'a Node stream': () => createReadStream(path),
  'a web stream': () => new Blob([bytes]).stream(),
  'a callback': () => callbackOf(['hé', 'llo']),
  'an async callback': () => callbackOf(['hé', 'llo', ''], async (piece) => piece),
};

for (const [kind, make] of Object.entries(REPEATABLE)) {
  test(`${kind} is sent with its size, again after a redirect, and from an offset`, async () => {
    const { text, size } = await postTwice(make());
    assert.equal([text, size], ['héllo', '6']);
    assert.is((await post(make(), { upload: true, resumeFrom: 4 })).text, 'lo');
  });
}

for (const [kind, make] of Object.entries(ONCE)) {
  test(`${kind} is sent chunked or with a declared size, and says why it cannot be sent twice`, async () => {
    assert.equal(await post(make(), { upload: true }), { text: 'héllo', size: 'unknown', type: '' });
    assert.equal(await post({ stream: make(), size: 6 }, { upload: true }), { text: 'héllo', size: '6', type: '' });
    assert.is((await post({ stream: make(), size: 6 }, { upload: true, resumeFrom: 4 })).text, 'lo');
    await failure(postTwice(make()), Code.SendFailRewind, /cannot be rewound/);
    await failure(post({ stream: make(), size: 7 }), Code.ReadError, /ended after 6 of its 7 bytes/);
  });
}

test('a Blob and URLSearchParams bring their types', async () => {
  assert.is((await post(new Blob(['{}'], { type: 'application/json' }))).type, 'application/json');
  const form = await post(new URLSearchParams({ q: 'a b&é' }), { upload: true });
  assert.equal([form.text, form.type], ['q=a+b%26%C3%A9', 'application/x-www-form-urlencoded']);
});

test('a stream that is longer than its size fails before the server has a whole body', async () => {
  const before = wholeBodies;
  for (const size of [2, 3]) await failure(post({ stream: chunks(), size }), Code.ReadError, /longer than its size/);
  await post('');
  assert.is(wholeBodies, before + 1);
});

test('a callback with a size is never asked for more', async () => {
  const asked = [];
  const stream = (size) => (asked.push(size), 'ab'.slice(0, size));
  assert.is((await post({ stream, size: 5 })).text, 'ababa');
  assert.equal(asked, [5, 3, 1]);
});

test('a stream that an earlier transfer has read is refused, not sent empty', async () => {
  const easy = new Easy({ url, body: Readable.from(['once']) });
  await easy.perform();
  await failure(easy.perform(), Code.SendFailRewind, /read already/);
});

test('what a source throws is the cause of the failure', async () => {
  const cause = new Error('no more tape');
  const throwing = () => {
    throw cause;
  };
  const broken = new Readable({ read: () => broken.destroy(cause) });
  for (const body of [throwing, async () => throwing(), broken, { open: throwing }]) {
    assert.is((await failure(post(body), Code.ReadError, /no more tape/)).cause, cause);
  }
  await failure(post(Readable.from([{}])), Code.ReadError, /bytes or a string \(got object\)/);
});

test('a stream that fails before the connection is made fails the transfer, not the process', async () => {
  await failure(post(createReadStream(join(folder, 'absent'))), Code.ReadError, /ENOENT/);
});

test('a file that cannot be read fails before anything is sent', async () => {
  const missing = await failure(post({ path: join(folder, 'absent') }), Code.ReadError, /absent.*ENOENT/);
  assert.is(missing.phase, 'setup');
  await failure(post({ path: folder }), Code.ReadError, /is a directory/);
});

test('a named pipe is sent with no size', async () => {
  const pipe = join(folder, 'pipe');
  execFileSync('mkfifo', [pipe]);
  const [{ text, size }] = await Promise.all([post({ path: pipe }), writeFile(pipe, 'piped')]);
  assert.equal([text, size], ['piped', 'unknown']);
});

test('a file that shrinks while it is sent is an error, and is closed', async () => {
  const { sim, send } = simulatedSite();
  sim.files.set('/big', Buffer.alloc(900_000));
  const onDebug = (kind) => kind === 'data-out' && void sim.files.open('/big', 'write').then((file) => file.close());
  await failure(send({ body: { path: '/big' }, onDebug }), Code.ReadError, /ended after \d+ of its 900000 bytes/);
  await sim.idle();
  assert.is(sim.files.openCount, 0);
});

test('a source may fill the same buffer again', async () => {
  const { server, send } = simulatedSite(undefined, { shortWrites: true, bufferBytes: 100 });
  function* refilling(shared = Buffer.alloc(1000)) {
    for (const letter of 'abc') yield shared.fill(letter);
  }
  await send({ body: refilling() });
  assert.is(server.requests[0].body.toString(), [...'abc'].map((letter) => letter.repeat(1000)).join(''));
});

test('an endless source is pulled only as fast as the server reads, and is closed with the transfer', async () => {
  const { sim } = simulatedSite();
  sim.serve('deaf.test:80', (peer) => peer.sleep(Infinity));
  let pulled = 0;
  let closed = false;
  function* endless() {
    try {
      for (; ; pulled += 10_000) yield Buffer.alloc(10_000);
    } finally {
      closed = true;
    }
  }
  const sent = new Multi({ platform: sim }).transfer('http://deaf.test/', { body: endless(), timeoutMs: 60_000 });
  await failure(sent, Code.OperationTimedOut);
  assert.ok(pulled > 0 && pulled < 1 << 20, `${pulled} bytes were pulled`);
  assert.ok(closed);
});

test('aborting lets go of a stream that is waiting for data', async () => {
  const abortedWith = (body) => {
    const stop = new AbortController();
    const onDebug = (kind) => kind === 'data-out' && setImmediate(() => stop.abort());
    return failure(post(body, { signal: stop.signal, onDebug }), Code.AbortedByCallback);
  };
  const node = new PassThrough();
  node.write('start');
  await abortedWith(node);
  assert.ok(node.destroyed);
  const web = new EventTarget();
  const cancelled = once(web, 'cancel');
  const start = (controller) => controller.enqueue(bytes);
  await abortedWith(new ReadableStream({ start, cancel: () => void web.dispatchEvent(new Event('cancel')) }));
  await cancelled;
});

test('a callback that has nothing for now is asked again after resume', async () => {
  const { sim, multi, server } = simulatedSite();
  let answers = ['early '];
  const easy = new Easy({ url: 'http://site.test/', body: () => answers.shift() });
  multi.add(easy);
  await sim.sleep(5000);
  assert.is(server.requests.length, 0);
  answers = ['late', null];
  easy.resume();
  await sim.idle();
  assert.is(server.requests[0].body.toString(), 'early late');
});

test('crlf turns each lone LF into CRLF, also across chunks and after a rewind', async () => {
  const { text } = await post(['a\nb\r', '\nc', '\n\n\r'], { crlf: true, followRedirects: true }, '/again');
  assert.is(text, 'a\r\nb\r\nc\r\n\r\n\r');
});

test('what is no body is a TypeError at the call', () => {
  const stream = chunks();
  const wrong = [1, null, { a: 1 }, [1], { path: 1 }, { path, size: 1 }, { stream }, { stream, size: -1 }, { open: 1 }];
  for (const body of wrong) assert.throws(() => new Easy({ url, body }), /"body" must be a string, bytes/);
});

test("the sizes of a list's pieces are summed once, however often the rate limit or the progress asks", async () => {
  const { sim, get } = simClient();
  const { requests } = serveHttp(sim, 'http://a.test');
  let looks = 0;
  Object.defineProperty(BytesReader.prototype, 'size', {
    configurable: true,
    get() {
      looks++;
      return this.bytes.length;
    },
    set() {},
  });
  try {
    await get('http://a.test/', { body: Array(2000).fill('0123456789'), maxSendRate: 500, onProgress() {} });
  } finally {
    delete BytesReader.prototype.size;
  }
  assert.is(requests[0].body.length, 20_000);
  assert.ok(looks < 2000 * 10, `${looks} looks`);
});

test.run();
