// Runs the examples of docs/embedding.md as a user does: in a process of their own, on the built package.
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { createServer as createHttp2Server } from 'node:http2';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer, listen, tcpServer } from '../support/servers.js';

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
  test("the epoll loop completes every transfer before Node's loop has turned", async () => {
    const lines = await run('epoll-loop', ...urls);
    assert.is(lines.pop(), "Node's loop has not run");
    assertAllFetched(lines);
  });

  test('when the two loops take turns, a download on the epoll loop reaches its file', async () => {
    const path = join(scratchFolder(), 'saved');
    assert.equal(await run('two-loops', `${url}/3000000`, path), ['200 3000000']);
    assert.is(statSync(path).size, 3_000_000);
  });

  test('the epoll loop says so when it lacks a name, or TLS', async () => {
    const named = `${url.replace('127.0.0.1', 'localhost')}/5`;
    const lines = await run('epoll-loop', named, 'http://unknown.test/', url.replace('http', 'https'));
    assert.is(lines.pop(), "Node's loop has not run");
    assert.match(lines.sort().join('\n'), /^200 5 .*\nfailed: could not resolve unknown.test.*\nfailed: .*no TLS/);
  });

  test("HTTP/2, decoding, cookies, logins, redirects, uploads and proxies need no turn of Node's loop", async () => {
    const big = Buffer.alloc(3_000_000);
    const site = await httpServer((request, response) => {
      const { cookie, authorization, 'accept-encoding': coding } = request.headers;
      const answer = (status, headers, body) =>
        request.resume().on('end', () => response.writeHead(status, headers).end(body));
      if (coding) answer(200, { 'Content-Encoding': coding }, (coding === 'br' ? brotliCompressSync : gzipSync)(big));
      else if (request.url === '/cookie' && !cookie) answer(302, { 'Set-Cookie': 'a=b', Location: '/cookie' });
      else if (request.url === '/login' && !authorization)
        answer(401, { 'WWW-Authenticate': 'Digest realm="a", nonce="b"' });
      else answer(200, {}, big);
    });
    const two = await listen(createHttp2Server((_request, response) => response.end(big)));
    const transfers = [
      { url: two.url, httpVersion: '2-prior-knowledge' },
      { url: site.url, decompress: ['gzip'] },
      { url: site.url, decompress: ['br'] },
      { url: `${site.url}/cookie`, cookies: true, followRedirects: true },
      { url: `${site.url}/login`, auth: { user: 'ann', password: 'secret', methods: ['digest'] } },
      { url: site.url, body: 'text', maxReceiveRate: 30_000_000 },
      { url: 'http://far.test/', proxy: site.url },
    ];
    const program = `
      import { Easy, Multi } from 'hawser';
      import { EpollPlatform } from './docs/examples/epoll-platform.js';
      const platform = new EpollPlatform();
      const multi = new Multi({ platform, onDone: ({ response }) => console.log(response.content.length) });
      for (const options of JSON.parse(process.argv[1])) multi.add(new Easy({ ...options, timeoutMs: 60_000 }));
      while (multi.stats().running > 0) platform.turn();
      process.exit();`;
    const args = ['--input-type=module', '-e', program, JSON.stringify(transfers)];
    const { stdout } = await promisify(execFile)(process.execPath, args);
    assert.is(stdout, `${big.length}\n`.repeat(transfers.length));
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
