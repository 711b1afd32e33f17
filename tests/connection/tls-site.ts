import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { Multi } from 'hawser';
import { certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { listen } from '../support/servers.js';

export const { authority, server: leaf } = certificates();

/**
 * An HTTPS server that answers with the name on the client's certificate. `get(tls, options, host)` makes a transfer
 * that trusts the test authority, on a new connection. `names` gets the SNI of each request.
 */
export async function tlsSite(settings = {}, listening = {}) {
  const names = [];
  const answer = ({ socket }, response) => {
    names.push(socket.servername);
    response.end(socket.getPeerCertificate().subject?.CN);
  };
  const server = createServer({ key: leaf.key, cert: leaf.cert, ...settings }, answer);
  const { port } = await listen(server, listening);
  const multi = new Multi();
  const get = (tls = {}, options = {}, host = '127.0.0.1') =>
    multi.transfer(`https://${host}:${port}/`, { tls: { ca: authority.cert, ...tls }, forbidReuse: true, ...options });
  return { port, names, get };
}

/** Runs an `openssl` command that takes `-out`. Gives what it wrote, as a path and as bytes. */
export function openssl(command, ...args) {
  const path = join(scratchFolder(), 'out');
  execFileSync('openssl', [...command.split(' '), ...args, '-out', path], { stdio: 'pipe' });
  return { path, bytes: readFileSync(path) };
}

export const derOf = ({ certPath }) => openssl('x509 -outform DER -in', certPath);
