import type { KeyObject } from 'node:crypto';
import { Code, type Certificate } from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { readCertificate, toPem } from './certificate-source.js';

const HASH_PREFIX = 'sha256//';
const PUBLIC_KEY = /-----BEGIN PUBLIC KEY-----[^-]*-----END PUBLIC KEY-----/;

/** Throws unless the certificate, in DER, holds the pinned key. */
export function checkPin(pinned: Certificate, certificate: Buffer | undefined): void {
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  const actual = certificate && hashOf(new X509Certificate(certificate).publicKey);
  if (actual !== undefined && pinsOf(pinned).includes(actual)) return;
  const message = `the server's public key is ${actual ?? 'unknown'}, which is not the pinned one`;
  throw new TransferError(Code.SslPinnedPublicKeyMismatch, message);
}

function pinsOf(pinned: Certificate): string[] {
  if (typeof pinned === 'string' && pinned.startsWith(HASH_PREFIX)) return pinned.split(';');
  const content = readCertificate(pinned, 'the pinned public key', Code.SslPinnedPublicKeyMismatch);
  try {
    // Node would also derive a key from a certificate or a private key, which libcurl does not take for a pin.
    const [pem] = PUBLIC_KEY.exec(toPem(content, 'PUBLIC KEY')) ?? [];
    if (pem === undefined) throw new Error('it has no PUBLIC KEY block');
    return [hashOf(process.getBuiltinModule('node:crypto').createPublicKey(pem))];
  } catch (error) {
    throw asTransferError(error, Code.SslPinnedPublicKeyMismatch, 'the pinned public key is unusable');
  }
}

function hashOf(key: KeyObject): string {
  const der = key.export({ type: 'spki', format: 'der' });
  return HASH_PREFIX + process.getBuiltinModule('node:crypto').hash('sha256', der, 'base64');
}
