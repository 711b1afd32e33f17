// The optional peers, which users install themselves. Three of them may hold native code, at which a bundler stops, so
// they are looked for at run time, out of a bundler's sight.
import { Code } from '../../include-types/index.js';
import { loadWith, requireNearby } from './load.js';
import { orUndefined, TransferError } from '../errors/transfer-error.js';

type Peer = keyof typeof VERSIONS;

/** package.json takes any version, so that one which a project has for its own use never blocks an install. */
const VERSIONS = {
  bullmq: { major: 6, minor: 0, laterMajors: false },
  kerberos: { major: 2, minor: 2, laterMajors: true },
  sharp: { major: 0, minor: 33, laterMajors: true },
  ssh2: { major: 1, minor: 17, laterMajors: false },
};

const provided = new Map<string, unknown>();

/** Hands over an optional package that the program has imported itself, for a bundle that runs with no node_modules. */
export function providePackage(name: 'kerberos' | 'sharp' | 'ssh2', exports: object): void {
  if (!['kerberos', 'sharp', 'ssh2'].includes(name)) {
    throw new TypeError(`providePackage takes "kerberos", "sharp" or "ssh2", not "${String(name)}"`);
  }
  if (Object(exports) !== exports) throw new TypeError(`providePackage needs what "${name}" exports`);
  provided.set(name, 'default' in exports ? exports.default : exports);
}

/** `load` is for a peer that a bundler should follow. */
export function loadPeer<Exports>(name: Peer, neededFor: string, load?: () => unknown): Exports {
  if (provided.has(name)) return provided.get(name) as Exports;
  const problem = wrongVersion(name);
  if (problem) throw new TransferError(Code.NotBuiltIn, `${neededFor} ${problem}`);
  return loadWith(load ?? (() => requireNearby()(name)), name, neededFor);
}

export function hasPeer(name: Peer): boolean {
  return provided.has(name) || (!wrongVersion(name) && orUndefined(() => requireNearby().resolve(name)) !== undefined);
}

/** What is wrong with the version that is installed. One that cannot be read, as in a bundle, passes. */
function wrongVersion(name: Peer): string | undefined {
  const found = orUndefined<string>(() => requireNearby()(`${name}/package.json`).version);
  if (found === undefined) return undefined;
  const [major, minor] = found.split('.').map(Number);
  const least = VERSIONS[name];
  if (major === least.major ? minor >= least.minor : major > least.major && least.laterMajors) return undefined;
  const range = `${least.laterMajors ? '>=' : '^'}${least.major}.${least.minor}.0`;
  return `needs "${name}" ${range}, and ${found} is installed. Run: npm install "${name}@${range}"`;
}
