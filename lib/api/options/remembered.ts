import { isUint8Array } from 'node:util/types';
import { isObject, type Check } from './checks.js';

const REMEMBERED = 4;

/**
 * Gives the very same copy again for equal values, as long as a few take turns. Whatever the engine derives from such
 * an option (a pool key, a TLS context) can then be kept by identity.
 */
export function remembered<Value>(check: Check<Value>): Check<Value> {
  const recent: Value[] = [];
  return (value, name) => {
    for (const kept of recent) if (isEqual(value, kept)) return kept;
    const copy = check(value, name);
    // A check may change the form, as it does of headers.
    for (const kept of recent) if (isEqual(copy, kept)) return kept;
    if (recent.unshift(copy) > REMEMBERED) recent.pop();
    return copy;
  };
}

function isEqual(given: unknown, kept: unknown): boolean {
  if (given === kept) return true;
  if (!isObject(given) || !isObject(kept)) return false;
  if (kept instanceof Buffer) return isUint8Array(given) && kept.equals(given);
  if (Object.getPrototypeOf(given) !== Object.getPrototypeOf(kept)) return false;
  for (const key in given) if (!(key in kept) || !isEqual(given[key], kept[key])) return false;
  for (const key in kept) if (!(key in given)) return false;
  return true;
}
