import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './scratch.js';

/** A new key and certificate, as PEM text (`key`, `cert`) and as files. Without an `issuer` it signs itself. */
export function issue({
  name = 'localhost',
  names = 'DNS:localhost,IP:127.0.0.1,IP:::1',
  issuer,
  authority,
  rsa,
} = {}) {
  const folder = scratchFolder();
  const [keyPath, certPath] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = `req -x509 -newkey ${rsa ? 'rsa:2048' : 'ec -pkeyopt ec_paramgen_curve:P-256'} -nodes -days 2`.split(
    ' ',
  );
  request.push('-subj', `/CN=${name}`, '-keyout', keyPath, '-out', certPath);
  if (!authority) request.push('-addext', `subjectAltName=${names}`, '-addext', 'basicConstraints=CA:FALSE');
  if (issuer) request.push('-CA', issuer.certPath, '-CAkey', issuer.keyPath);
  execFileSync('openssl', request, { stdio: 'pipe' });
  return { keyPath, certPath, key: readFileSync(keyPath, 'utf8'), cert: readFileSync(certPath, 'utf8') };
}

let usual;

/** An `authority`, and a `server` certificate from it for localhost, 127.0.0.1 and ::1. Made once a process. */
export function certificates() {
  if (!usual) {
    const authority = issue({ name: 'Test authority', authority: true });
    usual = { authority, server: issue({ issuer: authority }) };
  }
  return usual;
}
