import { isUint8Array } from 'node:util/types';
import { isObject, refuse, type Check } from '../../checks/checks.js';

const REMEMBERED = 4;

/**
 * Returns the same copy for equal values, so that what the engine derives from an option (a pool key, a TLS context)
 * can be cached by identity. It knows the last few values, and any that comes again in the same object.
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
const keptBytes: Check<Buffer> = remembered((value) => Buffer.from(value as Uint8Array));

export function textOrBytes(expected: string): Check<string | Uint8Array> {
  return (value, name) => {
    if (isUint8Array(value)) return keptBytes(value, name);
    return typeof value === 'string' ? value : refuse(name, expected, value);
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
