import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Code, Share } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { fuzz } from '../support/fuzz.js';
import { scratchFolder } from '../support/scratch.js';

const KINDS = ['cookies', 'hsts', 'altSvc'];
/** As release 0.1 wrote them. Every later release must read these: add new ones, and never change them. */
const fixture = (kind) => join(import.meta.dirname, 'fixtures', `${kind}-0.1.txt`);
const newShare = () => new Share({ cookies: true, hsts: true, altSvc: true });
const entriesOf = (file) =>
  String(file)
    .split('\n')
    .filter((line) => /^(?!# |$)/.test(line))
    .sort();

function imported(kind, content, options) {
  const share = newShare();
  share.import(kind, content, options);
  return entriesOf(share.export(kind));
}

test('the files of release 0.1 load, and are saved with nothing lost, for the owner alone', async () => {
  const folder = scratchFolder();
  for (const kind of KINDS) {
    const [share, path] = [newShare(), join(folder, kind)];
    writeFileSync(path, 'old', { mode: 0o644 });
    assert.is(await share.load(kind, fixture(kind)), true);
    await share.save(kind, path);
    assert.equal(entriesOf(readFileSync(path)), entriesOf(readFileSync(fixture(kind))));
    assert.is(statSync(path).mode & 0o777, 0o600);
    share.clear(kind);
    assert.equal(entriesOf(share.export(kind)), []);
  }
  assert.equal(readdirSync(folder).sort(), [...KINDS].sort());
});

test('a file reads the same as an editor may have saved it, and when it is read twice', () => {
  for (const kind of KINDS) {
    const text = readFileSync(fixture(kind), 'utf8');
    const entries = entriesOf(text).join('\n');
    for (const variant of [
      `\ufeff${entries}`,
      Buffer.from(`\ufeff${entries}`, 'utf16le'),
      text.replaceAll('\n', ' \r\n\r\n  '),
      text.replaceAll('\t', '    '),
      text + text,
    ]) {
      assert.equal(imported(kind, variant), entriesOf(text));
    }
  }
});

test('a jar may be a dump of headers, or come from another program', () => {
  const lines = [
    'HTTP/1.1 200 OK',
    'set-cookie: dumped=1; Domain=a.test; Secure',
    'a.test\tFALSE\t/\tFALSE\t\tpython\t2',
    'a.test\tfalse\t/\tfalse\t4102444800.5\textension\t3',
    'a.test\tFALSE\t/\tFALSE\t1\texpired\t4',
    'a.test\tFALSE\t/\tFALSE\t0\t__Secure-false\t5',
  ].join('\n');
  const lasting = 'a.test\tFALSE\t/\tFALSE\t4102444800\textension\t3';
  assert.equal(imported('cookies', lines), [
    '.a.test\tTRUE\t/\tTRUE\t0\tdumped\t1',
    'a.test\tFALSE\t/\tFALSE\t0\tpython\t2',
    lasting,
  ]);
  assert.equal(imported('cookies', lines, { skipSessionCookies: true }), [lasting]);
});

test('100,000 cookies load and are all saved', () => {
  const lines = Array.from({ length: 100_000 }, (_, at) => `s${at % 20}.test\tFALSE\t/\tFALSE\t0\tc${at}\t1`);
  assert.is(imported('cookies', lines.join('\n')).length, 100_000);
});

test('a missing file is empty, and other failures name the file', async () => {
  const [share, folder] = [newShare(), scratchFolder()];
  assert.is(await share.load('hsts', join(folder, 'none')), false);
  await failure(share.load('cookies', folder), Code.ReadError, `cookie jar ${folder}`);
  await failure(share.save('altSvc', join(folder, 'none', 'file')), Code.WriteError, /Alt-Svc file .*none/);
});

test('a file in another format is refused, and one with nothing in it or with a damaged line is not', async () => {
  const path = join(scratchFolder(), 'cookies.json');
  writeFileSync(path, '\n[{ "name": "id", "value": "1", "domain": "a.test" }]\n');
  await failure(newShare().load('cookies', path), Code.ReadError, /cookies\.json: line 2 is not .* Netscape/);
  for (const kind of KINDS) {
    for (const other of KINDS.filter((each) => each !== kind)) {
      await failure(newShare().load(kind, fixture(other)), Code.ReadError, /line \d is not/);
    }
    const text = readFileSync(fixture(kind), 'utf8');
    assert.equal(imported(kind, '# Nothing yet\n\n'), []);
    const lasting = entriesOf(text).filter((line) => /21000101|4102444800/.test(line));
    assert.equal(imported(kind, lasting.join('\n').replace(/21000101|4102444800/g, '20000101')), []);
    assert.equal(imported(kind, `damaged\n${text}`), entriesOf(text));
  }
  assert.equal(imported('cookies', 'HTTP/1.1 204 No Content\r\nServer: any\r\n\r\n'), []);
});

test('each damaged line is reported, and no comment, expired entry or other header of a dump', () => {
  function badLines(kind, ...lines) {
    const numbers = [];
    imported(kind, lines.join('\r\n'), { onBadLine: (number) => numbers.push(number) });
    return numbers;
  }
  const cookie = (expiry) => `a.test\tFALSE\t/\tFALSE\t${expiry}\tname\tvalue`;
  assert.equal(badLines('cookies', '# Jar', '', cookie('4,102'), cookie(1), `#HttpOnly_${cookie('n/a')}`), [3, 5]);
  assert.equal(badLines('cookies', 'HTTP/1.1 200 OK', 'Server: any', 'Set-Cookie: a=b'), []);
  assert.equal(badLines('hsts', 'a.test "unlimited"', 'b.test "soon"'), [2]);
  assert.equal(badLines('altSvc', 'h2 a.test 443', 'h2 a.test 443 h2 b.test 443 "20010101 00:00:00" 0 0'), [1]);
});

test('misuse is a TypeError', () => {
  assert.throws(() => new Share({ cookie: true }), /nearest is "cookies"/);
  assert.throws(() => new Share().export('hsts'), /\{ hsts: true \}/);
  assert.throws(() => newShare().export('dns'), /must be one of/);
  assert.throws(() => newShare().import('hsts', 5), /string or bytes/);
});

test('what is made of a damaged file can be saved and read again', () => {
  for (const kind of KINDS) {
    fuzz(
      [readFileSync(fixture(kind))],
      (bytes) => {
        const share = newShare();
        share.import(kind, bytes);
        assert.equal(imported(kind, share.export(kind)), entriesOf(share.export(kind)));
      },
      { runs: 1000 },
    );
  }
});

test('an Alt-Svc file may name any host that a URL may', () => {
  const line = 'h1 a~b_c.test 443 h2 a~b_c.test 8443 "99991231 23:59:59" 0 0';
  assert.equal(imported('altSvc', line), [line]);
});

test.run();
