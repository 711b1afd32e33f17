// Each test runs from start to end without a turn of Node's loop, or a microtask.
import { createHook } from 'node:async_hooks';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { getHeapSpaceStatistics } from 'node:v8';
import { asJson, asText, Code, Easy, Mime, Multi, Share, toFile } from 'hawser';
import { ThreadPlatform, transferSync } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { LARGE, startSite, TEXT } from './site.js';
import { standingStill, thrownBy } from './standing-still.js';

const site = await startSite();
const { tls } = site;
const folder = scratchFolder();
const still = (title, run) => test(title, standingStill(run));
const get = (url, options) => transferSync(url, { tls, timeoutMs: 60_000, ...options });
const text = (url, options) => String(get(url, options).content);
const seen = (name) => get(`${site.http}/seen/${name}`, { content: asJson() }).content;
const auth = { user: 'ann', password: 'secret' };

still('HTTP/1.1 and HTTP/2 run over TLS to a name, both ways, and keep their connections', () => {
  for (const [url, version] of [
    [site.https, '1.1'],
    [site.h2, '2'],
  ]) {
    const first = get(`${url}/large`);
    const second = get(`${url}/echo`, { body: LARGE });
    assert.equal([first.status, first.httpVersion, first.info.tls.version], [200, version, 'TLSv1.3']);
    assert.ok(first.content.equals(LARGE) && second.content.equals(LARGE));
    assert.is(second.info.connectionId, first.info.connectionId);
  }
});

still('a certificate from an unknown authority is refused', () => {
  thrownBy(() => transferSync(site.https), Code.PeerFailedVerification);
});

still('a Multi on a ThreadPlatform runs many transfers at once', () => {
  const platform = new ThreadPlatform();
  const contents = [];
  const multi = new Multi({ platform, onDone: ({ response }) => contents.push(String(response.content)) });
  const urls = [site.https, site.h2, `${site.ftp}/text`].flatMap((url) => Array(5).fill(url));
  for (const url of urls) multi.add(new Easy({ url, tls }));
  while (multi.stats().running > 0) platform.turn(1000);
  multi.close();
  platform.close();
  assert.equal(contents, Array(urls.length).fill(TEXT));
});

still('a WebSocket converses over TLS', () => {
  const heard = [];
  const webSocket = {
    onOpen: (channel) => void channel.send('one'),
    onMessage: (message, channel) => (heard.push(message) === 1 ? channel.send(Buffer.of(2)) : channel.close()),
  };
  assert.is(get(site.https.replace('https', 'wss'), { webSocket }).status, 101);
  assert.equal(heard, ['one', Buffer.of(2)]);
});

still('HTTP, HTTPS and SOCKS proxies carry clear text and TLS', () => {
  for (const proxy of [site.http, site.https, site.socks5h]) {
    for (const url of [site.http, site.h2]) {
      const { content, info } = get(url, { proxy, proxyTls: tls });
      assert.equal([String(content), info.usedProxy], [TEXT, true]);
    }
  }
});

still('cookies follow a redirect, and last in a Share', () => {
  const url = `http://www.site.test:${site.ports.http}/cookie`;
  const resolve = [`www.site.test:${site.ports.http}:127.0.0.1`];
  const share = new Share({ cookies: true });
  assert.is(text(url, { resolve, cookies: true, followRedirects: true }), 'a=b');
  assert.is(text(url, { resolve, share, followRedirects: true }), 'a=b');
  assert.is(text(url, { resolve, share }), 'a=b');
});

still('every content encoding is decoded, and so is a charset', () => {
  for (const name of ['gzip', 'deflate', 'br', 'zstd']) {
    assert.is(text(`${site.h2}/encoded/${name}`, { decompress: true }), TEXT);
  }
  assert.is(get(`${site.h2}/shift-jis`, { content: asText() }).content, '日本');
});

still('logins answer their challenges, and requests are signed', () => {
  assert.match(text(`${site.https}/login/Digest`, { auth: { ...auth, methods: 'any' } }), /^Digest username="ann"/);
  assert.match(text(`${site.https}/login/Basic`, { auth: { ...auth, methods: 'any' } }), /^Basic /);
  assert.match(text(`${site.https}/login/NTLM`, { auth: { ...auth, methods: ['ntlm'] } }), /^NTLM /);
  assert.match(text(`${site.https}/login/`, { auth: { ...auth, awsSigV4: 'aws:amz:here:s3' } }), /^AWS4-HMAC/);
});

still('names are looked up over HTTPS, and by a function', () => {
  const url = `http://hidden.test:${site.ports.http}/`;
  assert.is(text(url, { dns: { dohUrl: `${site.h2}/dns-query` } }), TEXT);
  assert.is(text(url, { dns: { resolver: () => ['127.0.0.1'] } }), TEXT);
});

still('FTP and FTPS move files both ways, passive and active', () => {
  for (const [origin, startTls] of [[site.ftp], [site.ftp, 'require'], [site.ftps]]) {
    for (const active of [false, true]) {
      const [url, options] = [`${origin}/${startTls}-${active}`, { startTls, ftp: { active } }];
      get(url, { ...options, body: TEXT });
      assert.is(text(url, options), TEXT);
    }
  }
  assert.ok(get(`${site.ftps}/large`).content.equals(LARGE));
});

still('a connection that is not kept is shut down before the call returns', () => {
  get(`${site.ftp}/text`, { forbidReuse: true });
  assert.is(seen('ftp').at(-1), 'QUIT');
});

still('SMTP, IMAP and POP3 run behind STARTTLS', () => {
  const startTls = 'require';
  const sent = get(site.smtp, { startTls, body: TEXT, mail: { to: ['bob@site.test'] } });
  assert.equal([sent.info.tls.version, seen('mail')], ['TLSv1.3', [[['bob@site.test'], TEXT]]]);
  assert.is(text(`${site.imap}/INBOX/;UID=1`, { startTls, auth }), TEXT);
  assert.is(text(`${site.pop3}/1`, { startTls, auth }), TEXT);
});

still('TFTP moves files both ways', () => {
  assert.is(text(`${site.tftp}/down`, { ipVersion: 4 }), TEXT);
  get(`${site.tftp}/up`, { ipVersion: 4, body: TEXT });
  assert.equal(seen('tftp'), [['up', TEXT]]);
});

still('toFile, { path }, file: and netrc reach the disk', () => {
  const [saved, copy, netrc] = ['saved', 'copy', 'netrc'].map((name) => join(folder, name));
  assert.equal(get(`${site.https}/large`, { content: toFile(saved) }).content, {
    path: saved,
    bytesWritten: LARGE.length,
  });
  assert.ok(get(`${site.https}/echo`, { body: { path: saved } }).content.equals(LARGE));
  get(pathToFileURL(copy), { body: { path: saved } });
  assert.ok(readFileSync(copy).equals(LARGE) && get(pathToFileURL(copy)).content.equals(LARGE));
  writeFileSync(netrc, 'machine localhost login ann password secret\n');
  assert.is(text(`${site.https}/login/Basic`, { netrc: { path: netrc } }), `Basic ${btoa('ann:secret')}`);
  const form = new Mime([{ name: 'file', body: { path: netrc } }]);
  assert.match(text(`${site.https}/echo`, { body: form }), /filename="netrc".*login ann/s);
});

still('a download that fails has removed its temporary file when the call returns', () => {
  const empty = scratchFolder();
  const controller = new AbortController();
  const onProgress = ({ downloaded }) => downloaded > 100_000 && controller.abort();
  const options = { content: toFile(join(empty, 'cut')), onProgress, signal: controller.signal };
  thrownBy(() => get(`${site.https}/large`, options), Code.AbortedByCallback);
  assert.equal(readdirSync(empty), []);
});

/** One of each kind of work that Node would finish in its loop: TLS, zlib, hashes, randomness, files, failures. */
function oneOfEach(path) {
  for (const name of ['gzip', 'deflate', 'br', 'zstd']) get(`${site.h2}/encoded/${name}`, { decompress: true });
  get(`${site.https}/login/Digest`, { auth: { ...auth, methods: ['digest'] } });
  get(`${site.http}/echo`, { body: { path }, forbidReuse: true });
  get(`${site.http}/echo`, { body: { open: () => ['a', 'b'] }, content: asText() });
  get(site.http.replace('http', 'ws'), { webSocket: { onOpen: (channel) => channel.close() } });
  get(pathToFileURL(path));
  thrownBy(() => get(`${site.h2}/missing`, { content: asText() }), Code.HttpReturnedError);
}

/** Without compiled code, which goes on growing for some thousands of transfers. */
function memory() {
  globalThis.gc();
  globalThis.gc();
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => /^(old|large_object)_space/.test(space_name));
  return {
    objects: spaces.reduce((sum, space) => sum + space.space_used_size, 0),
    external: process.memoryUsage().external,
  };
}

still('nothing is left for Node to do later, and memory stays flat over a thousand transfers', () => {
  const path = join(folder, 'small');
  const rounds = (count) => Array.from({ length: count }, () => oneOfEach(path));
  writeFileSync(path, TEXT);
  rounds(20);
  const made = {};
  const hook = createHook({ init: (_id, type) => (made[type] = (made[type] ?? 0) + 1) }).enable();
  rounds(1);
  get(site.http, { content: toFile(path) });
  hook.disable();
  assert.equal(
    ['TickObject', 'Microtask', 'Immediate', 'Timeout'].filter((type) => made[type]),
    [],
  );
  const before = memory();
  rounds(100);
  const after = memory();
  for (const kind of ['objects', 'external']) {
    const growth = after[kind] - before[kind];
    assert.ok(growth < 400_000, `${kind} grew by ${growth} bytes in 1,000 transfers`);
  }
});

test.run();
