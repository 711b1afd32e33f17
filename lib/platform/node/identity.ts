import type { SecureContextOptions } from 'node:tls';
import { Code, type TlsOptions } from '../../../include-types/index.js';
import { orUndefined, TransferError } from '../../errors/transfer-error.js';
import { readCertificate, toPem } from './certificate-source.js';
import { isPkcs12, openPkcs12 } from './pkcs12.js';
import { settingError } from './tls-errors.js';

/** The client's certificate and key, in the forms that Node takes. */
export function clientIdentity({ cert, key, passphrase = '' }: TlsOptions): SecureContextOptions {
  if (cert === undefined && key === undefined) return {};
  if (cert === undefined) throw problem('tls.key is of no use without tls.cert');
  const certificate = readCertificate(cert, 'the client certificate', Code.SslCertProblem);
  if (typeof certificate !== 'string' && isPkcs12(certificate)) return fromPkcs12(certificate, passphrase);
  const secret = key === undefined ? certificate : readCertificate(key, 'the private key', Code.SslCertProblem);
  if (!certificate.length || !secret.length) throw problem('the client certificate or its key is empty');
  const pair = { cert: toPem(certificate, 'CERTIFICATE'), key: keyAsPem(secret), passphrase };
  if (!pair.key.includes('PRIVATE KEY-----')) throw problem('there is no private key for the client certificate');
  checkPair(pair);
  return pair;
}

/** Catches only what OpenSSL would miss or misname. Building the context reports the rest. */
function checkPair({ cert, key, passphrase }: Record<'cert' | 'key' | 'passphrase', string>): void {
  const { createPrivateKey, X509Certificate } = process.getBuiltinModule('node:crypto');
  const secret = orUndefined(() => createPrivateKey({ key, passphrase }));
  // A wrong passphrase now and then gives valid padding, and OpenSSL then blames the format.
  if (!secret && /ENCRYPTED(?: PRIVATE KEY-|\s)/.test(key)) {
    throw problem('the passphrase is wrong or missing, or the private key is in a form that Node cannot read');
  }
  // OpenSSL takes a key of another algorithm without a word, and then sends no certificate.
  if (secret && orUndefined(() => new X509Certificate(cert).checkPrivateKey(secret)) === false) {
    throw problem("the private key is not the certificate's");
  }
}

function fromPkcs12(file: Buffer, passphrase: string): SecureContextOptions {
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  try {
    const { key: secret, certificates } = openPkcs12(file, passphrase);
    const key = secret!.export({ type: 'pkcs8', format: 'pem' });
    const own = certificates.find((der) => new X509Certificate(der).checkPrivateKey(secret!))!;
    const chain = [own, ...certificates.filter((der) => der !== own)];
    return { key, cert: chain.map((der) => toPem(der, 'CERTIFICATE')).join('') };
  } catch (error) {
    throw settingError(error, Code.SslCertProblem, 'the PKCS #12 file');
  }
}

function keyAsPem(key: string | Buffer): string {
  if (typeof key === 'string') return key;
  const { createPrivateKey } = process.getBuiltinModule('node:crypto');
  const guesses = ['PRIVATE KEY', 'RSA PRIVATE KEY', 'EC PRIVATE KEY'].map((label) => toPem(key, label));
  return guesses.find((pem) => orUndefined(() => createPrivateKey(pem))) ?? toPem(key, 'ENCRYPTED PRIVATE KEY');
}

function problem(message: string): TransferError {
  return new TransferError(Code.SslCertProblem, message);
}
