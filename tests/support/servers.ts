import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';

/**
 * Starts any Node server on a free loopback port. It keeps no process alive.
 * Gives `{ port, url, server, sockets, close }`; `sockets` has every connection accepted so far.
 */
export async function listen(server, { scheme = 'http', host = '127.0.0.1' } = {}) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.unref().on('error', () => {})));
  await once(server.listen(0, host).unref(), 'listening');
  const { port } = server.address();
  const close = () => {
    sockets.forEach((socket) => socket.destroy());
    return new Promise((resolve) => server.close(resolve));
  };
  return { port, url: `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}`, server, sockets, close };
}

export const tcpServer = (onSocket, options) => listen(createServer(onSocket), options);

export const httpServer = (onRequest, options) => listen(createHttpServer(onRequest), options);

/** A loopback port that was free a moment ago. */
export async function freePort() {
  const { port, close } = await listen(createServer());
  await close();
  return port;
}
