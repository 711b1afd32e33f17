// Fails each platform call of some ordinary transfers, one call in each run.
import { gzipSync } from 'node:zlib';
import { Mime, TransferError, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Harness, linesOf } from '../contract/harness.js';
import { serveFtp } from '../support/sim-ftp.js';
import { httpScript, readHead, serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { serveImap, servePop3, serveSmtp } from '../support/sim-mail.js';
import { serveTftp } from '../support/sim-tftp.js';
import { FailingCall } from './failing-call.js';

const BODY = linesOf(64 * 40);
const OLD = Buffer.from('what the file held before');
const auth = { user: 'ann', password: 'secret' };
const mail = { from: 'ann@a.test', to: ['bob@b.test'] };

const form = () => new Mime([{ name: 'file', body: { path: '/source' } }]);

/** Each gives options. Unless it has a `body`, it is to fetch BODY. */
const TRANSFERS = {
  HTTP: () => ({ url: 'http://one.test/' }),
  'HTTP to a name with two addresses': () => ({ url: 'http://both.test/' }),
  'a redirect to HTTPS': () => ({ url: 'http://moved.test/', followRedirects: true }),
  'a compressed body': () => ({ url: 'http://gzip.test/', decompress: true }),
  'HTTP with cookies and netrc': () => ({ url: 'http://one.test/', cookies: true, netrc: { path: '/netrc' } }),
  'HTTP through a tunnel': () => ({ url: 'https://secure.test/', proxy: 'http://proxy.test:3128' }),
  'HTTP through SOCKS': () => ({ url: 'http://one.test/', proxy: 'socks4://proxy.test:1080' }),
  'HTTP into a file': () => ({ url: 'http://one.test/', content: toFile('/saved'), saves: true }),
  'a POST': () => ({ url: 'http://one.test/', body: BODY }),
  'a PUT from a file': () => ({ url: 'https://secure.test/', upload: true, body: { path: '/source' } }),
  'a form with a file': () => ({ url: 'http://one.test/form', body: form() }),
  'HTTP/2': () => ({ url: 'https://two.test/' }),
  'an HTTP/2 upload': () => ({ url: 'https://two.test/', body: BODY }),
  FTP: () => ({ url: 'ftp://ftp.test/file' }),
  'active FTP': () => ({ url: 'ftp://ftp.test/file', ftp: { active: true } }),
  'an FTP upload': () => ({ url: 'ftp://ftp.test/new', body: BODY }),
  'an FTP upload under TLS': () => ({ url: 'ftp://ftp.test/new', body: BODY, startTls: 'require' }),
  SMTP: () => ({ url: 'smtps://smtp.test/', body: BODY, mail }),
  IMAP: () => ({ url: 'imap://imap.test/box/;UID=1', auth }),
  POP3: () => ({ url: 'pop3://pop.test/1', auth }),
  TFTP: () => ({ url: 'tftp://tftp.test/file' }),
  'a TFTP upload': () => ({ url: 'tftp://tftp.test/new', body: BODY }),
  'a file URL': () => ({ url: 'file:///source' }),
  'an upload to a file URL': () => ({ url: 'file:///saved', body: BODY, upload: true, saves: true }),
};

/** Serves all of the above. Gives a function for the uploads that servers have taken for whole. */
function serveAll(sim) {
  const uploads = [];
  function answer({ method, path, body }) {
    if (method !== 'GET') uploads.push(path === '/form' ? /\r\n\r\n(.*)\r\n--/s.exec(body)[1] : body);
    return { body: BODY, headers: { 'Set-Cookie': 'a=b' } };
  }
  const { ip } = serveHttp(sim, 'http://one.test', answer);
  sim.host('both.test', { ips: ['10.9.9.9', ip] });
  serveHttp(sim, 'https://secure.test', answer);
  serveHttp(sim, 'http://moved.test', { status: 301, headers: { Location: 'https://secure.test/' } });
  serveHttp(sim, 'http://gzip.test', { body: gzipSync(BODY), headers: { 'Content-Encoding': 'gzip' } });
  serveHttp2(sim, 'https://two.test', answer);
  sim.serve('proxy.test:3128', function* (peer) {
    yield* readHead(peer);
    peer.send('HTTP/1.1 200 OK\r\n\r\n');
    yield* peer.startTls();
    yield* httpScript(answer)(peer);
  });
  sim.serve('proxy.test:1080', function* (peer) {
    yield* peer.take(9);
    peer.send('\0\x5a\0\0\0\0\0\0');
    yield* httpScript(answer)(peer);
  });
  const onUpload = (_path, bytes) => uploads.push(bytes);
  serveFtp(sim, 'ftp.test:21', { files: { '/file': BODY }, tls: 'explicit', onUpload });
  serveImap(sim, 'imap://imap.test', () => BODY);
  servePop3(sim, 'pop3://pop.test', () => BODY);
  const others = [serveSmtp(sim, 'smtps://smtp.test'), serveTftp(sim, 'tftp.test', () => BODY)];
  sim.files.set('/netrc', 'machine one.test login ann password secret');
  sim.files.set('/saved', OLD);
  sim.files.set('/source', BODY);
  return () => [...uploads, ...others.flatMap((server) => server.uploads.map(({ body }) => body))].map(String);
}

/** Makes the transfer three times and shuts down, with call number `failAt` failing. Only that round may suffer. */
async function run(optionsOf, failAt) {
  const harness = new Harness({}, { splitReads: 1500 });
  const { sim } = harness;
  const uploads = serveAll(sim);
  const failing = new FailingCall(sim, failAt);
  let failures = 0;

  for (let round = 0; round < 3; round++) {
    const { url, saves, ...options } = optionsOf();
    const [failedBefore, uploadsBefore] = [failing.failedCall, uploads().length];
    harness.add(url, options);
    await sim.idle();
    const label = `with call ${failAt} (${failing.failedCall}) failing`;
    assert.is(harness.results.length, round + 1, `no end ${label}`);
    const { error, response } = harness.results[round];
    const saved = sim.files.get('/saved');
    assert.ok(saved.equals(BODY) || (saved.equals(OLD) && (error || !saves)), `a corrupt file ${label}`);
    assert.equal(sim.files.paths(), ['/netrc', '/saved', '/source'], `a stray file ${label}`);
    for (const upload of uploads()) assert.is(upload, String(BODY), `a cut upload was stored ${label}`);
    if (error) {
      assert.ok(failing.failedCall && !failedBefore, `${error.message}, but not in the round ${label}`);
      assert.instance(error, TransferError, label);
      assert.match(error.message, /EIO|connection was refused/, `"${error.message}" hides its cause ${label}`);
      failures++;
      // A failed look-up is remembered for a while.
      await sim.sleep(60_000);
    } else if (!saves && options.body) assert.ok(uploads().length > uploadsBefore, `nothing was stored ${label}`);
    else if (!saves) assert.equal(response.content, BODY, label);
  }
  await harness.checker.shutdown();
  await harness.finish(`with call ${failAt} (${failing.failedCall}) failing`);
  return { failedCall: failing.failedCall, failures };
}

const everFailed = new Set();

for (const [name, optionsOf] of Object.entries(TRANSFERS)) {
  test(`${name} ends cleanly whichever call fails`, async () => {
    let failed = 0;
    for (let failAt = 1; ; failAt++) {
      const { failedCall, failures } = await run(optionsOf, failAt);
      if (!failedCall) break;
      everFailed.add(failedCall);
      failed += failures;
    }
    assert.ok(failed > 0);
  });
}

test('between them, those transfers make every call that can fail', () => {
  assert.equal([...everFailed].sort(), FailingCall.CALLS.toSorted());
});

test.run();
