import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseArguments } from '../../lib/cli/arguments/parse.js';
import { Failure } from '../../lib/cli/failure.js';
import { expand } from '../../lib/cli/plan/glob.js';
import { Command } from '../../lib/cli/settings.js';
import { assertLinear, fuzz } from '../support/fuzz.js';
import { each, echoServer, fails, folderWith, hawser, paths, request } from './command.js';

const { url } = await echoServer();

test('a line has a flag with or without dashes, and a value with or without quotes', async () => {
  const config = [
    '# a comment',
    `url = "${url}"`,
    '  -A agent # another',
    'data: "a\\t\\"b\\" \\\\"',
    '--data=c',
    '-s',
  ];
  const { headers, body } = await request('-K config', { files: { config: config.join('\n') } });
  assert.equal([headers['user-agent'], body], ['agent', 'a\t"b" \\&c']);
});

test('a config may come from standard input, name another, and have blocks', async () => {
  const input = `next\nurl ${url}/a\nnext\nconfig inner\n`;
  assert.equal(await paths('-K -', { input, files: { inner: `url ${url}/b` } }), ['/a', '/b']);
});

test('.curlrc is read first, unless -q leads', () =>
  each(
    [
      [url, {}, 'home'],
      [url, { CURL_HOME: 'other' }, 'other'],
      [`-H Mark: -A typed ${url}`, {}, 'typed'],
      [`-q ${url}`, {}, 'hawser/'],
    ],
    async ([words, env, agent]) => {
      const files = { '.curlrc': '-A home', 'other/.curlrc': '-A other' };
      assert.match((await request(words, { env, files })).headers['user-agent'], agent);
    },
  ));

test('a line of .curlrc that only curl takes is a warning', async () => {
  const { code, stdout, stderr } = await hawser(url, { files: { '.curlrc': 'http3\n-A home' } });
  assert.match(stderr, /warning: .*\.curlrc:1: --http3/);
  assert.equal([code, JSON.parse(stdout).headers['user-agent']], [0, 'home']);
});

test('a mistake names the file and the line', () =>
  each(
    [
      ['--locaton', 2, /config:3: there is no flag --locaton/],
      ['heder = "A: b"', 2, /config:3: there is no flag --heder/],
      ['locaton', 2, /config:3: there is no such flag\. The nearest is --location/],
      ['hunter2', 2, /^(?![^]*hunter2)[^]*config:3: there is no such flag/],
      ['netrc-file "default password hunter2"', 2, /config:3: --netrc-file: it takes the name of a file, not its text/],
      [`cacert ${'Key0'.repeat(12)}`, 2, /config:3: --cacert: the file \(not shown/],
      ['retry = x', 2, /config:3: --retry: "x"/],
      ['silent = yes', 2, /config:3: --silent takes no value/],
      [url, 2, /config:3: a URL is written as: url = /],
      ['config config', 2, /config:3: config files nest more than 5 deep/],
      ['data @missing', 26, /config:3: --data: cannot read missing/],
      ['header = A: b', 0, /warning: config:3: the value ends at the first space/],
      ['data = "a', 0, /warning: config:3: the quote is never closed/],
      ['data = "{"a":1}"', 0, /warning: config:3: the value ends at the second quote/],
    ],
    ([line, code, message]) => fails(`-K config ${url}`, code, message, { files: { config: `# one\r\n\r\n${line}` } }),
  ));

const path = join(folderWith(), 'config');

const orFailure = (work) => (input) => {
  try {
    work(input);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
};

const parse = orFailure((config) => {
  writeFileSync(path, config);
  parseArguments(['-q', '-K', path, '--version'], new Command());
});
const parseGlob = orFailure((pattern) => expand(pattern.toString('latin1')).next());

test('a damaged config or glob gives a message and nothing worse', () => {
  const configs = [
    'url = "http://a.test/{a,b}"\r\n# note\n-H "A: \\"b\\""\nnext\nmax-time: 1.5\n--limit-rate=2K\nrate 5/2s\n',
    'variable v[1-3]=abcde\nexpand-data "{{v:trim:b64:64dec:json:url}} \\{{"\nproto =http,-ftp\nlocal-port 1-2\n',
    'form "a=\\"b\\";type=c/d;e=f;filename=g;headers=H: i"\nform "=(;type=a/b"\nform =)\nftp-port [::1]:1-2\n-t WS=1x2',
    Buffer.from('\ufeffcert "a\\:b:c"\r\n-z "-1 Jan 2020"\r\n-Q +NOOP\r\nupload-flags draft,-seen', 'utf16le'),
  ];
  fuzz(configs, parse, { runs: 600 });
  fuzz(['http://[::1%eth0]/{<n>a,b\\,}[01-10:3]\\[[a-z:2][]'], parseGlob);
});

test('the time to read a config or a glob is in line with its size', async () => {
  await assertLinear((size) => 'url a\n-H a:b\n-F a=b\n\nnext\n'.repeat(size), parse, { size: 30 });
  const runs = [
    ['-d', '\\"'],
    ['expand-data', '{{'],
    ['-F', ' '],
    ['-H', ' '],
    ['cert', '\\\\'],
  ];
  for (const [flag, piece] of runs)
    await assertLinear((size) => `${flag} "a=a${piece.repeat(size)}b"`, parse, { size: 500 });
  for (const piece of ['[:', ':', '\\'])
    await assertLinear((size) => `[${piece.repeat(size)}`, parseGlob, { size: 500 });
});

test.run();
