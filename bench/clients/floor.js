// The least that Node can do: one fixed request, and no more parsing than it takes to find the body.
import net from 'node:net';
import tls from 'node:tls';
import { ca, fail, job, run, urls } from './harness.js';

const { hostname: host, host: authority, port, pathname, protocol } = new URL(urls[0]);
const request = `GET ${pathname} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`;
const buffer = Buffer.allocUnsafeSlow(512 * 1024);
const secureContext = ca && tls.createSecureContext({ ca });
const HEAD_END = Buffer.from('\r\n\r\n');

run((onData, onEnd) => {
  let socket, status, left;
  const callback = (length) => {
    const start = left === undefined ? buffer.indexOf(HEAD_END) + HEAD_END.length : 0;
    if (left === undefined) [status, left] = [Number(buffer.latin1Slice(9, 12)), job.size];
    onData(buffer.subarray(start, length));
    if ((left -= length - start) > 0) return;
    if (job.closes) socket = void socket.destroy();
    onEnd(status);
  };
  const settings = { host, port, noDelay: true, secureContext, onread: { buffer, callback } };
  return () => {
    left = undefined;
    socket ??= (protocol === 'https:' ? tls : net).connect(settings).on('error', fail);
    socket.write(request, 'latin1');
  };
});
