// Whatever goes wrong, the report has the counts that the server has.
import { execFile } from 'node:child_process';
import { constants, createSecureServer } from 'node:http2';
import { promisify } from 'node:util';
import * as assert from 'uvu/assert';
import { issue } from '../support/certificates.js';
import { httpServer, tcpServer } from '../support/servers.js';
import { COMMAND, load, loadWithMessages, start, words } from './command.js';
import { faultyHttp2Server, HTTP1_FAULTS, http1Server, http2Server, WHOLE } from './servers.js';
import { test } from './side-by-side.js';

const countsByCode = ({ errors }) =>
  Object.fromEntries(Object.entries(errors).map(([name, { count }]) => [name, count]));

test('HTTP/1.1: a close or a reset before or inside a response is a failure, and the request is not sent again', async () => {
  async function check(flags) {
    const { url, counts, sockets } = await http1Server(HTTP1_FAULTS);
    const report = await load(`-n 200 ${flags}`, url);
    assert.equal([counts.seen, report.responses, report.connections], [200, 180, sockets.length], flags);
    assert.equal(countsByCode(report), { GotNothing: 4, RecvError: 4, PartialFile: 12 }, flags);
  }
  await Promise.all(['-c 4', '-c 4 -w 2 -r 2000 -b x'].map(check));
});

test('HTTP/1.1: a close after a response is no failure if it was announced, and otherwise may cost the next request', async () => {
  const announced = await http1Server([(socket) => socket.end(WHOLE.replace('\r\n', '\r\nConnection: close\r\n'))]);
  const silent = await http1Server([(socket) => socket.end(WHOLE)]);
  const [first, second] = await Promise.all([announced, silent].map(({ url }) => load('-c 2 -n 100', url)));
  assert.equal([announced.counts.seen, first.responses, first.failures], [100, 100, 0]);
  assert.equal([second.responses, second.failures], [silent.counts.seen, 100 - silent.counts.seen]);
});

test('HTTP/2: a stream that is refused or reset is a failure, and is not sent again', async () => {
  const { NGHTTP2_REFUSED_STREAM, NGHTTP2_ENHANCE_YOUR_CALM, NGHTTP2_HTTP_1_1_REQUIRED } = constants;
  const faults = [NGHTTP2_REFUSED_STREAM, NGHTTP2_ENHANCE_YOUR_CALM, NGHTTP2_HTTP_1_1_REQUIRED].map(
    (reason) => (stream) => stream.close(reason),
  );
  faults.push((stream) => {
    stream.respond();
    stream.write('cut', () => stream.destroy(new Error('cut')));
  });
  async function check(flags) {
    const { url, counts } = await faultyHttp2Server(faults);
    const { responses, failures } = await loadWithMessages(`--http2 -n 200 ${flags}`, url);
    assert.equal([counts.seen, responses, failures], [200, 180, 20], flags);
  }
  await Promise.all(['-c 1 -m 8', '-c 4 -m 3 -w 2'].map(check));
});

test('HTTP/2: a connection that is lost fails its request', async () => {
  const { url, counts, sockets } = await faultyHttp2Server([
    () => sockets.at(-1).resetAndDestroy(),
    ({ session }) => session.destroy(),
    ({ session }) => session.destroy(new Error('broken')),
  ]);
  const { responses, failures } = await load('--http2 -c 1 -n 100', url);
  assert.equal([counts.seen, responses, failures], [100, 90, 10]);
});

/** `lastIdOf(number)` is the last stream that a connection takes. It names that one in a GOAWAY with the `reason`. */
async function goingAwayServer(lastIdOf, reason = constants.NGHTTP2_NO_ERROR) {
  const frame = (type, flags, id, payload = []) =>
    Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, id, ...payload]);
  const [HEADERS, SETTINGS, GOAWAY, ENDS_ALL, STATUS_200] = [1, 4, 7, 5, 0x88];
  const counts = { connections: 0, seen: 0, answered: 0 };
  const { url } = await tcpServer((socket) => {
    const lastId = lastIdOf(counts.connections++);
    let [bytes, at] = [Buffer.alloc(0), 24];
    socket.setNoDelay().write(frame(SETTINGS, 0, 0));
    socket.on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      const answers = [];
      for (; at + 9 <= bytes.length; at += 9 + bytes.readUIntBE(at, 3)) {
        if (bytes[at + 3] !== HEADERS) continue;
        const id = bytes.readUInt32BE(at + 5);
        counts.seen++;
        if (id === Math.max(lastId, 1)) answers.push(frame(GOAWAY, 0, 0, [0, 0, 0, lastId, 0, 0, 0, reason]));
        if (id > lastId) continue;
        counts.answered++;
        answers.push(frame(HEADERS, ENDS_ALL, id, [STATUS_200]));
      }
      socket.write(Buffer.concat(answers));
    });
  });
  return { url, counts };
}

test('HTTP/2: a request that a graceful GOAWAY leaves out goes again, and counts once', async () => {
  async function check([flags, lastIdOf]) {
    const { url, counts } = await goingAwayServer(lastIdOf);
    const { responses, failures } = await loadWithMessages(`--http2 -n 100 ${flags}`, url);
    assert.equal([counts.answered, responses, failures], [100, 100, 0], flags);
    assert.ok(counts.seen > 100, flags);
  }
  const cases = { '-c 1 -m 40 -b x': () => 5, '-c 1 -m 6 -r 5000': (number) => (number % 2 ? 19 : 0) };
  await Promise.all(Object.entries(cases).map(check));
});

test('HTTP/2: a GOAWAY with an error fails the streams beyond it, and no others', async () => {
  const { url, counts } = await goingAwayServer(() => 19, constants.NGHTTP2_INTERNAL_ERROR);
  const { responses, failures } = await loadWithMessages('--http2 -c 1 -m 6 -n 100', url);
  assert.equal([counts.seen, responses, failures], [100, counts.answered, 100 - counts.answered]);
  assert.ok(failures > 0);
});

test('HTTP/2: a server that takes nothing on any connection fails every request', async () => {
  const { url, counts } = await goingAwayServer(() => 0);
  const { failures, errors } = await load('--http2 -c 1 -m 3 -n 6', url);
  assert.equal([failures, counts.connections], [6, 30]);
  assert.match(errors.RecvError.message, 'GOAWAY');
});

test('requests that still wait for a stream are dropped at the end of a run, and at Ctrl-C', async () => {
  const seen = [0, 0];
  const timed = await http2Server(() => seen[0]++, { maxConcurrentStreams: 2 });
  const interrupted = await http2Server(() => ++seen[1] === 2 && run.child.kill('SIGINT'), { maxConcurrentStreams: 2 });
  const run = start(words(`--json --http2 -c 1 -m 50 -d 1h ${interrupted.url}`));
  const { failures, unsent } = await load('--http2 -c 1 -m 50 -d 200ms -t 400ms', timed.url);
  assert.equal([failures, unsent, JSON.parse((await run.ended).out).unfinished], [seen[0], 0, 2]);
  assert.ok(failures <= 2);
});

test('HTTP/2: the first connections are opened side by side, so no latency has two handshakes', async () => {
  const { key, cert } = issue();
  const secure = createSecureServer({ key, cert }, (_, response) => response.end());
  async function check(flags) {
    const held = [];
    const { port } = await tcpServer((socket) => {
      if (held.push(socket.pause()) === 3) for (const each of held) secure.emit('connection', each);
    });
    const { responses, connections } = await load(`--http2 -k -c 3 -t 3s ${flags}`, `https://127.0.0.1:${port}/`);
    return [responses, connections];
  }
  const expected = [6, 3];
  assert.equal(await Promise.all(['-n 6', '-n 6 -m 2', '-n 6 -r 1000'].map(check)), [expected, expected, expected]);
});

test('a warning says when there are too few descriptors for the connections', async () => {
  async function check(workers) {
    let seen = 0;
    const { url } = await httpServer((_, response) => setTimeout(() => response.end(), 10, seen++));
    const command = [process.execPath, COMMAND, ...words(`--json -c 300 -n 900 -w ${workers} ${url}`)];
    const { stdout, stderr } = await promisify(execFile)('sh', ['-c', 'ulimit -n 128; exec "$@"', 'sh', ...command]);
    const { responses, failures, warnings } = JSON.parse(stdout);
    assert.equal([responses, responses + failures, stderr], [seen, 900, `hawser-load: warning: ${warnings[0]}\n`]);
    assert.match(stderr, /--connections was not met: at most \d+ of 300 .*ulimit -n/);
  }
  await Promise.all([1, 2].map(check));
});

test.run();
