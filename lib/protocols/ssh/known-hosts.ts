import { hmac } from '../../auth/hash.js';

const DEFAULT_PORT = 22;
const HASHED = '|1|';

export interface KnownKey {
  /** Such as `ssh-ed25519`. */
  readonly type: string;
  readonly key: Buffer;
  readonly revoked: boolean;
  readonly line: number;
}

/**
 * The keys that a known_hosts file has for a server, in the format of sshd(8). As in OpenSSH, those of the bare host
 * name serve a port that has none of its own. Lines that cannot be read, and certificate authorities, are skipped.
 */
export function knownKeysOf(file: string, host: string, port: number): KnownKey[] {
  const lines = file.split('\n');
  const ofHost = keysNamed(lines, host.toLowerCase());
  if (port === DEFAULT_PORT) return ofHost;
  const ofPort = keysNamed(lines, `[${host.toLowerCase()}]:${port}`);
  const hasOwn = ofPort.some(({ revoked }) => !revoked);
  return [...ofPort, ...ofHost.filter(({ revoked }) => revoked || !hasOwn)];
}

function keysNamed(lines: readonly string[], name: string): KnownKey[] {
  return lines.flatMap((line, at) => {
    const words = line.trim().split(/\s+/);
    const marker = /^[@#]/.test(words[0]) ? words.shift() : undefined;
    const revoked = marker === '@revoked';
    const [hosts, type, key] = words;
    if ((marker && !revoked) || key === undefined || !covers(hosts, name)) return [];
    return { type, key: Buffer.from(key, 'base64'), revoked, line: at + 1 };
  });
}

function covers(hosts: string, name: string): boolean {
  if (hosts.startsWith(HASHED)) {
    const [salt, digest] = hosts.slice(HASHED.length).split('|');
    return hmac('sha1', Buffer.from(salt, 'base64'), name).toString('base64') === digest;
  }
  const patterns = hosts.toLowerCase().split(',');
  const excluded = patterns.some((pattern) => pattern.startsWith('!') && matches(pattern.slice(1), name));
  return !excluded && patterns.some((pattern) => matches(pattern, name));
}

/** `*` stands for any text and `?` for one character. Only the last `*` is ever tried again. */
function matches(pattern: string, name: string): boolean {
  let [inPattern, inName, behindStar, swallowed] = [0, 0, -1, 0];
  while (inName < name.length) {
    if (pattern[inPattern] === '*') [behindStar, swallowed] = [++inPattern, inName];
    else if (pattern[inPattern] === '?' || pattern[inPattern] === name[inName])
      [inPattern, inName] = [inPattern + 1, inName + 1];
    else if (behindStar >= 0) [inPattern, inName] = [behindStar, ++swallowed];
    else return false;
  }
  return /^\**$/.test(pattern.slice(inPattern));
}
