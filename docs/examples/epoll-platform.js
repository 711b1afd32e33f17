// A Platform on raw Linux descriptors, whose `turn` blocks in epoll_wait.
// It leaves out TLS, listeners, datagrams and files, and knows only the names that it is given.
import { randomBytes } from 'node:crypto';
import { Poll } from 'hawser';
import {
  AF_INET,
  AF_INET6,
  AF_UNIX,
  CLOEXEC,
  decodeAddress,
  encodeAddress,
  libc,
  NONBLOCK,
  systemError,
} from './libc.js';
import {
  EPOLL_CTL_ADD,
  EPOLL_CTL_DEL,
  EPOLL_CTL_MOD,
  EPOLLERR,
  EPOLLHUP,
  EPOLLIN,
  EPOLLOUT,
  EVENT_SIZE,
} from './libc.js';

const [SOL_SOCKET, SO_ERROR, SO_LINGER, IPPROTO_TCP, TCP_NODELAY] = [1, 4, 13, 6, 1];
const [SOCK_STREAM, SHUT_WR, MSG_NOSIGNAL] = [1, 1, 0x4000];
const MOST_EVENTS = 256;

export class EpollPlatform {
  #epoll = libc.epoll_create1(CLOEXEC);
  #events = Buffer.alloc(EVENT_SIZE * MOST_EVENTS);
  #received = Buffer.alloc(64 * 1024);
  // The kernel reuses descriptors and a Platform may not reuse numbers, so sockets have numbers of their own.
  #sockets = new Map();
  #lastSocket = 0;
  #timers = new Set();
  #hosts;

  constructor(hosts = { localhost: ['127.0.0.1'] }) {
    this.#hosts = new Map(Object.entries(hosts));
  }

  /** One turn of the loop: waits for I/O or the next timer, `limitMs` at most, and makes the callbacks. */
  turn(limitMs = 1000) {
    let waitMs = limitMs;
    for (const { due } of this.#timers) waitMs = Math.min(waitMs, Math.max(0, Math.ceil(due - this.now())));
    const timers = [...this.#timers].sort((a, b) => a.due - b.due);
    const count = libc.epoll_wait(this.#epoll, this.#events, MOST_EVENTS, waitMs) ?? 0;
    for (let at = 0; at < count * EVENT_SIZE; at += EVENT_SIZE) {
      this.#notify(this.#events.readDoubleLE(at + EVENT_SIZE - 8), this.#events.readUInt32LE(at));
    }
    for (const timer of timers) if (timer.due <= this.now() && this.#timers.delete(timer)) timer.callback();
  }

  #notify(socket, flags) {
    // An earlier callback of this turn may have closed the socket, or changed what it is watched for.
    const { what = Poll.None, callback } = this.#sockets.get(socket) ?? {};
    if (flags & (EPOLLERR | EPOLLHUP)) flags |= EPOLLIN | EPOLLOUT;
    const events = what & ((flags & EPOLLIN ? Poll.In : 0) | (flags & EPOLLOUT ? Poll.Out : 0));
    if (events) callback(events);
  }

  now = () => performance.now();
  wallClock = () => Date.now();
  random = (size) => randomBytes(size);
  environment = (name) => process.env[name];

  setTimer(ms, callback) {
    const timer = { due: this.now() + ms, callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  lookup({ host, family }, callback) {
    const ips = (this.#hosts.get(host) ?? []).filter((ip) => !family || family === (ip.includes(':') ? 6 : 4));
    const error = ips.length ? undefined : Object.assign(new Error(`${host} is not known`), { code: 'ENOTFOUND' });
    return this.setTimer(0, () => callback(error, ips));
  }

  connect({ to, unix, localAddress, localPort }) {
    const family = unix ? AF_UNIX : to.ip.includes(':') ? AF_INET6 : AF_INET;
    const fd = libc.socket(family, SOCK_STREAM | NONBLOCK | CLOEXEC, 0);
    try {
      if (!unix) libc.setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, Int32Array.of(1), 4);
      if (localAddress || localPort) {
        const ip = localAddress ?? (family === AF_INET ? '0.0.0.0' : '::');
        const local = encodeAddress(family, { ip, port: localPort ?? 0 });
        libc.bind(fd, local, local.length);
      }
      const remote = encodeAddress(family, to);
      libc.connect(fd, remote, remote.length);
    } catch (error) {
      libc.close(fd);
      throw error;
    }
    this.#sockets.set(++this.#lastSocket, { fd, connected: false, errno: 0, what: Poll.None, callback: undefined });
    return this.#lastSocket;
  }

  connected(socket) {
    const state = this.#sockets.get(socket);
    state.connected ||= libc.getpeername(state.fd, Buffer.alloc(128), Int32Array.of(128)) === 0;
    if (state.connected) return true;
    // Reading SO_ERROR clears it, so it is kept for the next call.
    const errno = Int32Array.of(0);
    libc.getsockopt(state.fd, SOL_SOCKET, SO_ERROR, errno, Int32Array.of(4));
    if ((state.errno ||= errno[0])) throw systemError('connect', state.errno);
    return false;
  }

  localAddress(socket) {
    const address = Buffer.alloc(128);
    libc.getsockname(this.#sockets.get(socket).fd, address, Int32Array.of(address.length));
    return decodeAddress(address);
  }

  recv(socket) {
    const size = libc.recv(this.#sockets.get(socket).fd, this.#received, this.#received.length, 0);
    if (size === undefined) return undefined;
    return size === 0 ? null : this.#received.subarray(0, size);
  }

  send(socket, data) {
    const bytes = typeof data === 'string' ? Buffer.from(data, 'latin1') : data;
    return libc.send(this.#sockets.get(socket).fd, bytes, bytes.length, MSG_NOSIGNAL) ?? 0;
  }

  shutdown(socket) {
    libc.shutdown(this.#sockets.get(socket).fd, SHUT_WR);
    return true;
  }

  close(socket, abort) {
    const { fd } = this.#sockets.get(socket);
    if (abort) libc.setsockopt(fd, SOL_SOCKET, SO_LINGER, Int32Array.of(1, 0), 8);
    this.unwatch(socket);
    this.#sockets.delete(socket);
    libc.close(fd);
  }

  watch(socket, what, callback) {
    const state = this.#sockets.get(socket);
    if (what !== state.what) {
      const event = Buffer.alloc(EVENT_SIZE);
      event.writeUInt32LE((what & Poll.In ? EPOLLIN : 0) | (what & Poll.Out ? EPOLLOUT : 0));
      event.writeDoubleLE(socket, EVENT_SIZE - 8);
      // epoll reports a hang-up even for an empty mask, so a socket that is watched for nothing has to leave it.
      const operation = what === Poll.None ? EPOLL_CTL_DEL : state.what === Poll.None ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
      libc.epoll_ctl(this.#epoll, operation, state.fd, event);
    }
    Object.assign(state, { what, callback });
  }

  unwatch(socket) {
    if (this.#sockets.has(socket)) this.watch(socket, Poll.None, undefined);
  }
}
