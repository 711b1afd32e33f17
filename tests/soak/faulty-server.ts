// The server of real-sockets.ts, in a process of its own. It answers `/STYLE/NAME`, over HTTP/1.1 with and without TLS
// and over HTTP/2, and sends its parent the three ports and the certificate to trust.
import { once } from 'node:events';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { issue } from '../support/certificates.js';
import { bodyOf } from './simulation/bodies.js';
import { HTTP_1, HTTP_2 } from './styles.js';

function answer({ sound, broken }, path, client) {
  const [, style, name] = path.split('/');
  (sound[style] ?? broken[style])(client, bodyOf(name));
}

function speakHttp1(socket) {
  let head = '';
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    if (!(head += chunk).endsWith('\r\n\r\n')) return;
    answer(HTTP_1, head.split(' ')[1], socket);
    head = '';
  });
}

const { key, cert } = issue();
const servers = [
  createServer({ noDelay: true }, speakHttp1),
  createTlsServer({ key, cert, noDelay: true }, speakHttp1),
  createHttp2Server().on('stream', (stream, headers) => {
    stream.on('error', () => {});
    answer(HTTP_2, headers[':path'], stream);
  }),
];
await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
process.on('disconnect', () => process.exit());
process.send({ ports: servers.map((server) => server.address().port), ca: cert });
