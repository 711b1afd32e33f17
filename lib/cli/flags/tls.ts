import type { TlsOptions, TlsVersion } from '../../index.js';
import { choice, filled } from '../arguments/values.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { statusOf } from '../system/files.js';
import { action, toggle, valued, type Flag, type FlagGroup } from './flag.js';

const VERSIONS: readonly TlsVersion[] = ['1.0', '1.1', '1.2', '1.3'];
/** libcurl's `CURLE_SSL_ENGINE_NOTFOUND`, which the library has no use for. */
const ENGINE_NOT_FOUND = 53;

export const tlsFlags: FlagGroup = {
  category: 'tls',
  title: 'TLS',
  flags: [
    ...peerFlags('tls'),
    ...VERSIONS.map((minVersion) =>
      action(
        `${minVersion === '1.0' ? '-1, --tlsv1, ' : ''}--tlsv${minVersion}`,
        `Use TLS ${minVersion} or later`,
        (operation) => operation.merge('tls', { minVersion }),
      ),
    ),
    valued('--tls-max <version>', 'The newest TLS version to use', (text, operation) => {
      operation.merge('tls', { maxVersion: text === 'default' ? undefined : choice(text, VERSIONS) });
    }),
    valued('--curves <list>', 'The key exchange groups to offer', (text, operation) => {
      operation.merge('tls', { curves: filled(text) });
    }),
    toggle('--no-alpn', 'Offer no protocol by ALPN', (alpn, operation) => operation.merge('tls', { alpn })),
    toggle('--no-sessionid', 'Resume no TLS session', (on, operation) => operation.merge('tls', { sessionReuse: on })),
    toggle('--ssl, --ftp-ssl', 'Try to upgrade FTP, mail and LDAP to TLS', (on, { options }) => {
      if (options.startTls !== 'require') options.startTls = on ? 'try' : undefined;
    }),
    toggle('--ssl-reqd, --ftp-ssl-reqd', 'Upgrade FTP, mail and LDAP to TLS, or fail', (on, { options }) => {
      options.startTls = on ? 'require' : undefined;
    }),
    toggle('--ssl-no-revoke, --ssl-revoke-best-effort', 'Skip revocation checks, as hawser always does', () => {}),
    valued('--engine <name>', 'Fails: hawser has no OpenSSL engines', (text) => {
      throw new Failure(`there is no crypto engine "${text}": hawser has none`, ENGINE_NOT_FOUND);
    }),
  ],

  settle(operation: Operation): void {
    const { ca, verify, minVersion, maxVersion } = operation.options.tls ?? {};
    if (minVersion && maxVersion && minVersion > maxVersion) {
      throw new Failure(`--tlsv${minVersion} cannot go with --tls-max ${maxVersion}`);
    }
    if (ca !== undefined || verify === false) return;
    const { CURL_CA_BUNDLE, SSL_CERT_FILE, SSL_CERT_DIR } = process.env;
    const paths = CURL_CA_BUNDLE ? [CURL_CA_BUNDLE] : [SSL_CERT_FILE, ...(SSL_CERT_DIR?.split(':') ?? [])];
    const trusted = paths.filter((path): path is string => Boolean(path));
    if (trusted.length > 0) operation.merge('tls', { ca: trusted });
  },
};

/** `--cacert`, `--cert` and the like, or for `proxyTls`, their `--proxy-` forms. */
export function peerFlags(party: 'tls' | 'proxyTls'): Flag[] {
  const own = party === 'tls';
  const usageOf = (usage: string): string => (own ? usage : usage.replace(/^(-., )?--/, '--proxy-'));
  const helpOf = (usage: string, help: string): string => (own ? help : `As ${/--\S+/.exec(usage)}, for the proxy`);
  const flag = (usage: string, help: string, read: (text: string, current: TlsOptions) => TlsOptions): Flag =>
    valued(usageOf(usage), helpOf(usage, help), (text, operation) => {
      operation.merge(party, read(filled(text), operation.options[party] ?? {}));
    });
  const insecure = '-k, --insecure';
  return [
    toggle(usageOf(insecure), helpOf(insecure, "Do not check the server's certificate"), (on, operation) => {
      operation.merge(party, { verify: !on });
    }),
    flag('--cacert <file>', 'Trust the authorities in this file', (text, tls) => trust(existing(text), tls)),
    flag('--capath <folder>', 'Trust the authorities in this folder', trust),
    flag('--crlfile <file>', 'Refuse the certificates that this list revokes', (text) => ({ crl: existing(text) })),
    flag('--pinnedpubkey <file|hashes>', 'Accept only this public key', (pinnedPublicKey) => ({ pinnedPublicKey })),
    flag('-E, --cert <file[:password]>', "The client's certificate", certificateAndPassphrase),
    flag('--cert-type <type>', 'PEM, DER or P12, which hawser can tell by itself', checkFormat),
    flag('--key <file>', "The client's private key", (key) => ({ key })),
    flag('--key-type <type>', 'PEM or DER, which hawser tells apart by itself', checkFormat),
    flag('--pass <phrase>', 'The passphrase of the private key', (passphrase) => ({ passphrase })),
    flag('--ciphers <list>', 'The ciphers to offer up to TLS 1.2', (text, tls) => replaceCiphers(text, tls, false)),
    flag('--tls13-ciphers <list>', 'The ciphers to offer in TLS 1.3', (text, tls) => replaceCiphers(text, tls, true)),
  ];
}

function existing(path: string): string {
  if (!statusOf(path)) throw new Failure(`the file ${path} does not exist`);
  return path;
}

/** A file replaces an earlier file, and a folder an earlier folder. */
function trust(path: string, { ca = [] }: TlsOptions): TlsOptions {
  const isFolder = (each: unknown): boolean => statusOf(String(each))?.isDirectory() ?? false;
  return { ca: [...[ca].flat().filter((earlier) => isFolder(earlier) !== isFolder(path)), path] };
}

function checkFormat(text: string): TlsOptions {
  choice(text, ['PEM', 'DER', 'P12']);
  return {};
}

/** A colon in the file's name is written `\:`, unless it follows a drive letter. */
function certificateAndPassphrase(text: string): TlsOptions {
  const [, path, passphrase] = /^((?:[a-z]:(?=\\))?(?:\\[\\:]|[^:])*):?(.*)$/is.exec(text) ?? [];
  const cert = path.replace(/\\([\\:])/g, '$1');
  return passphrase ? { cert, passphrase } : { cert };
}

function replaceCiphers(text: string, { ciphers }: TlsOptions, forTls13: boolean): TlsOptions {
  const kept = ciphers?.split(':').filter((name) => name.startsWith('TLS_') !== forTls13) ?? [];
  return { ciphers: [...kept, text].join(':') };
}
