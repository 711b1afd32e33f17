import { mayBeSecret } from '../../errors/secrets.js';
import { orUndefined } from '../../errors/transfer-error.js';
import type { TlsOptions, TlsVersion } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { choice, nonEmpty } from '../arguments/values.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { fs, tryStat } from '../system/files.js';
import { action, not, setterOf, toggle, valued, type Flag, type FlagGroup } from './flag.js';

const VERSIONS: readonly TlsVersion[] = ['1.0', '1.1', '1.2', '1.3'];
/** libcurl's `CURLE_SSL_ENGINE_NOTFOUND`, which the library has no use for. */
const ENGINE_NOT_FOUND = 53;

const setTls = setterOf('tls');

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
    valued('--curves <list>', 'The key exchange groups to offer', setTls('curves', nonEmpty)),
    toggle('--no-alpn', 'Offer no protocol by ALPN', setTls('alpn')),
    toggle('--no-sessionid', 'Resume no TLS session', setTls('sessionReuse')),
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

  finalize(operation): void {
    const { ca, verify, minVersion, maxVersion } = operation.options.tls ?? {};
    if (minVersion && maxVersion && minVersion > maxVersion) {
      throw new Failure(`--tlsv${minVersion} cannot go with --tls-max ${maxVersion}`);
    }
    if (ca === undefined && verify !== false) trustEnvironment(operation);
    shareCaPathWithProxy(operation);
  },
};

function trustEnvironment(operation: Operation): void {
  const { CURL_CA_BUNDLE, SSL_CERT_FILE, SSL_CERT_DIR = '' } = process.env;
  const file = CURL_CA_BUNDLE || SSL_CERT_FILE;
  const ca = [...(file ? [file] : []), ...(CURL_CA_BUNDLE ? [] : foldersIn(SSL_CERT_DIR))];
  if (ca.length > 0) operation.merge('tls', { ca });
}

/** As in curl, a proxy with no `--proxy-capath` takes the server's, beside its other authorities. */
function shareCaPathWithProxy(operation: Operation): void {
  const { tls, proxyTls } = operation.options;
  const extraCa = pathsOf(tls).filter(isFolder);
  if (extraCa.length > 0 && !pathsOf(proxyTls).some(isFolder)) operation.merge('proxyTls', { extraCa });
}

/** `--cacert`, `--cert` and the like. The proxy has them too, under other names. */
export function peerFlags(party: 'tls' | 'proxyTls'): Flag[] {
  const set = setterOf(party);
  const flag = (usage: string, help: string, read: (text: string, current: TlsOptions) => TlsOptions): Flag =>
    valued(usage, help, (text, operation) => {
      operation.merge(party, read(nonEmpty(text), operation.options[party] ?? {}));
    });
  return [
    toggle('-k, --insecure', "Do not check the server's certificate", set('verify', not)),
    flag('--cacert <file>', 'Trust the authorities in this file', (text, tls) => trust([existing(text)], tls)),
    flag('--capath <folders>', 'Trust the authorities in these folders', trustFolders),
    toggle('--ca-native', "Trust the system's authorities too", set('systemCa')),
    flag('--crlfile <file>', 'Refuse the certificates that this list revokes', (text) => ({ crl: existing(text) })),
    valued('--pinnedpubkey <file|hashes>', 'Accept only this public key', set('pinnedPublicKey', nonEmpty)),
    flag('-E, --cert <file[:password]>', "The client's certificate", certificateAndPassphrase),
    flag('--cert-type <type>', 'PEM, DER or P12, which hawser can tell by itself', checkFormat),
    valued('--key <file>', "The client's private key", set('key', nonEmpty)),
    flag('--key-type <type>', 'PEM or DER, which hawser tells apart by itself', checkFormat),
    valued('--pass <phrase>', 'The passphrase of the private key', set('passphrase', nonEmpty)),
    flag('--ciphers <list>', 'The ciphers to offer up to TLS 1.2', setCiphers('1.2')),
    flag('--tls13-ciphers <list>', 'The ciphers to offer in TLS 1.3', setCiphers('1.3')),
  ];
}

function existing(path: string): string {
  if (tryStat(path)) return path;
  throw new Failure(`the file ${mayBeSecret(path) ? '(not shown, as it may be a secret)' : path} does not exist`);
}

function isFolder(path: string): boolean {
  return tryStat(path)?.isDirectory() ?? false;
}

function pathsOf(tls: TlsOptions | undefined): string[] {
  return [tls?.ca ?? []].flat() as string[];
}

/** The folders of a `PATH`-style list, without those that are empty or missing, which OpenSSL skips too. */
function foldersIn(list: string): string[] {
  const paths = isFolder(list) ? [list] : list.split(process.platform === 'win32' ? ';' : ':');
  return paths.filter((path) => orUndefined(() => fs.readdirSync(systemPath(path)))?.length);
}

/** A file replaces an earlier file, and folders the earlier folders. */
function trust(paths: string[], tls: TlsOptions): TlsOptions {
  return { ca: [...pathsOf(tls).filter((earlier) => isFolder(earlier) !== isFolder(paths[0])), ...paths] };
}

function trustFolders(list: string, tls: TlsOptions): TlsOptions {
  const folders = tryStat(list)?.isFile() ? [list] : foldersIn(list);
  // With no usable folder, an earlier --cacert is enough. Otherwise the transfer fails, and names the bad path.
  return folders.length > 0 ? trust(folders, tls) : { ca: tls.ca ?? [list] };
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

/** The library has one list for all versions, in which the suites of TLS 1.3 are those named `TLS_...`. */
function setCiphers(version: '1.2' | '1.3'): (text: string, tls: TlsOptions) => TlsOptions {
  const isOfOtherVersion = (name: string): boolean => (name.startsWith('TLS_') ? '1.3' : '1.2') !== version;
  return (text, { ciphers }) => ({
    ciphers: [...(ciphers?.split(':').filter(isOfOtherVersion) ?? []), text].join(':'),
  });
}
