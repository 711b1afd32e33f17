import { BoundedMap } from '../collections/bounded-map.js';

const byIdentity = new WeakMap<object, string>();
/** Forgetting one is harmless: equal settings then get a new name, and so a new connection. */
const byContent = new BoundedMap<string, string>(20_000, { maxBytes: 4 * 1024 * 1024, sizeOf: (key) => key.length });
const LONG_CONTENT = 2048;
let last = 0;

/**
 * A short name for settings that never change, equal for equal content. A function equals only itself. Each object
 * within is read once, however many settings it is a part of.
 */
export function fingerprint(settings: object | undefined): string {
  if (settings === undefined) return '';
  if (typeof settings === 'function') return identityOf(settings);
  let name = byIdentity.get(settings);
  if (name === undefined) byIdentity.set(settings, (name = nameOfContent(contentOf(settings))));
  return name;
}

/** A short name that no other object has. */
export function identityOf(object: object): string {
  let name = byIdentity.get(object);
  if (name === undefined) byIdentity.set(object, (name = String(++last)));
  return name;
}

function contentOf(settings: object): string {
  if (ArrayBuffer.isView(settings)) return `bytes ${digest(settings as Uint8Array)}`;
  let content = Array.isArray(settings) ? 'list' : 'object';
  for (const [key, part] of Object.entries(settings)) {
    if (part === undefined) continue;
    content += ` ${key}=${Object(part) === part ? `#${fingerprint(part)}` : JSON.stringify(part)}`;
  }
  return content.length > LONG_CONTENT ? digest(content) : content;
}

function digest(content: string | Uint8Array): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(content).digest('base64');
}

function nameOfContent(content: string): string {
  let name = byContent.get(content);
  if (name === undefined) byContent.set(content, (name = String(++last)));
  return name;
}
