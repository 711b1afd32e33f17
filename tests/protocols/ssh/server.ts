import { generateKeyPairSync } from 'node:crypto';
import { Multi } from 'hawser';
import ssh2 from 'ssh2';
import { scratchFolder } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';

process.env.HOME = scratchFolder();
delete process.env.SSH_AUTH_SOCK;
// The server's timer would keep the process alive.
ssh2.Server.KEEPALIVE_CLIENT_INTERVAL = 0;

/** A new key, as `{ pem, publicKey, blob, object }`. `publicKey` is as in known_hosts. */
export function newKey() {
  const object = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  const pem = object.export({ format: 'pem', type: 'sec1' });
  const parsed = ssh2.utils.parseKey(pem);
  const blob = parsed.getPublicSSH();
  return { pem, object, blob, publicKey: `${parsed.type} ${blob.toString('base64')}` };
}

export const hostKey = newKey();

function byPassword(attempt) {
  if (attempt.method === 'password' && attempt.password === 'secret') attempt.accept();
  else attempt.reject(['password']);
}

/**
 * Starts `ssh2`'s server. `handlers` listen on each session: `sftp`, `subsystem` or `exec`, given the accepted stream.
 * `get(scheme, path, options)` trusts the server and knows its password. `attempts` has each method that was tried.
 */
export async function sshServer(handlers, { authenticate = byPassword } = {}) {
  const attempts = [];
  const ssh = new ssh2.Server({ hostKeys: [hostKey.pem] }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (attempt) => {
      attempts.push(attempt.method);
      authenticate(attempt);
    });
    client.on('session', (acceptSession) => {
      const session = acceptSession();
      for (const [event, handle] of Object.entries(handlers)) {
        session.on(event, (accept, _reject, details) => handle(accept(), { ...details, client }));
      }
    });
  });
  const listener = await tcpServer((socket) => ssh.injectSocket(socket.setNoDelay(true)));
  const multi = new Multi();
  const get = (scheme, path, { ssh: sshOptions, ...options } = {}) =>
    multi.transfer(`${scheme}://127.0.0.1:${listener.port}${path}`, {
      auth: { user: 'me', password: 'secret' },
      ssh: { knownHosts: Buffer.from(`127.0.0.1 ${hostKey.publicKey}`), ...sshOptions },
      ...options,
    });
  return { ...listener, multi, attempts, get };
}

/**
 * An SFTP server with `files` in memory, by path, and its home at /home. Each of `changes` takes over a request: it is
 * called with the stream, the usual handler and the request's fields.
 */
export function sftpWith(files, changes = {}) {
  return (stream) => {
    const describe = (id, path) =>
      path in files ? stream.attrs(id, { size: files[path].length }) : stream.status(id, 2, 'No such file');
    const usual = {
      REALPATH: (id) => stream.name(id, [{ filename: '/home', longname: '', attrs: {} }]),
      OPEN(id, path, flags) {
        const { CREAT, TRUNC } = ssh2.utils.sftp.OPEN_MODE;
        if (flags & TRUNC || (flags & CREAT && !(path in files))) files[path] = Buffer.alloc(0);
        return path in files ? stream.handle(id, Buffer.from(path)) : stream.status(id, 2, 'No such file');
      },
      STAT: describe,
      FSTAT: describe,
      READ: (id, path, offset, size) =>
        offset < files[path].length
          ? stream.data(id, files[path].subarray(offset, offset + size))
          : stream.status(id, 1),
      WRITE(id, path, offset, bytes) {
        files[path] = Buffer.concat([files[path]], Math.max(files[path].length, offset + bytes.length));
        bytes.copy(files[path], offset);
        stream.status(id, 0);
      },
      CLOSE: (id) => stream.status(id, 0),
    };
    for (const request of new Set([...Object.keys(usual), ...Object.keys(changes)])) {
      stream.on(request, changes[request]?.bind(undefined, stream, usual[request]) ?? usual[request]);
    }
  };
}

/** A program that writes these pieces, whatever it hears, and ends. */
export function reciting(pieces) {
  return (stream) => {
    for (const piece of pieces()) stream.write(Buffer.from(piece, 'latin1'));
    stream.resume().end();
  };
}
