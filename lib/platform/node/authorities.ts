import { Code, type Certificate, type TlsOptions } from '../../../include-types/index.js';
import { orUndefined, TransferError } from '../../errors/transfer-error.js';
import { systemPath } from '../../files/system-path.js';
import { textOf } from '../../wire/byte-text.js';
import { certificatesIn, isPath, readCertificate, toPem } from './certificate-source.js';

/** Where the families of Linux and BSD keep their authorities. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** Node reads the variable as it starts. */
const { NODE_EXTRA_CA_CERTS } = process.env;

/** Whom a context trusts, as PEM. */
interface Authorities {
  /** In place of Node's. */
  readonly own: string[] | undefined;
  /** Beside `own`, or beside Node's. */
  readonly added: string[];
}

/** Since Node 22.15. */
interface CertificateStores {
  getCACertificates?(store: 'default' | 'system'): string[];
}

const stores = (): CertificateStores => process.getBuiltinModule('node:tls') as CertificateStores;

export function usesDefaultAuthorities({ ca, verify }: TlsOptions): boolean {
  return ca === undefined && verify !== false;
}

/** Stays the same value until `tls.setDefaultCACertificates` is called. */
export function defaultAuthorities(): readonly string[] | undefined {
  return stores().getCACertificates?.('default');
}

export function authoritiesOf({ ca, extraCa, systemCa, crl, verify }: TlsOptions): Authorities {
  if (verify === false) return { own: [], added: [] };
  const own = ca === undefined ? undefined : requireAuthorities([ca].flat());
  const extras = [extraCa ?? []].flat();
  const added = [...(extras.length > 0 ? requireAuthorities(extras) : []), ...(systemCa ? systemAuthorities() : [])];
  // To add an authority or a revocation list Node copies its store, and older releases leave the extra ones behind.
  const losesExtras = !own && (added.length > 0 || crl !== undefined) && !stores().getCACertificates;
  if (losesExtras && NODE_EXTRA_CA_CERTS) added.push(...readIfPossible(NODE_EXTRA_CA_CERTS));
  return { own, added };
}

function systemAuthorities(): string[] {
  const known = stores().getCACertificates?.('system');
  if (known) return known;
  if (process.platform === 'darwin' || process.platform === 'win32') {
    throw new TransferError(Code.NotBuiltIn, 'on macOS and Windows, tls.systemCa needs Node 22.15 or later');
  }
  const { SSL_CERT_FILE, SSL_CERT_DIR } = process.env;
  const bundle = SSL_CERT_FILE || SYSTEM_BUNDLES.find(process.getBuiltinModule('node:fs').existsSync);
  return [bundle, ...(SSL_CERT_DIR?.split(':') ?? [])].flatMap((path) => (path ? readIfPossible(path) : []));
}

function requireAuthorities(sources: Certificate[]): string[] {
  const found = sources.flatMap(readAuthorities);
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  if (found.some((pem) => orUndefined(() => new X509Certificate(pem)))) return found;
  throw new TransferError(Code.SslCaCertBadFile, 'there is no certificate in what was given as the CA');
}

/** Gives the certificates of a file or a directory one by one, since Node drops in silence all that follows a damaged certificate. */
function readAuthorities(source: Certificate): string[] {
  const { readdirSync, statSync } = process.getBuiltinModule('node:fs');
  const names = isPath(source) ? orUndefined(() => readdirSync(systemPath(source), 'buffer')) : undefined;
  if (!names) {
    return certificatesIn(toPem(readCertificate(source, 'the CA certificate', Code.SslCaCertBadFile), 'CERTIFICATE'));
  }
  // A directory may hold other things too, such as a key that only its owner can read.
  const paths = names.map((name) => `${source as string}/${textOf(name)}`);
  return paths.filter((path) => orUndefined(() => statSync(systemPath(path)).isFile())).flatMap(readIfPossible);
}

function readIfPossible(path: string): string[] {
  return orUndefined(() => readAuthorities(path)) ?? [];
}
