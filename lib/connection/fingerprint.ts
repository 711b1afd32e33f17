import { isUint8Array } from 'node:util/types';
import { BoundedMap } from '../wire/bounded-map.js';

const byIdentity = new WeakMap<object, string>();
/** Forgetting one is harmless: equal settings then get a new name, and so a new connection. */
const byContent = new BoundedMap<string, string>(20_000);
const LONG_CONTENT = 2048;
let last = 0;

/** A short name for settings that never change, equal for equal content. A function equals only itself. */
export function fingerprint(settings: object | undefined): string {
  if (settings === undefined) return '';
  let name = byIdentity.get(settings);
  if (name === undefined) {
    name = typeof settings === 'function' ? String(++last) : nameOfContent(JSON.stringify(settings, describe));
    byIdentity.set(settings, name);
  }
  return name;
}

function nameOfContent(content: string): string {
  if (content.length > LONG_CONTENT) {
    content = process.getBuiltinModule('node:crypto').createHash('sha256').update(content).digest('base64');
  }
  let name = byContent.get(content);
  if (name === undefined) byContent.set(content, (name = String(++last)));
  return name;
}

function describe(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (typeof original === 'function') return { function: fingerprint(original) };
  return isUint8Array(original) ? { bytes: Buffer.from(original).toString('base64') } : value;
}
