import type { SecureContext, SecureContextOptions, SecureVersion } from 'node:tls';
import { Code, type TlsOptions, type TlsVersion } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../collections/bounded-map.js';
import { authoritiesOf, defaultAuthorities, usesDefaultAuthorities } from './authorities.js';
import { isPath, readCertificate, toPem } from './certificate-source.js';
import { clientIdentity } from './identity.js';
import { settingError } from './tls-errors.js';

/** How long a context that was built from files is kept, and so how soon a renewed certificate is noticed. */
const FILES_FRESH_MS = 60_000;
/** OpenSSL 3 speaks nothing older than TLS 1.2 unless its security level is lowered too. */
const OLDEST_CIPHERS = 'DEFAULT:@SECLEVEL=0';

/** What is built from one set of options. */
export interface Context {
  readonly secureContext: SecureContext;
  /** Whether we lowered OpenSSL's security level, so that it accepts weak certificates. */
  readonly lowered: boolean;
  /** A digest of Node's authorities at the time, if it uses them. It is the same on every thread. */
  readonly defaults: string | undefined;
  /** A digest of the certificates and lists, if any came from files. */
  readonly files: string | undefined;
  readonly builtAt: number;
}

/** Some of a context's settings, and how to report that OpenSSL refuses them. */
type SettingGroup = [settings: SecureContextOptions, code: Code, what: string];

const contexts = new BoundedMap<string, Context>(64);
let digested: { authorities?: readonly string[]; digest?: string } = {};

/** Building a context costs milliseconds, so there is one for each set of options. */
export function contextFor(options: TlsOptions, key: string): Context {
  const defaults = usesDefaultAuthorities(options) ? digestOfDefaults() : undefined;
  let context = contexts.get(key);
  if (!context || isStale(context) || context.defaults !== defaults) {
    contexts.set(key, (context = build(options, defaults)));
  }
  return context;
}

/** The wall clock counts the time that a machine sleeps, but may also be set back. */
function isStale({ files, builtAt }: Context): boolean {
  return files !== undefined && Math.abs(Date.now() - builtAt) >= FILES_FRESH_MS;
}

function build(options: TlsOptions, defaults: string | undefined): Context {
  const protocol = protocolSettings(options);
  const { own, added } = authoritiesOf(options);
  const crl = revocations(options);
  const client = clientIdentity(options);
  // OpenSSL cannot check an authority against a revocation list unless the chain goes on to its issuer.
  const allowPartialTrustChain = !crl && (own !== undefined || added.length > 0);
  const secureContext = createFrom([
    [protocol, Code.SslCipher, 'the ciphers or curves'],
    [{ ca: own, allowPartialTrustChain }, Code.SslCaCertBadFile, 'the CA certificates'],
    [{ crl }, Code.SslCrlBadFile, 'the revocation list'],
    [client, Code.SslCertProblem, 'the client certificate or its key'],
  ]);
  // Node has no option that adds to its authorities, and cannot list those of `--use-openssl-ca`.
  for (const pem of added) (secureContext.context as { addCACert(pem: string): void }).addCACert(pem);
  const usesFiles = [options.ca, options.extraCa, options.crl, options.cert, options.key].flat().some(isPath);
  return {
    secureContext,
    lowered: protocol.ciphers !== options.ciphers && protocol.ciphers?.endsWith(OLDEST_CIPHERS) === true,
    defaults,
    files: usesFiles ? digestOf([own, added, crl, client.cert]) : undefined,
    builtAt: Date.now(),
  };
}

function digestOfDefaults(): string | undefined {
  const authorities = defaultAuthorities();
  if (authorities !== digested.authorities) digested = { authorities, digest: digestOf(authorities) };
  return digested.digest;
}

function digestOf(contents: unknown): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', JSON.stringify(contents));
}

function createFrom(groups: SettingGroup[]): SecureContext {
  const { createSecureContext } = process.getBuiltinModule('node:tls');
  try {
    return createSecureContext(Object.assign({}, ...groups.map(([settings]) => settings)));
  } catch (error) {
    // OpenSSL does not say which setting it refused. Try each alone.
    for (const [settings, code, what] of groups) {
      try {
        createSecureContext(settings);
      } catch (cause) {
        throw settingError(cause, code, what);
      }
    }
    throw error;
  }
}

function protocolSettings(options: TlsOptions): SecureContextOptions {
  const { minVersion, maxVersion = '1.3', ciphers, curves, legacyRenegotiation } = options;
  const oldest = minVersion ?? (maxVersion < '1.2' ? maxVersion : '1.2');
  if (oldest > maxVersion) throw new TransferError(Code.SslConnectError, 'tls.minVersion is above tls.maxVersion');
  return {
    minVersion: versionName(oldest),
    maxVersion: versionName(maxVersion),
    ciphers: withOlderCiphers(ciphers, oldest),
    ecdhCurve: curves,
    secureOptions: legacyRenegotiation
      ? process.getBuiltinModule('node:crypto').constants.SSL_OP_LEGACY_SERVER_CONNECT
      : undefined,
  };
}

/** Node takes a list that names ciphers only for TLS 1.3 as a wish to speak nothing older. */
function withOlderCiphers(ciphers: string | undefined, oldest: TlsVersion): string | undefined {
  const isNewer = (name: string): boolean => /^!?TLS_/.test(name);
  const names = ciphers ? ciphers.split(':') : [];
  if (!names.every(isNewer)) return ciphers;
  if (oldest < '1.2') return [...names, OLDEST_CIPHERS].join(':');
  if (names.length === 0) return undefined;
  const usual = process.getBuiltinModule('node:tls').DEFAULT_CIPHERS.split(':');
  return [...names, ...usual.filter((name) => !isNewer(name))].join(':');
}

function versionName(version: TlsVersion): SecureVersion {
  return version === '1.0' ? 'TLSv1' : `TLSv${version}`;
}

function revocations({ crl }: TlsOptions): string[] | undefined {
  if (crl === undefined) return undefined;
  const text = toPem(readCertificate(crl, 'the revocation list', Code.SslCrlBadFile), 'X509 CRL');
  // Node reads only the first list of a string.
  return text.match(/-----BEGIN X509 CRL-----[^-]*-----END X509 CRL-----/g) ?? [text || 'empty'];
}
