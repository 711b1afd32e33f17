// Runs the examples of docs/embedding.md as a user does: in a process of their own, on the built package.
import { execFile } from 'node:child_process';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { freePort, httpServer, tcpServer } from '../support/servers.js';
import { assertFetchesAndTicks, runWithoutNode } from './foreign-loop.js';

async function run(example, ...args) {
  const { stdout } = await promisify(execFile)(process.execPath, [`docs/examples/${example}.js`, ...args], {
    timeout: 120_000,
  });
  return stdout.trimEnd().split('\n');
}

const { url } = await httpServer((request, response) => response.end(Buffer.alloc(Number(request.url.slice(1)))));
const sizes = [0, 3_000_000, ...Array.from({ length: 20 }, (_, index) => 1000 + index)];
const urls = [...sizes.map((size) => `${url}/${size}`), `http://127.0.0.1:${await freePort()}/`];

function assertAllFetched(lines) {
  const [failure, ...successes] = lines.sort().reverse();
  assert.match(failure, /^failed: .*refused/);
  assert.equal(successes.sort(), sizes.map((size) => `200 ${size} ${url}/${size}`).sort());
}

test('the socketAction loop reports every transfer, and then lets the process end', async () => {
  assertAllFetched(await run('socket-action', ...urls));
});

test('the frame loop reports every transfer, over several frames', async () => {
  const lines = await run('frame-loop', ...urls);
  assert.ok(parseInt(lines.pop()) > 2);
  assertAllFetched(lines);
});

if (process.platform === 'linux') {
  for (const example of ['epoll-loop', 'libuv-loop']) {
    test(`${example} fetches HTTPS by name, while Node's loop stands still`, () => assertFetchesAndTicks(example));
  }

  test("the platform on raw descriptors completes every transfer before Node's loop has turned", async () => {
    assertAllFetched(await runWithoutNode('own-platform', urls));
  });

  test('the platform on raw descriptors says so when it lacks a name, or TLS', async () => {
    const named = `${url.replace('127.0.0.1', 'localhost')}/5`;
    const lines = await runWithoutNode('own-platform', [named, 'http://unknown.test/', url.replace('http', 'https')]);
    assert.match(lines.sort().join('\n'), /^200 5 .*\nfailed: could not resolve unknown.test.*\nfailed: .*no TLS/);
  });
}

test('the custom protocol reuses its connection, survives a miss, and takes no cut value for whole', async () => {
  const replies = {
    'get greeting': 'VALUE greeting 0 5\r\nhello\r\nEND\r\n',
    'get large': `VALUE large 0 200000\r\n${'x'.repeat(200_000)}\r\nEND\r\n`,
    'get missing': 'END\r\n',
  };
  const commands = [];
  let heardQuit;
  const quit = new Promise((resolve) => (heardQuit = resolve));
  const { port } = await tcpServer((socket) =>
    createInterface(socket).on('line', (line) => {
      commands.push(line);
      if (line === 'quit') heardQuit();
      else if (line in replies) socket.write(replies[line]);
      else socket.end('VALUE cut 0 10\r\nhalf');
    }),
  );
  const keys = ['greeting', 'missing', 'large', 'cut', 'greeting'];
  const lines = await run('custom-protocol', ...keys.map((key) => `memcached://127.0.0.1:${port}/${key}`));
  assert.equal(
    lines.map((line) => line.replace(/x{200000}/, 'LARGE').replace(/:.*/, '')),
    [
      'hello (new connection)',
      'failed with 78',
      'LARGE (reused connection)',
      'failed with 18',
      'hello (new connection)',
    ],
  );
  await quit;
  assert.equal(commands, [...keys.map((key) => `get ${key}`), 'quit']);
});

test('the simulated hour is the same for the same seed, and not for another', async () => {
  const [first, again, other] = await Promise.all(['7', '7', '8'].map((seed) => run('simulated-hour', seed)));
  assert.match(first[0], /^recovered at 36\d{5} ms, after \d\d failures, [1-9]\d* of them timeouts$/);
  assert.equal(again, first);
  assert.not.equal(other, first);
});

test.run();
