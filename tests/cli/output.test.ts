import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { each, fails, filesIn, hawser, output, saved } from './command.js';

const MODIFIED = 'Wed, 01 Jan 2020 00:00:00 GMT';

const { url } = await httpServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, url);
  const from = /^bytes=(\d+)-$/.exec(request.headers.range)?.[1];
  response.sendDate = false;
  for (const [name, value] of searchParams) response.setHeader(name, value);
  if (searchParams.has('location')) response.writeHead(302).end();
  else if (request.headers['if-none-match'] === searchParams.get('etag')) response.writeHead(304).end();
  else if (from) response.writeHead(206, { 'Content-Range': `bytes ${from}-3/4` }).end('body'.slice(from));
  else if (pathname === '/cut') response.writeHead(200, { 'Content-Length': 9 }).write('cut', () => response.destroy());
  else if (pathname === '/missing') response.writeHead(404).end('gone');
  else response.end(pathname === '/empty' ? '' : 'body');
});

const answering = (headers) => `${url}/page?${new URLSearchParams(headers)}`;
const naming = (name) => answering({ 'content-disposition': `attachment; filename="${name}"` });

test('each output goes with the URL of its position', async () => {
  const { stdout, folder } = await hawser(`-o first -O --out-null ${url}/a ${url}/b/c.txt?d ${url}/e ${url}/f`);
  assert.equal([stdout, filesIn(folder)], ['body', { first: 'body', 'c.txt': 'body' }]);
});

test('-O finds a name for any URL', async () => {
  const files = await saved(
    `--remote-name-all --path-as-is ${url}/ ${url}/folder/ ${url}/a/.. ${url}/..%2Fb ${url}/empty`,
  );
  assert.equal(files, { curl_response: 'body', folder: 'body', '..%2Fb': 'body', empty: '' });
});

test('a name from the server never leaves the folder', () =>
  each(
    [
      [naming('plain.txt'), 'plain.txt'],
      [naming('../../up'), 'up'],
      [naming('/root/top'), 'top'],
      [naming('..\\..\\back'), 'back'],
      [naming('..'), 'page'],
      [naming('a\tb'), 'a_b'],
      [answering({ location: '/x/../../moved#a/b' }), 'moved'],
    ],
    async ([address, name]) => {
      assert.equal(await saved(`-OJL --output-dir a/b/c --create-dirs ${address}`), { [`a/b/c/${name}`]: 'body' });
    },
  ));

test('a file that exists is overwritten only if the user named it, or says so', async () => {
  const files = { old: 'old' };
  const { folder } = await fails(`-OJ ${naming('old')}`, 23, /cannot write to old: file already exists/, { files });
  assert.equal(filesIn(folder), files);
  await each(
    [
      [`-o old ${url}`, { old: 'body' }],
      [`-OJ --clobber ${naming('old')}`, { old: 'body' }],
      [`--no-clobber -o old ${url}/[1-2]`, { old: 'old', 'old.1': 'body', 'old.2': 'body' }],
      [`--skip-existing -o old ${url}`, files],
    ],
    async ([words, expected]) => assert.equal(await saved(words, { files }), expected),
  );
});

test('a failure leaves what came, unless nothing did or --remove-on-error is set', () =>
  each(
    [
      [`${url}/cut`, 18, { old: 'cut' }],
      [`--remove-on-error ${url}/cut`, 18, {}],
      [`-f ${url}/missing`, 22, { old: 'old' }],
      [`--fail-with-body ${url}/missing`, 22, { old: 'gone' }],
    ],
    async ([words, code, expected]) => {
      const { folder } = await fails(`-o old ${words}`, code, `(${code})`, { files: { old: 'old' } });
      assert.equal(filesIn(folder), expected);
    },
  ));

test('a folder that is missing is an error', () => fails(`-o a/b ${url}`, 23, /cannot write to a\/b: no such file/));

test('-C - adds what the file lacks', async () => {
  assert.equal(await saved(`-C - -o old ${url} -o new ${url}`, { files: { old: 'BO' } }), { old: 'BOdy', new: 'body' });
});

test('-R gives the file its time', async () => {
  const { folder } = await hawser(`-RO ${answering({ 'last-modified': MODIFIED })}`);
  assert.is(statSync(join(folder, 'page')).mtime.toUTCString(), MODIFIED);
});

test('-D takes the heads of all the transfers up to a --next', async () => {
  const head = (await output(`-i ${url}`)).replace(/body$/, '');
  assert.equal(await saved(`-D heads ${url} ${url}`, { files: { heads: 'old' } }), { heads: head + head });
  assert.equal(await saved(`-D heads ${url} ${url} --next -D heads ${url}`), { heads: head });
});

test('an ETag is saved with a whole download, and spares the next', async () => {
  const words = '--etag-save tag --etag-compare tag -o file';
  const files = { tag: '"1"\n', file: 'old' };
  assert.equal(await saved(`${words} ${answering({ etag: '"2"' })}`, { files }), { tag: '"2"\n', file: 'body' });
  assert.equal(await saved(`${words} ${answering({ etag: '"1"' })}`, { files }), files);
  assert.is(filesIn((await hawser(`${words} ${url}/cut?etag=2`, { files })).folder).tag, files.tag);
});

test('-c saves the cookies', async () => {
  const { jar } = await saved(`-c jar ${answering({ 'set-cookie': 'a=1' })}`);
  assert.match(jar, /^127\.0\.0\.1\t.*\ta\t1$/m);
});

if (process.platform === 'linux') {
  test('-J keeps the bytes of a name that is not UTF-8', async () => {
    const names = ['\xb1\xa8.txt', '\xb8\xe6.txt'];
    // Node's server would spoil such a name.
    const server = await httpServer(({ url: path, socket }) => {
      socket.end(
        `HTTP/1.0 200 OK\r\nContent-Disposition: inline; filename="${names[path.slice(1)]}"\r\n\r\nx`,
        'latin1',
      );
    });
    const { folder } = await hawser(`-OJ --clobber ${server.url}/[0-1]`);
    await server.close();
    assert.equal(readdirSync(folder, 'latin1').sort(), names);
  });
}

test.run();
