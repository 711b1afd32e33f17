// The program behind `make run`.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { httpServer } from '../support/servers.js';

function demo(...words) {
  const command = ['-c', 'ulimit -n 1024 && exec "$@"', 'sh', process.execPath, 'docs/examples/demo/main.js', ...words];
  return new Promise((resolve) => {
    execFile('sh', command, (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }));
  });
}

function listFile(bytes) {
  const path = join(scratchFolder(), 'urls.txt');
  writeFileSync(path, bytes);
  return path;
}

const { url } = await httpServer((request, response) => response.writeHead(Number(request.url.slice(1))).end());

test('it pulls its own pages with 1,024 descriptors', async () => {
  const { status, stdout } = await demo();
  assert.match(stdout, /^20000 good, 0 failed.*\nrate: .*\nlatency: median/m);
  assert.is(status, 0);
});

test('it pulls a list in UTF-16 with CRLF, and names what failed', async () => {
  const list = `\ufeff${url}/200\r\n\r\n# note\r\n${url}/404\r\n`;
  const { status, stdout, stderr } = await demo(listFile(Buffer.from(list, 'utf16le')));
  assert.match(stdout, '1 good, 1 failed');
  assert.match(stderr, `${url}/404: the status is 404`);
  assert.is(status, 1);
});

test('it says why a list cannot be used', async () => {
  assert.match((await demo(listFile('\n'))).stderr, 'holds no URL');
  assert.match((await demo(listFile(Buffer.from([0x50, 0x4b, 3, 4, 0, 0x80])))).stderr, 'not text');
});

test.run();
