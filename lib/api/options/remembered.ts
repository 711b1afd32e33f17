import { isUint8Array } from 'node:util/types';
import { isObject, type Check } from '../../checks/checks.js';

const REMEMBERED = 4;

/**
 * Gives the very same copy again for equal values, as long as a few take turns or each comes in the same object. Whatever
 * the engine derives from such an option (a pool key, a TLS context) can then be kept by identity.
 */
export function remembered<Value>(check: Check<Value>): Check<Value> {
  const recent: Value[] = [];
  const bySource = new WeakMap<object, Value>();
  return (value, name) => {
    for (const kept of recent) if (isEqual(value, kept)) return kept;
    const earlier = isObject(value) ? bySource.get(value) : undefined;
    if (earlier !== undefined && isEqual(value, earlier)) return earlier;
    const copy = check(value, name);
    // A check may change the form, as it does of headers.
    for (const kept of recent) if (isEqual(copy, kept)) return kept;
    if (recent.unshift(copy) > REMEMBERED) recent.pop();
    if (isObject(value)) bySource.set(value, copy);
    return copy;
  };
}

/** A copy of bytes. A bundle of certificates that many settings have in common is copied, and hashed, once. */
export const keptBytes: Check<Buffer> = remembered((value) => Buffer.from(value as Uint8Array));

function isEqual(given: unknown, kept: unknown): boolean {
  if (given === kept) return true;
  if (!isObject(given) || !isObject(kept)) return false;
  if (kept instanceof Buffer) return isUint8Array(given) && kept.equals(given);
  if (Object.getPrototypeOf(given) !== Object.getPrototypeOf(kept)) return false;
  for (const key in given) if (!(key in kept) || !isEqual(given[key], kept[key])) return false;
  for (const key in kept) if (!(key in given)) return false;
  return true;
}
