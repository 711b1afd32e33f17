import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { each, echoServer, fails, filesIn, hawser, requests } from './command.js';

const { url } = await echoServer();

const FILES = {
  config: 'header = "From-Config: ë"\nurl = @list\n-H @headers\nnetrc-file netrc\n-b jar\n-o -\n-o -\n',
  list: `${url}/ë\n# a note\n${url}/{b}\n`,
  headers: 'From-File: ë\nEmpty;\n',
  netrc: 'machine 127.0.0.1\nlogin ann\npassword secret\n',
  jar: '127.0.0.1\tFALSE\t/\tFALSE\t0\ta\t1\n',
};

const FORMS = {
  'as they are': (text) => text,
  'with a byte-order mark': (text) => `\ufeff${text}`,
  'with CRLF and empty lines': (text) => `\n${text}`.replaceAll('\n', '\r\n\r\n'),
  'with no last line end': (text) => text.trimEnd(),
  'in UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'in UTF-16BE with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'with spaces at the ends of lines': (text) => (text.includes('\t') ? text : text.replaceAll('\n', '  \n')),
};

for (const [form, save] of Object.entries(FORMS)) {
  test(`a config, a URL list, a header file, a netrc file and a cookie jar are read ${form}`, async () => {
    const files = Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, save(text)]));
    const [{ path, headers }, ...others] = await requests('-K config', { files });
    assert.equal([path, ...others.map((other) => other.path)], ['/%C3%AB', '/{b}']);
    assert.equal(
      ['from-config', 'from-file', 'empty', 'authorization', 'cookie'].map((name) => headers[name]),
      ['\xc3\xab', '\xc3\xab', '', `Basic ${btoa('ann:secret')}`, 'a=1'],
    );
  });
}

test('a bad line of a list is named, and the others are fetched', async () => {
  const list = Buffer.from(`${url}/a\n\n${url}/b c\n${url}/caf\xe9\n${url}/d`, 'latin1');
  const { code, stderr, folder } = await hawser('-Z --url @list', { files: { list } });
  assert.match(stderr, /\(3\) list:3: .*space/);
  assert.match(stderr, /\(3\) list:4: .*UTF-8/);
  assert.equal([code, Object.keys(filesIn(folder)).sort()], [3, ['a', 'd', 'list']]);
});

test('other mistakes name their file', () =>
  each(
    [
      ['--url @empty', 2, /empty holds no URL/],
      ['--url @missing', 26, /cannot read missing: no such file/],
      [`-H @headers ${url}`, 0, /headers:2: "no\.\.\." is not sent/],
      [`-H @spaced ${url}`, 43, /spaced:1: the header name " A" starts with a space/],
    ],
    ([words, code, message]) =>
      fails(words, code, message, { files: { spaced: ' A: 1', empty: '\n', headers: 'A: 1\nno colon\n' } }),
  ));

test('a header file has comments', async () => {
  const files = { headers: '#Authorization: Bearer old\n  # Why: none\n# a note\nMark: #1\n' };
  const [{ headers }] = await requests(`-H @headers --proxy-header @headers -x ${url} http://a.test/`, { files });
  assert.equal([headers.mark, Object.keys(headers).filter((name) => name.includes('#'))], ['#1, #1', []]);
});

test('-T keeps its globs beside a list of URLs', async () => {
  const made = await requests('-T {a,b} --url @list -o -', { files: { a: '1', b: '2', list: `${url}/{x}/` } });
  assert.equal(
    made.map(({ path, body }) => `${path} ${body}`),
    ['/{x}/a 1', '/{x}/b 2'],
  );
});

test('a jar that cannot be read is a warning, and one in another format is an error', async () => {
  const files = { 'folder/file': '', page: '<html>' };
  const [{ folder }] = await Promise.all([
    fails(
      `-b folder -c jar --alt-svc ./folder ${url}`,
      0,
      /warning: cannot read the cookie jar folder.*not saved over/s,
      { files },
    ),
    fails(`-b page -c page ${url}`, 26, /line 1 is not/, { files }),
  ]);
  assert.match(filesIn(folder).jar, 'Netscape');
});

test.run();
