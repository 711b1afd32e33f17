import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { helpText } from '../../lib/cli/report/help.js';
import { folderWith, each, fails, filesIn, hawser, MAIN, output } from './command.js';
import { freePort, httpServer } from '../support/servers.js';

const { url } = await httpServer((request, response) => {
  if (request.url !== '/slow') return response.end(request.url === '/binary' ? 'a\0b' : 'text');
  response.writeHead(200, { 'Content-Length': 2048 }).write('x'.repeat(1024));
  setTimeout(() => response.write('x'), 300);
  setTimeout(() => response.end('x'.repeat(1023)), 400);
});

const pretence = `
  import fs from 'node:fs';
  import tty from 'node:tty';
  const { fstatSync } = fs;
  fs.fstatSync = (fd) => Object.assign(fstatSync(fd), { isCharacterDevice: () => fd === 1 || fd === 2 });
  Object.assign(process.stderr, { columns: 41 });
  tty.isatty = (fd) => fd === 1 || fd === 2;`;
const preload = pathToFileURL(`${folderWith({ 'terminal.mjs': pretence })}/terminal.mjs`).href;

/** Node cannot make a terminal, so the command is told that its pipes are one. */
const onTerminal = { launcher: [process.execPath, '--import', preload, MAIN] };

test('-v shows both sides of the dialogue', async () => {
  const { stdout, stderr } = await hawser(`-v ${url}`);
  assert.match(
    stderr,
    /^\* Connected to [^]*^> GET \/ HTTP\/1.1\r\n[^]*^< HTTP\/1.1 200 OK\r\n[^]*^\{ \[4 bytes data]/m,
  );
  assert.is(stdout, 'text');
});

test('--trace has hex and text, --trace-ascii text alone', async () => {
  const trace = async (words) => filesIn((await hawser(`${words} log ${url}/binary`)).folder).log;
  assert.match(await trace('--trace'), /^<= Recv data, 3 bytes \(0x3\)\n0000: 61 00 62 +a\.b$/m);
  assert.match(await trace('--trace-time --trace-ids --trace-ascii'), /^[\d:.]{15} \[0] <= Recv data.*\n0000: a\.b$/m);
});

test('--log-level writes JSON lines, without credentials', async () => {
  const { stderr } = await hawser(`--log-level debug ${url.replace('//', '//ann:secret@')}`);
  assert.is(stderr.trimEnd().split('\n').map(JSON.parse).at(-1).status, 200);
  assert.not.match(stderr, 'secret');
});

test('the meter is for a terminal, and has three forms', () =>
  each(
    [
      ['-S', {}, /^$/],
      ['-s', onTerminal, /^$/],
      ['--no-progress-meter', onTerminal, /^$/],
      ['-S', onTerminal, /100% {2}2\.0 KiB of 2\.0 KiB .*\n$/],
      ['-#', onTerminal, /(?<!#)#{35} 100%\n$/],
      [`-Z -O ${url}/other`, onTerminal, /2 done, 0 running {2}2\.0 KiB.*\n$/],
    ],
    async ([words, options, expected]) => {
      assert.match((await hawser(`${words} -O ${url}/slow`, options)).stderr, expected);
    },
  ));

test('the meter never wipes out a line that a body has begun', async () => {
  assert.is((await output(`-Z ${url} ${url}/slow -o - -o file -w .`, onTerminal)).length, 6);
});

test('a binary body is kept from a terminal, unless -o - asks for it', async () => {
  assert.is((await fails(`${url}/binary`, 23, /binary.*-o FILE/, onTerminal)).stdout, '');
  assert.is(await output(`-o - ${url}/binary`, onTerminal), 'a\0b');
  assert.is(await output(`${url}/binary`), 'a\0b');
});

test('help comes by category and by flag, and fits a terminal', async () => {
  const [all, category, flag] = await each(['--help all', '--help tls', '-h --no-location'], output);
  assert.ok(category.includes('--cacert <file>') && all.includes(category) && !category.includes('--location'));
  assert.match(flag, /^ -L, --location +Follow redirects\n$/);
  assert.equal(all.match(/^.{81,}/gm), null);
  const names = all.match(/(?<=^ +(?:-\S+, )*)-[^\s,]+/gm);
  assert.equal(names, [...new Set(names)]);
  await fails('--help tsl', 2, /The nearest is tls/);
});

test("each of curl's categories has help", () => {
  const names = `auth connection curl deprecated dns file ftp global http imap important ldap misc output pop3 post proxy
    scp sftp smtp ssh telnet tftp timeout tls upload verbose`;
  for (const name of names.split(/\s+/)) assert.match(helpText(name), /^ +-.*\n +-/m, name);
  assert.match(helpText('timeout'), '--max-time');
});

test('each scheme that --version lists is one that a transfer takes', async () => {
  const schemes = /^Protocols: (.*)/m.exec(await output('--version'))[1].split(' ');
  assert.ok(schemes.includes('https') && schemes.includes('file'));
  const port = await freePort();
  // TFTP has no connection to refuse.
  const connecting = schemes.filter((scheme) => scheme !== 'file' && scheme !== 'tftp');
  const { stdout } = await hawser(`-sk -u a:b -w %{exitcode} {${connecting}}://127.0.0.1:${port}/a/b`);
  assert.is(stdout, '7'.repeat(connecting.length));
});

test.run();
