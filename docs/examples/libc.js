// The few Linux system calls that the examples need, through koffi.
import { constants } from 'node:os';
import koffi from 'koffi';

const library = koffi.load('libc.so.6');

export const AF_UNIX = 1;
export const AF_INET = 2;
export const AF_INET6 = 10;
export const [NONBLOCK, CLOEXEC] = [0x800, 0x80000];
export const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD] = [1, 2, 3];
export const [EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP] = [1, 4, 8, 16];
/** struct epoll_event is packed on x86-64 only. Its last 8 bytes are the caller's. */
export const EVENT_SIZE = process.arch === 'x64' ? 12 : 16;

export function systemError(call, errno) {
  const code = Object.keys(constants.errno).find((name) => constants.errno[name] === errno);
  return Object.assign(new Error(`${call} ${code}`), { code });
}

/** A function that throws as Node's do, but gives `undefined` for the errors that only mean "not yet". */
function declare(prototype, ...notYet) {
  const call = library.func(prototype);
  return (...parameters) => {
    const result = call(...parameters);
    if (result >= 0) return result;
    const error = systemError(call.info.name, koffi.errno());
    if (notYet.includes(error.code)) return undefined;
    throw error;
  };
}

export const libc = {
  socket: declare('int socket(int family, int type, int protocol)'),
  bind: declare('int bind(int fd, void *address, int size)'),
  connect: declare('int connect(int fd, void *address, int size)', 'EINPROGRESS'),
  getsockname: declare('int getsockname(int fd, void *address, void *size)'),
  getpeername: declare('int getpeername(int fd, void *address, void *size)', 'ENOTCONN'),
  getsockopt: declare('int getsockopt(int fd, int level, int name, void *value, void *size)'),
  setsockopt: declare('int setsockopt(int fd, int level, int name, void *value, int size)'),
  recv: declare('long recv(int fd, void *buffer, size_t size, int flags)', 'EAGAIN'),
  send: declare('long send(int fd, void *buffer, size_t size, int flags)', 'EAGAIN'),
  shutdown: declare('int shutdown(int fd, int how)'),
  read: declare('long read(int fd, void *buffer, size_t size)', 'EAGAIN'),
  eventfd: declare('int eventfd(uint count, int flags)'),
  timerfd_create: declare('int timerfd_create(int clock, int flags)'),
  timerfd_settime: declare('int timerfd_settime(int fd, int flags, void *times, void *oldTimes)'),
  close: declare('int close(int fd)'),
  inet_pton: declare('int inet_pton(int family, const char *text, void *bytes)'),
  inet_ntop: library.func('const char *inet_ntop(int family, void *bytes, void *text, int size)'),
  epoll_create1: declare('int epoll_create1(int flags)'),
  epoll_ctl: declare('int epoll_ctl(int epoll, int operation, int fd, void *event)'),
  epoll_wait: declare('int epoll_wait(int epoll, void *events, int count, int timeout)', 'EINTR'),
};

/** A `struct sockaddr`, on a little-endian machine. */
export function encodeAddress(family, { ip, port }) {
  const bytes = Buffer.alloc(family === AF_UNIX ? 2 + Buffer.byteLength(ip) : 28);
  bytes.writeUInt16LE(family);
  if (family === AF_UNIX) {
    bytes.write(ip, 2);
    return bytes;
  }
  bytes.writeUInt16BE(port, 2);
  if (!libc.inet_pton(family, ip, bytes.subarray(family === AF_INET ? 4 : 8))) {
    throw systemError('inet_pton', constants.errno.EINVAL);
  }
  return bytes;
}

export function decodeAddress(bytes) {
  const family = bytes.readUInt16LE();
  if (family === AF_UNIX) return { ip: '', port: 0 };
  const text = Buffer.alloc(46);
  const ip = libc.inet_ntop(family, bytes.subarray(family === AF_INET ? 4 : 8), text, text.length);
  return { ip, port: bytes.readUInt16BE(2) };
}
