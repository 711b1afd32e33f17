import { mkdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { echo, filesIn, folderWith, output } from './command.js';

const { url } = await httpServer((request, response) => {
  response.sendDate = false;
  if (request.url === '/moved') response.writeHead(307, { Location: '/', 'Set-Cookie': 'a=1' }).end();
  else echo(request, response);
});

const AWKWARD = '"\'`${process.exit(9)}*/\\ \u2028é</script>';
const FILES = { file: Buffer.from([0xff, 0, 0x0a]), jar: '127.0.0.1\tFALSE\t/\tFALSE\t0\tb\t2\n' };

/** Checks that the command and its program print and save the same. Gives the program. */
async function compare(words) {
  const [first, second] = [folderWith(FILES), folderWith(FILES)];
  const printed = await output(['--libcurl', join(second, 'program.mjs'), ...words], { folder: first, input: 'typed' });
  const { 'program.mjs': program } = filesIn(second);
  const place = folderWith({ 'program.mjs': program });
  mkdirSync(join(place, 'node_modules'));
  symlinkSync(resolve('.'), join(place, 'node_modules/hawser'));
  const launcher = [process.execPath, join(place, 'program.mjs')];
  const steady = (text) => text.replace(/-{24}\w{22}/g, 'boundary');
  assert.is(steady(await output([], { folder: second, input: 'typed', launcher })), steady(printed));
  assert.equal(filesIn(second), { ...filesIn(first), 'program.mjs': program });
  return program;
}

test("the user's text stays text", () =>
  compare([
    '-H',
    `Mark: ${AWKWARD}`,
    '-u',
    `a:${AWKWARD}`,
    '-d',
    `${AWKWARD}\n`,
    '-o',
    AWKWARD.replaceAll('/', ''),
    url,
  ]));

test('every kind of body is carried over', () =>
  compare(
    `--data-binary @file ${url} -: -F a=@file;type=a/b -F b=é ${url} -: -T file ${url} -: -T - ${url}`.split(' '),
  ));

test('so are redirects, cookies, headers in the output and dates', () =>
  compare(['-iL', '-b', 'jar', '-c', 'jar', '-z', '1 Jan 2020', '--compressed', `${url}/moved`]));

test('so are globs and folders', () => compare(`--create-dirs -o a/#1/b ${url}/[1-2] --out-null ${url}`.split(' ')));

test('what is not carried over is named', async () => {
  assert.match(await compare(['--retry', '2', url]), /^\/\/ Not carried over from the command: --retry\n/);
});

test.run();
