import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Code, Multi, toFile } from 'hawser';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates, issue } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { startNginx } from './nginx.js';

const { authority } = certificates();
const BIG = randomBytes(5_000_000);
const PAGE = 'A line that packs well.\n'.repeat(5000);
const DIRECTIVES = `
  ssl_client_certificate ${authority.certPath}; ssl_verify_client optional;
  location /page.html { gzip on; }
  location /brief/ { keepalive_requests 3; return 200 $request_uri; }
  location /small/ { client_max_body_size 1k; }
  location /trailer { add_trailer Sum 42; return 200 counted; }
  location /who { return 200 "$ssl_client_s_dn $ssl_session_reused"; }`;

for (const scheme of ['http', 'https']) {
  const test = suite(`nginx over ${scheme}`);
  let nginx, multi;
  const get = (path, options) => multi.transfer(nginx.urls[scheme] + path, { tls: { ca: nginx.ca }, ...options });

  test.before(async () => {
    nginx = await startNginx({ directives: DIRECTIVES });
    mkdirSync(join(nginx.root, 'folder'));
    for (const [name, content] of Object.entries({ big: BIG, 'page.html': PAGE, 'folder/index.html': 'index' })) {
      writeFileSync(join(nginx.root, name), content);
    }
  });
  test.before.each(() => void (multi = new Multi({ maxHostConnections: 20 })));
  test.after.each(() => multi.close());
  test.after(() => nginx.stop());

  test('a download, a HEAD and a 404 share one connection', async () => {
    const { content, httpVersion } = await get('/big');
    assert.equal([BIG.equals(content), httpVersion], [true, '1.1']);
    assert.is((await get('/big', { noBody: true })).headers.get('content-length'), String(BIG.length));
    assert.is((await get('/missing')).status, 404);
    await failure(get('/missing', { failOnError: true }), Code.HttpReturnedError, /404/);
    assert.is(multi.stats().connectionsOpened, 1);
  });

  test('each of 600 transfers gets its own answer, though nginx closes after every third', async () => {
    const paths = Array.from({ length: 600 }, (_, at) => `/brief/${at}`);
    assert.equal(await Promise.all(paths.map(async (path) => String((await get(path)).content))), paths);
  });

  test('gzip comes in chunks, and trailers behind them', async () => {
    const { content, headers, info } = await get('/page.html', { decompress: true });
    assert.equal([String(content) === PAGE, headers.get('transfer-encoding')], [true, 'chunked']);
    assert.ok(info.bytesDownloaded < PAGE.length / 10);
    assert.is((await get('/trailer')).trailers.get('sum'), '42');
  });

  test('HTTP/1.0 and a redirect get the bytes that curl gets', async () => {
    const flags = ['-qsL', '--http1.0', '--no-alpn', '--noproxy', '*', '--cacert', nginx.ca];
    const { content, url } = await get('/folder', { httpVersion: '1.0', followRedirects: true });
    assert.equal(content, execFileSync('curl', [...flags, `${nginx.urls[scheme]}/folder`]));
    assert.equal([String(content), url], ['index', `${nginx.urls[scheme]}/folder/`]);
  });

  test('a range is served, and a file is resumed, also when it is whole', async () => {
    assert.equal((await get('/big', { range: '10-19' })).content, BIG.subarray(10, 20));
    const path = join(scratchFolder(), 'big');
    writeFileSync(path, BIG.subarray(0, 1234));
    for (const status of [206, 416]) {
      assert.is((await get('/big', { content: toFile(path, { resume: true }) })).status, status);
      assert.ok(BIG.equals(readFileSync(path)));
    }
  });

  test('its ETag and its date make conditions', async () => {
    const { headers, info } = await get('/page.html', { fileTime: true });
    for (const [options, status] of [
      [{ ifNoneMatch: headers.get('etag') }, 304],
      [{ timeCondition: { modifiedSince: info.fileTime } }, 304],
      [{ timeCondition: { unmodifiedSince: new Date(1e12) } }, 412],
      [{ timeCondition: { modifiedSince: new Date(1e12) } }, 200],
    ]) {
      assert.is((await get('/page.html', options)).status, status);
    }
  });

  test('bytes, a file and a stream are put whole', async () => {
    const bodies = [BIG, { path: join(nginx.root, 'big') }, Readable.from([BIG.subarray(0, 7), BIG.subarray(7)])];
    for (const [at, body] of bodies.entries()) {
      assert.is((await get(`/put${at}`, { body, upload: true })).status, 201);
      assert.ok(BIG.equals(readFileSync(join(nginx.root, `put${at}`))));
    }
  });

  test('an upload that is too large gets its 413, and with Expect is never sent', async () => {
    const upload = { body: BIG, upload: true, expectContinueMs: 60_000 };
    const { status, info } = await get('/small/a', upload);
    assert.equal([status, info.bytesUploaded], [413, 0]);
    assert.is((await get('/small/a', { ...upload, headers: { Expect: null } })).status, 413);
  });

  if (scheme === 'https') {
    test('nginx sees the client certificate, and resumes the session', async () => {
      const { cert, key } = issue({ name: 'me', issuer: authority });
      for (const maxVersion of ['1.2', '1.3']) {
        const options = { tls: { ca: nginx.ca, cert, key, maxVersion }, forbidReuse: true };
        for (const seen of ['CN=me .', 'CN=me r']) assert.is(String((await get('/who', options)).content), seen);
      }
    });
  }

  test.run();
}
