// The ways in which faulty-server.ts answers. Each is given the socket or stream, and the body that was asked for.
import { constants } from 'node:http2';
import { gzipSync } from 'node:zlib';

const OK = 'HTTP/1.1 200 OK\r\n';
const half = (bytes) => bytes.subarray(0, bytes.length >> 1);
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const counted = (body, fields = '') => join(`${OK}${fields}Content-Length: ${body.length}\r\n\r\n`, body);
const oneChunk = (body) => join(`${OK}Transfer-Encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n`, body, '\r\n');
const GZIP = 'Content-Encoding: gzip\r\n';

export const HTTP_1 = {
  sound: {
    counted: (socket, body) => socket.write(counted(body)),
    chunked: (socket, body) => socket.write(join(oneChunk(body), '0\r\n\r\n')),
    gzip: (socket, body) => socket.write(counted(gzipSync(body), GZIP)),
  },
  broken: {
    closed: (socket) => socket.end(),
    cutHead: (socket) => socket.end(`${OK}Content-Le`),
    cutBody: (socket, body) => socket.end(counted(body).subarray(0, -1)),
    cutChunks: (socket, body) => socket.end(oneChunk(body)),
    cutGzip: (socket, body) => socket.write(counted(half(gzipSync(body)), GZIP)),
    badChunk: (socket, body) => socket.write(join(oneChunk(body), 'what\r\n')),
    nonsense: (socket) => socket.write('SSH-2.0-Surprise\r\n\r\n'),
    reset: (socket, body) =>
      socket.write(half(counted(body)), () => (socket.encrypted ? socket.destroy() : socket.resetAndDestroy())),
    hang: (socket, body) => socket.write(half(counted(body))),
  },
};

export const HTTP_2 = {
  sound: {
    counted: (stream, body) => (stream.respond({ 'content-length': body.length }), stream.end(body)),
    unframed: (stream, body) => (stream.respond(), stream.end(body)),
  },
  broken: {
    closed: (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR),
    cutBody: (stream, body) => (stream.respond({ 'content-length': body.length }), stream.end(half(body))),
    reset: (stream, body) => (stream.respond(), stream.write(half(body), () => stream.destroy(new Error('reset')))),
    hang: (stream, body) => (stream.respond(), stream.write(half(body))),
  },
};
