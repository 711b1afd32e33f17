import type { SocketConnectOpts } from 'node:net';
import type { ConnectRequest } from '../../../include-types/index.js';
import { familyOf } from '../../url/ip.js';
import { SecurableEndpoint } from './secure-stream.js';
import { localIp } from './system.js';

/** The size of `sun_path`. */
const SOCKET_PATH_BYTES = process.platform === 'win32' ? Infinity : process.platform === 'linux' ? 108 : 104;

/** Starts to connect a TCP or Unix socket. */
export function openStream(request: ConnectRequest): SecurableEndpoint {
  const where = placeOf(request);
  const endpoint =
    request.tls && !request.tls.removable
      ? SecurableEndpoint.connectSecurely(where, request.tls)
      : new SecurableEndpoint((onread) => {
          const settings = { onread, allowHalfOpen: true };
          return new (process.getBuiltinModule('node:net').Socket)(settings).connect(where);
        });
  if (!request.unix && request.noDelay !== false) {
    const socket = endpoint.handle();
    // Ahead of the first write. Any sooner, and both libuv and Node would make the system call.
    socket.prependListener('connect', () => socket.setNoDelay(true));
  }
  return endpoint;
}

function placeOf({ to, unix, localAddress, localPort }: ConnectRequest): SocketConnectOpts {
  if (unix) return { path: socketPath(to.ip) };
  const from = localAddress === undefined ? undefined : localIp(localAddress, familyOf(to.ip));
  return { host: to.ip, port: to.port, localAddress: from, localPort };
}

/** libuv may cut a path short, and connect to whichever socket has that name. */
function socketPath(path: string): string {
  if (path.indexOf('\0') > 0) throw Object.assign(new Error('the path contains a NUL'), { code: 'EINVAL' });
  if (Buffer.byteLength(path) < SOCKET_PATH_BYTES + (path.startsWith('\0') ? 1 : 0)) return path;
  const message = `the path is too long for a socket, which takes ${SOCKET_PATH_BYTES - 1} bytes`;
  throw Object.assign(new Error(message), { code: 'ENAMETOOLONG' });
}
