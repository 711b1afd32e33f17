import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Easy, Multi, Poll } from 'hawser';
import { certificates } from '../../support/certificates.js';

/** Turns the platform and Node's loop by turns, and gives the first result of `condition` that is true. */
export async function until(platform, condition) {
  for (let result; ; await setImmediate()) {
    if ((result = condition())) return result;
    platform.turn(1);
  }
}

/** Turns the platform alone: Node's loop stands still. */
export function turnUntil(platform, condition) {
  while (!condition()) platform.turn(50);
}

export function opened(platform, socket) {
  turnUntil(platform, () => platform.connected(socket));
  return socket;
}

export const connect = (platform, { port }) => opened(platform, platform.connect({ to: { ip: '127.0.0.1', port } }));

export const tlsRequest = (rest) => ({
  host: 'localhost',
  options: { ca: certificates().authority.cert },
  optionsKey: 'test authority',
  onSession() {},
  ...rest,
});

/** Returns when the I/O thread has carried out all orders so far, and reported all that was ready then. */
export function catchUp(platform) {
  let done = false;
  platform.setTimer(0, () => platform.setTimer(0, () => (done = true)));
  turnUntil(platform, () => done);
}

/** All that the calling thread has of a socket just now. Inside a callback, no more can come meanwhile. */
export function unread(platform, socket) {
  let size;
  platform.watch(socket, Poll.In, () => {
    platform.unwatch(socket);
    size = 0;
    for (let bytes; (bytes = platform.recv(socket));) size += bytes.length;
  });
  turnUntil(platform, () => size !== undefined);
  return size;
}

/** A Multi whose `start` gives an object that takes on the fields of `Done` when the transfer ends. */
export function multiOn(platform) {
  const outcomes = new Map();
  const multi = new Multi({
    platform,
    onDone(done) {
      Object.assign(outcomes.get(done.easy), done);
      outcomes.delete(done.easy);
    },
  });
  function start(url, options) {
    const easy = new Easy({ url, proxy: '', ...options });
    outcomes.set(easy, {});
    multi.add(easy);
    return outcomes.get(easy);
  }
  function run(url, options) {
    const outcome = start(url, options);
    turnUntil(platform, () => outcome.easy);
    return outcome;
  }
  return { multi, start, run };
}

export const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function serveHttp() {
  const { parentPort } = process.getBuiltinModule('node:worker_threads');
  const large = Buffer.alloc(2_000_000);
  const server = process.getBuiltinModule('node:http').createServer((request, response) => {
    if (request.url === '/silent') return;
    request.resume().on('end', () => response.end(request.url === '/large' ? large : 'hello'));
  });
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
}

/** An HTTP server on a thread of its own, which answers while this one's loop stands still. */
export async function siteApart() {
  const worker = new Worker(`(${serveHttp})()`, { eval: true });
  const [port] = await once(worker, 'message');
  worker.unref();
  return { port, url: `http://127.0.0.1:${port}` };
}
