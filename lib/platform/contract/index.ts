import type { Platform } from '../../../include-types/index.js';
import { casesFor, type ContractCase } from './cases.js';
import { RealWorld } from './real-world.js';

export type { ContractCase };

/**
 * What every `Platform` must do, and each optional part that this one has, as cases for any test runner. Run them one at
 * a time. They start servers on loopback, in Node's loop, so a platform with a loop of its own needs `turn`: it is
 * called between Node's turns, and should block for a millisecond at most. The cases for TLS need `openssl`.
 */
export function platformContract(platform: Platform, { turn }: { turn?: () => void } = {}): ContractCase[] {
  if (typeof platform?.connect !== 'function') throw new TypeError('platformContract needs a Platform');
  return casesFor(platform, () => new RealWorld(platform, turn));
}
