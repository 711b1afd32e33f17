// The least that Node can do: a request as one string, and no more parsing than it takes to find the body.
import net from 'node:net';
import tls from 'node:tls';
import { ca, connectionsNote, fail, headersOf, job, run, urlOf } from './harness.js';

const buffer = Buffer.allocUnsafeSlow(512 * 1024);
const secureContext = ca && tls.createSecureContext({ ca, ecdhCurve: job.curves });
const HEAD_END = Buffer.from('\r\n\r\n');

function requestOf(number) {
  const [, authority, path] = /\/\/([^/]+)(.*)/.exec(urlOf(number));
  let head = `GET ${path} HTTP/1.1\r\nHost: ${authority}\r\n`;
  if (job.application) for (const [name, value] of Object.entries(headersOf(number))) head += `${name}: ${value}\r\n`;
  return `${head}\r\n`;
}

let connections = 0;

function connect(number, callback) {
  connections++;
  const { hostname, port } = new URL(urlOf(number));
  const servername = net.isIP(hostname) ? '' : hostname;
  const settings = { host: '127.0.0.1', port, servername, noDelay: true, secureContext, onread: { buffer, callback } };
  return (ca ? tls : net).connect(settings).on('error', fail);
}

let lanes = 0;

function openLane(onData, onEnd) {
  const fixed = job.numbered ? undefined : requestOf(lanes++);
  let socket, status, left;
  const callback = (length) => {
    const start = left === undefined ? buffer.indexOf(HEAD_END) + HEAD_END.length : 0;
    if (left === undefined) [status, left] = [Number(buffer.latin1Slice(9, 12)), job.size];
    onData(buffer.subarray(start, length));
    if ((left -= length - start) > 0) return;
    if (job.closes) socket = void socket.destroy();
    onEnd(status);
  };
  return (number) => {
    left = undefined;
    socket ??= connect(number, callback);
    socket.write(fixed ?? requestOf(number), 'latin1');
  };
}

run(
  openLane,
  connectionsNote(() => connections),
);
