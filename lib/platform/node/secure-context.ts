import type { SecureContext, SecureContextOptions, SecureVersion } from 'node:tls';
import { Code, type Certificate, type TlsOptions, type TlsVersion } from '../../../include-types/index.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../wire/bounded-map.js';
import { isPath, readCertificate, toPem } from './certificate-source.js';
import { reasonOf } from './tls-errors.js';

/** How long a context that was built from files is kept, and so how soon a renewed certificate is noticed. */
const FILES_FRESH_MS = 60_000;

const contexts = new BoundedMap<string, { context: SecureContext; expires: number }>(64);

/** Building a context costs milliseconds, so there is one for each set of options. */
export function secureContextFor(options: TlsOptions, key: string): SecureContext {
  const now = performance.now();
  const kept = contexts.get(key);
  if (kept && kept.expires > now) return kept.context;
  const context = build(options);
  const usesFiles = [options.ca, options.crl, options.cert, options.key].flat().some(isPath);
  contexts.set(key, { context, expires: usesFiles ? now + FILES_FRESH_MS : Infinity });
  return context;
}

function build(options: TlsOptions): SecureContext {
  const { createSecureContext } = process.getBuiltinModule('node:tls');
  const parts: [settings: SecureContextOptions, code: Code, what: string][] = [
    [protocolSettings(options), Code.SslCipher, 'the ciphers or curves'],
    [{ ca: authorities(options) }, Code.SslCaCertBadFile, 'the CA certificates'],
    [{ crl: revocations(options) }, Code.SslCrlBadFile, 'the revocation list'],
    [identity(options), Code.SslCertProblem, 'the client certificate or its key'],
  ];
  try {
    return createSecureContext(Object.assign({}, ...parts.map(([settings]) => settings)));
  } catch (error) {
    // OpenSSL does not say which setting it balked at. Try each alone.
    for (const [settings, code, what] of parts) {
      try {
        createSecureContext(settings);
      } catch (cause) {
        const locked = /BAD_DECRYPT|INTERRUPTED/.test(systemCode(cause) ?? '') || /mac verify/.test(reasonOf(cause));
        const reason = locked ? 'the passphrase is wrong or missing' : reasonOf(cause);
        throw new TransferError(code, `${what} cannot be used: ${reason}`, { cause });
      }
    }
    throw error;
  }
}

function protocolSettings({ minVersion, maxVersion = '1.3', ciphers, curves }: TlsOptions): SecureContextOptions {
  const oldest = minVersion ?? (maxVersion < '1.2' ? maxVersion : '1.2');
  // OpenSSL 3 speaks nothing older than TLS 1.2 unless its security level is lowered too.
  if (oldest < '1.2') ciphers ??= 'DEFAULT:@SECLEVEL=0';
  return { minVersion: versionName(oldest), maxVersion: versionName(maxVersion), ciphers, ecdhCurve: curves };
}

function versionName(version: TlsVersion): SecureVersion {
  return version === '1.0' ? 'TLSv1' : `TLSv${version}`;
}

function authorities({ ca, verify }: TlsOptions): string[] | undefined {
  if (verify === false) return [];
  if (ca === undefined) return undefined;
  const read = (source: Certificate): string =>
    toPem(readCertificate(source, 'the CA certificate', Code.SslCaCertBadFile), 'CERTIFICATE');
  const found = [ca].flat().flatMap(filesOf).map(read);
  if (found.some((text) => /-----BEGIN [A-Z0-9 ]*CERTIFICATE/.test(text))) return found;
  throw new TransferError(Code.SslCaCertBadFile, 'there is no certificate in what was given as the CA');
}

/** The files in a directory, or else the source itself. */
function filesOf(source: Certificate): Certificate[] {
  const { readdirSync, statSync } = process.getBuiltinModule('node:fs');
  if (!isPath(source) || !statSync(source, { throwIfNoEntry: false })?.isDirectory()) return [source];
  const paths = readdirSync(source).map((name) => `${source}/${name}`);
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

function revocations({ crl }: TlsOptions): string[] | undefined {
  if (crl === undefined) return undefined;
  const text = toPem(readCertificate(crl, 'the revocation list', Code.SslCrlBadFile), 'X509 CRL');
  // Node reads only the first list of a string.
  return text.match(/-----BEGIN X509 CRL-----[^-]*-----END X509 CRL-----/g) ?? [text || 'empty'];
}

function identity({ cert, key, passphrase = '' }: TlsOptions): SecureContextOptions {
  if (cert === undefined) return {};
  const certificate = readCertificate(cert, 'the client certificate', Code.SslCertProblem);
  if (typeof certificate !== 'string' && isPkcs12(certificate)) return { pfx: certificate, passphrase };
  const secret = key === undefined ? certificate : readCertificate(key, 'the private key', Code.SslCertProblem);
  if (!certificate.length || !secret.length) {
    throw new TransferError(Code.SslCertProblem, 'the client certificate or its key is empty');
  }
  return { cert: toPem(certificate, 'CERTIFICATE'), key: keyAsPem(secret), passphrase };
}

/** A PKCS #12 file is a sequence that starts with the integer 3; a certificate starts with another sequence. */
function isPkcs12(der: Buffer): boolean {
  const content = der[1] & 0x80 ? 2 + (der[1] & 0x7f) : 2;
  return der[content] === 0x02;
}

function keyAsPem(key: string | Buffer): string {
  if (typeof key === 'string') return key;
  const { createPrivateKey } = process.getBuiltinModule('node:crypto');
  const readable = (pem: string): boolean => {
    try {
      return Boolean(createPrivateKey(pem));
    } catch {
      return false;
    }
  };
  const guesses = ['PRIVATE KEY', 'RSA PRIVATE KEY', 'EC PRIVATE KEY'].map((label) => toPem(key, label));
  return guesses.find(readable) ?? toPem(key, 'ENCRYPTED PRIVATE KEY');
}
