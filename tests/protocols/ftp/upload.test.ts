import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { serveHttp } from '../../support/sim-http.js';
import { DIGITS, site } from './site.js';

const stored = (server, path) => server.files.get(path)?.toString();

test('a body is stored, in passive and in active mode, however the network takes it', async () => {
  const body = Buffer.from(Array.from({ length: 200_000 }, (_, at) => at % 251));
  for (let seed = 1; seed <= 6; seed++) {
    const { get, server } = site({ simulation: { seed, shortWrites: true, latencyMs: [1, 20], bufferBytes: 9000 } });
    const { info } = await get('/a/new', { body, ftp: { active: seed % 2 === 0 } });
    assert.ok(body.equals(server.files.get('/a/new')));
    assert.is(info.bytesUploaded, body.length);
  }
});

test('append adds to the file', async () => {
  const { get, server, sent } = site();
  await get('/digits', { body: 'ab', ftp: { append: true } });
  assert.equal(sent(), ['EPSV', 'TYPE I', 'APPE digits']);
  assert.is(stored(server, '/digits'), `${DIGITS}ab`);
});

test('a resumed upload sends only what the server lacks', async () => {
  const { get, server, sent } = site();
  await get('/digits', { body: `${DIGITS}ab`, resumeFrom: 'auto' });
  await get('/digits', { body: `${DIGITS}abcd`, resumeFrom: 12 });
  assert.is(stored(server, '/digits'), `${DIGITS}abcd`);
  sent();
  await get('/digits', { body: `${DIGITS}abcd`, resumeFrom: 'auto' });
  assert.equal(sent(), ['EPSV', 'SIZE digits']);
  await get('/new', { body: 'all', resumeFrom: 'auto' });
  assert.equal(sent(), ['EPSV', 'SIZE new', 'STOR new']);
});

test('text goes with CRLF', async () => {
  const { get, server } = site();
  await get('/text;type=a', { body: ['a\nb\r', '\nc\r\n', '\n'] });
  assert.is(stored(server, '/text'), 'a\r\nb\r\nc\r\n\r\n');
});

test('an upload that the server does not confirm is an error', async () => {
  const ending = (last) => ({
    *STOR(session) {
      yield* session.transfer('150 Send it', function* (data) {
        while (yield* data.read());
      });
      if (last) session.say(last);
      else session.peer.close();
    },
  });
  const put = (replies) => site({ replies }).get('/new', { body: 'abc' });
  await failure(put(ending('451 Lost it')), Code.PartialFile, /451 Lost it/);
  await failure(put(ending('552 Quota')), Code.RemoteDiskFull, /552 Quota/);
  await failure(put(ending(undefined)), Code.RecvError);
  await failure(put({ STOR: '553 Bad name' }), Code.UploadFailed, /553 Bad name/);
});

test('when the server breaks off an endless upload, the error gives its reason', async () => {
  const replies = {
    *STOR(session) {
      yield* session.transfer('150 Send it', function* (data) {
        yield* data.take(1000);
        data.reset();
      });
      session.say('552 Quota');
    },
  };
  await failure(site({ replies }).get('/new', { body: () => Buffer.alloc(1000) }), Code.RemoteDiskFull, /552 Quota/);
});

test('a source that fails cuts the data connection, so the server keeps no short file', async () => {
  const { get, server, sim } = site({ tls: 'explicit' });
  async function* body() {
    yield 'start';
    await sim.sleep(50);
    throw new Error('the source broke');
  }
  await failure(get('/new', { body: body(), startTls: 'require' }), Code.ReadError, /the source broke/);
  await sim.idle();
  assert.is(stored(server, '/new'), undefined);
});

test('an upload needs a file name', async () => {
  await failure(site().get('/a/', { body: 'x' }), Code.UrlMalformed, /file name/);
});

test('a redirect to FTP stores an upload, and never a posted form', async () => {
  const { get, server, sim, text } = site();
  serveHttp(sim, 'http://web.test', { status: 307, headers: { Location: 'ftp://ftp.test/digits' } });
  assert.is(await text('http://web.test/', { body: 'a=1', method: 'POST', followRedirects: true }), DIGITS);
  await get('http://web.test/', { body: 'file', upload: true, followRedirects: true });
  assert.is(stored(server, '/digits'), 'file');
});

test.run();
