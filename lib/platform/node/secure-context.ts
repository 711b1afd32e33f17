import type { SecureContext, SecureContextOptions, SecureVersion } from 'node:tls';
import { Code, type Certificate, type TlsOptions, type TlsVersion } from '../../../include-types/index.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../wire/bounded-map.js';
import { isPath, readCertificate, succeeds, toPem } from './certificate-source.js';
import { identity } from './identity.js';
import { reasonOf } from './tls-errors.js';
import { now } from './timers.js';

/** How long a context that was built from files is kept, and so how soon a renewed certificate is noticed. */
const FILES_FRESH_MS = 60_000;

const CERTIFICATES = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----[^-]*-----END [A-Z0-9 ]*CERTIFICATE-----/g;

const contexts = new BoundedMap<string, { context: SecureContext; expires: number }>(64);

/** Building a context costs milliseconds, so there is one for each set of options. */
export function secureContextFor(options: TlsOptions, key: string): SecureContext {
  const kept = contexts.get(key);
  if (kept && kept.expires > now()) return kept.context;
  const context = build(options);
  const usesFiles = [options.ca, options.crl, options.cert, options.key].flat().some(isPath);
  contexts.set(key, { context, expires: usesFiles ? now() + FILES_FRESH_MS : Infinity });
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
  if (oldest > maxVersion) throw new TransferError(Code.SslConnectError, 'tls.minVersion is above tls.maxVersion');
  const versions = { minVersion: versionName(oldest), maxVersion: versionName(maxVersion) };
  return { ...versions, ciphers: withOlderCiphers(ciphers, oldest), ecdhCurve: curves };
}

/** Node takes a list that names ciphers only for TLS 1.3 as a wish to speak nothing older. */
function withOlderCiphers(ciphers: string | undefined, oldest: TlsVersion): string | undefined {
  const isNewer = (name: string): boolean => /^!?TLS_/.test(name);
  const names = ciphers ? ciphers.split(':') : [];
  if (!names.every(isNewer)) return ciphers;
  // OpenSSL 3 speaks nothing older than TLS 1.2 unless its security level is lowered too.
  if (oldest < '1.2') return [...names, 'DEFAULT:@SECLEVEL=0'].join(':');
  if (names.length === 0) return undefined;
  const usual = process.getBuiltinModule('node:tls').DEFAULT_CIPHERS.split(':');
  return [...names, ...usual.filter((name) => !isNewer(name))].join(':');
}

function versionName(version: TlsVersion): SecureVersion {
  return version === '1.0' ? 'TLSv1' : `TLSv${version}`;
}

function authorities({ ca, verify }: TlsOptions): string[] | undefined {
  if (verify === false) return [];
  if (ca === undefined) return undefined;
  const read = (source: Certificate): string =>
    toPem(readCertificate(source, 'the CA certificate', Code.SslCaCertBadFile), 'CERTIFICATE');
  // One by one, since Node drops in silence all that follows a damaged certificate.
  const found = [ca]
    .flat()
    .flatMap(filesOf)
    .flatMap((source) => read(source).match(CERTIFICATES) ?? []);
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  if (found.some((pem) => succeeds(() => new X509Certificate(pem)))) return found;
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
