import type { ServerHostKeyAlgorithm } from 'ssh2';
import { Code, type Dialogue, type SshOptions, type Transfer } from '../../../include-types/index.js';
import { hash } from '../../auth/hash.js';
import { type KnownKey, knownKeysOf } from './known-hosts.js';
import { inSshFolder, readText } from './user-files.js';

const ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
];

/** Which host keys a server may show. */
export interface HostKeyPolicy {
  /** The signature algorithms to offer, the most wanted first. */
  readonly algorithms: readonly ServerHostKeyAlgorithm[];
  /** Why a key is refused, if it is. */
  rejectionReason(key: Buffer): string | undefined;
}

export function* loadHostKeyPolicy(transfer: Transfer): Dialogue<HostKeyPolicy> {
  const { ssh = {} } = transfer.options;
  if (ssh.hostKeySha256 || ssh.hostKeyMd5 || ssh.verify === false) return trustByHash(ssh);
  const file = ssh.knownHosts ?? inSshFolder(transfer, 'known_hosts') ?? Buffer.alloc(0);
  const text = yield* readText(transfer, file, 'the list of known hosts (ssh.knownHosts)', Code.PeerFailedVerification);
  const { host, port } = transfer.target.origin;
  return trustByList(knownKeysOf(text, host, port), typeof file === 'string' ? `"${file}"` : 'ssh.knownHosts');
}

function trustByHash({ hostKeySha256, hostKeyMd5 }: SshOptions): HostKeyPolicy {
  const sha256 = hostKeySha256?.replace(/^SHA256:|=$/g, '');
  const md5 = hostKeyMd5?.toLowerCase().replace(/^md5|:/g, '');
  return {
    algorithms: ALGORITHMS,
    rejectionReason(key) {
      if (sha256 && sha256 !== sha256Of(key)) return `${describe(key)} is not that of ssh.hostKeySha256`;
      const found = md5 && hash('md5', key).toString('hex');
      return found === md5 ? undefined : `the host key MD5:${found} is not that of ssh.hostKeyMd5`;
    },
  };
}

function trustByList(listed: readonly KnownKey[], source: string): HostKeyPolicy {
  const good = listed.filter(({ revoked }) => !revoked);
  // A server has a key of each type, and shows the first that we ask for.
  const isListed = (algorithm: string): boolean =>
    good.some(({ type }) => type === algorithm.replace(/^rsa-.*/, 'ssh-rsa'));
  return {
    algorithms: [...new Set([...ALGORITHMS.filter(isListed), ...ALGORITHMS])],
    rejectionReason(key) {
      const same = listed.filter((known) => known.key.equals(key));
      const revoked = same.find((known) => known.revoked);
      if (revoked) return `${describe(key)} is revoked by line ${revoked.line} of ${source}`;
      if (same.length > 0) return undefined;
      if (good.length === 0) return `the server is unknown: ${describe(key)} is not in ${source}`;
      return `the server's key has changed: ${describe(key)} is not that on line ${good[0].line} of ${source}`;
    },
  };
}

function sha256Of(key: Buffer): string {
  return hash('sha256', key).toString('base64').replace('=', '');
}

function describe(key: Buffer): string {
  return `the host key SHA256:${sha256Of(key)}`;
}
