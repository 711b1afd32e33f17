import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { freePort, httpServer, tcpServer } from '../support/servers.js';
import { each, fails, filesIn, hawser } from './command.js';

const QUICKLY = '--retry-delay 0.001';

const status = (code, headers) => (response) => response.writeHead(code, headers).end(`<${code}>`);
const cut = (response) =>
  response.writeHead(200, { 'Content-Length': 6, 'Accept-Ranges': 'bytes' }).write('abc', () => response.destroy());

/** Runs the command against a server that gives these answers in turn, and the last from then on. */
async function against(answers, words, options) {
  const seen = [];
  const { url } = await httpServer(async (request, response) => {
    seen.push({ range: request.headers.range, body: String(Buffer.concat(await request.toArray())) });
    answers[Math.min(seen.length, answers.length) - 1](response);
  });
  const result = await hawser(`${words} ${url}`, options);
  return { ...result, seen, files: filesIn(result.folder) };
}

test('a transient failure is tried again, and the file holds the last answer alone', async () => {
  const words = `--retry 5 ${QUICKLY} -o file -w %{num_retries} -d data`;
  const { code, stdout, stderr, files, seen } = await against([status(503), status(429), status(200)], words);
  assert.equal([code, stdout, files, seen[2].body], [0, '2', { file: '<200>' }, 'data']);
  assert.match(stderr, /answered 503.*5 left.*\n.*answered 429.*4 left/);
});

test('what counts as transient depends on the flags', () =>
  each(
    [
      [status(503), '-f', 22, 3],
      [status(404), '-f', 22, 1],
      [status(404), '-f --retry-all-errors', 22, 3],
      [status(404), '--retry-all-errors', 0, 1],
      [cut, '-s', 18, 1],
      [status(503, { 'Retry-After': 3600 }), '--retry-max-time 60', 0, 1],
      [status(503, { 'Retry-After': 20200101 }), '--retry-max-time 60', 0, 3],
    ],
    async ([answer, words, code, attempts]) => {
      const result = await against([answer], `--retry 2 ${QUICKLY} ${words}`);
      assert.equal([words, result.code, result.seen.length], [words, code, attempts]);
    },
  ));

test('a refused connection is tried again only on request', async () => {
  const words = `--retry 1 ${QUICKLY} -w %{num_retries} http://127.0.0.1:${await freePort()}`;
  assert.is((await fails(words, 7, /refused/)).stdout, '0');
  assert.is((await fails(`${words} --retry-connrefused`, 7, /refused/)).stdout, '1');
});

test("a proxy's transient failure is tried again, and its refusal is not", () => {
  const http = (head) => `HTTP/1.1 ${head}\r\nContent-Length: 0\r\n\r\n`;
  const socks = (outcome) => Buffer.of(5, 0, 5, outcome, 0, 1, 0, 0, 0, 0, 0, 0);
  return each(
    [
      ['http', http('503 No'), 7, '1'],
      ['http', http('403 No'), 7, '0'],
      ['http', http('429 No\r\nRetry-After: 3600'), 7, '0'],
      ['socks5h', socks(4), 97, '1'],
      ['socks5h', socks(2), 97, '0'],
    ],
    async ([scheme, answer, code, retries]) => {
      const { port } = await tcpServer((socket) => socket.once('data', () => socket.write(answer)));
      const proxy = `-x ${scheme}://127.0.0.1:${port}`;
      const result = await hawser(
        `--retry 1 --retry-max-time 60 ${QUICKLY} -w %{num_retries} ${proxy} https://a.test/`,
      );
      assert.equal([answer, result.code, result.stdout], [answer, code, retries]);
    },
  );
});

test('Retry-After wins over --retry-delay', async () => {
  const { stderr } = await against([status(429, { 'Retry-After': 1 }), status(200)], `--retry 1 ${QUICKLY}`);
  assert.match(stderr, 'Trying again in 1 s');
});

test('with -C - a retry goes on where the last attempt broke off', async () => {
  const rest = (response) => response.writeHead(206, { 'Content-Range': 'bytes 3-5/6' }).end('def');
  const { files, seen } = await against([cut, rest], `--retry 1 --retry-all-errors ${QUICKLY} -C - -o file`);
  assert.equal([files, seen[1].range], [{ file: 'abcdef' }, 'bytes=3-']);
});

test('with -C - a retry outlasts a 503, and starts again if the file has changed', async () => {
  const tagged = (ETag, answer) => (response) => answer(response.setHeader('ETag', ETag));
  const rest = (response) => response.writeHead(206, { 'Content-Range': 'bytes 3-5/6' }).end('DEF');
  const whole = (response) => response.end('ABCDEF');
  const answers = [tagged('"1"', cut), status(503), tagged('"2"', rest), tagged('"2"', whole)];
  const { code, files } = await against(answers, `--retry 2 --retry-all-errors ${QUICKLY} -C - -o file`);
  assert.equal([code, files], [0, { file: 'ABCDEF' }]);
});

test('standard input that has been sent is never replaced by an empty upload', async () => {
  const { code, seen } = await against([status(503), status(200)], `--retry 1 ${QUICKLY} -T -`, { input: 'data' });
  assert.equal([code, seen.length], [65, 1]);
});

test('a limit is reported by its flag', () =>
  each(
    [
      [() => {}, '-m 0.05', 28, '--max-time (0.05 s)'],
      [status(200), '--max-filesize 2', 63, '--max-filesize (2)'],
      [status(302, { Location: '/' }), '-L --max-redirs 2', 47, '2 redirects (--max-redirs)'],
    ],
    async ([answer, words, code, message]) => {
      const result = await against([answer], words);
      assert.match(result.stderr, message);
      assert.is(result.code, code);
    },
  ));

test.run();
