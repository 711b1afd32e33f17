// The server that the programs in ./app talk to. They find `site` in the variable SITE.
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { certificates } from '../../support/certificates.js';
import { httpServer, listen, tcpServer } from '../../support/servers.js';

export const EXPECTED = {
  plain: 'hello',
  tls: 'hello',
  thread: 'hello',
  gzip: 'gzipped',
  zstd: 'zzzzz',
  cookie: 'id=7',
  big5: '\u43f0',
};

/** A frame with one block: the letter z, five times. */
const ZSTD = Buffer.from('28b52ffd20052b00007a', 'hex');

function answer({ url, headers }, response) {
  const [status, fields, body] = {
    '/': [200, {}, 'hello'],
    '/gzip': [200, { 'Content-Encoding': 'gzip' }, gzipSync('gzipped')],
    '/zstd': [200, { 'Content-Encoding': 'zstd' }, ZSTD],
    '/big5': [200, { 'Content-Type': 'text/plain; charset=big5' }, Buffer.of(0x87, 0x40)],
    '/login': [302, { 'Set-Cookie': 'id=7; Domain=shop.test', Location: 'http://b.shop.test/cookie' }],
    '/cookie': [200, {}, headers.cookie],
    '/since': [200, {}, headers['if-modified-since']],
    '/busy': [503, {}],
    '/silent': [],
  }[url];
  if (status) response.writeHead(status, fields).end(body);
}

const { authority, server } = certificates();
const plain = await httpServer(answer);
const secure = await listen(createServer({ key: server.key, cert: server.cert }, answer), { scheme: 'https' });
const hangsUp = await tcpServer((socket) => socket.resume().end());

export const site = {
  plain: plain.url,
  secure: secure.url,
  authority: authority.certPath,
  connectTo: `::127.0.0.1:${plain.port}`,
  sftp: `sftp://ann:secret@127.0.0.1:${hangsUp.port}/file`,
};
