import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { each, echoServer, fails, paths, requests, saved } from './command.js';

const { url } = await echoServer();
const pages = await httpServer((request, response) => {
  response.writeHead(request.url === '/3' ? 404 : 200).end(request.url);
});

test('sets and ranges expand, the rightmost fastest', () =>
  each(
    [
      ['{a,b}[1-2]', 'a1 a2 b1 b2'],
      ['[08-10]', '08 09 10'],
      ['[1-10:4]', '1 5 9'],
      ['[a-e:2]', 'a c e'],
      ['x{,a\\,b}', 'x xa,b'],
      ['?a[]=\\[1\\]', '?a[]=[1]'],
      ['[9007199254740992-9007199254740993]', '9007199254740992 9007199254740993'],
    ],
    async ([glob, expected]) => {
      assert.is((await paths([`${url}/${glob}`])).map((path) => path.slice(1)).join(' '), expected);
    },
  ));

test('-g takes them literally', async () => {
  assert.equal(await paths(`-g ${url}/{a,b}[1-2]`), ['/{a,b}[1-2]']);
});

test('a bad glob is pointed at', () =>
  each(['[2-1]', '[1-2:0]', '[a-Z]', '{a', '}', '{a{b}}', '[9223372036854775806-9223372036854775807]'], (glob) =>
    fails([`${url}/${glob}`], 3, new RegExp(`bad glob.*-g.*\n.*\n {${url.length + 1}}\\^\n`)),
  ));

test('a glob is expanded only as far as it is used', async () => {
  const { stdout } = await fails(`-f --fail-early ${pages.url}/[1-999999999999]`, 22, /404/);
  assert.is(stdout, '/1/2');
});

test('an output name takes globs by number and by name', async () => {
  const files = await saved(`${pages.url}/{<kind>a,b}[1-1] -o #2-#<kind>-#3`);
  assert.equal(files, { '1-a-#3': '/a1', '1-b-#3': '/b1' });
});

test('uploads are globbed too', async () => {
  const made = await requests(`-T {a,b} ${url}/`, { files: { a: '1', b: '2' } });
  assert.equal(
    made.map(({ path, body }) => path + body),
    ['/a1', '/b2'],
  );
});

test.run();
