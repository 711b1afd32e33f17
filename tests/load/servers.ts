import { createServer } from 'node:http2';
import { listen, tcpServer } from '../support/servers.js';

export const WHOLE = 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello';

/** Every tenth request meets the next of the `faults`, and `answer` takes the others. */
function everyTenth(faults, answer) {
  const counts = { seen: 0, answered: 0 };
  const handle = (peer) => {
    if (++counts.seen % 10 === 0) return faults[(counts.seen / 10) % faults.length](peer);
    counts.answered++;
    answer(peer);
  };
  return { counts, handle };
}

export async function http1Server(faults, answer = (socket) => socket.write(WHOLE)) {
  const { counts, handle } = everyTenth(faults, answer);
  return { counts, ...(await tcpServer((socket) => socket.on('data', () => socket.writable && handle(socket)))) };
}

export function http2Server(onStream, settings = {}) {
  const server = createServer({ settings }).on('session', (session) => session.on('error', () => {}));
  return listen(server.on('stream', (stream) => onStream(stream.on('error', () => {}))));
}

export function answerStream(stream) {
  if (stream.destroyed) return;
  stream.respond();
  stream.end('hello');
}

export async function faultyHttp2Server(faults) {
  const { counts, handle } = everyTenth(faults, answerStream);
  return { counts, ...(await http2Server(handle)) };
}

export const HTTP1_FAULTS = [
  (socket) => socket.end(),
  (socket) => socket.resetAndDestroy(),
  (socket) => socket.end(WHOLE.slice(0, 20)),
  (socket) => socket.end(WHOLE.slice(0, -1)),
  (socket) => socket.end('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nh\r\n'),
];
