import type { Socket } from '../../../include-types/index.js';

/** Counted across all platforms, so that one loop can watch the sockets of several. */
let lastSocket = 0;

export function nextSocket(): Socket {
  return ++lastSocket;
}

export function notOpen(socket: Socket): Error {
  return Object.assign(new Error(`socket ${socket} is not open`), { code: 'EBADF' });
}
