// The options of an item as JSON. A value that JSON would change is written as an object with one field, whose name
// tells its kind. Users store these, so every release must read them.
import { isAnyArrayBuffer, isDate } from 'node:util/types';
import { isObject } from '../checks/checks.js';

interface Kind {
  /** Gives `undefined` for a value of another kind. */
  write(value: unknown): string | undefined;
  read(text: string): unknown;
}

const KINDS: Readonly<Record<string, Kind>> = {
  $bytes: {
    write: (value) => bytesIn(value)?.toString('base64'),
    read(text) {
      const bytes = Buffer.from(text, 'base64');
      // Node skips what is not Base64. Left unread, a damaged value is refused as an option.
      return bytes.toString('base64') === text ? bytes : undefined;
    },
  },
  $date: { write: (value) => (isDate(value) ? value.toJSON() : undefined), read: (text) => new Date(text) },
  $form: {
    write: (value) => (tagOf(value) === 'URLSearchParams' ? String(value) : undefined),
    read: (text) => new URLSearchParams(text),
  },
  $number: {
    write: (value) => (typeof value === 'number' && !Number.isFinite(value) ? String(value) : undefined),
    read: Number,
  },
};

/** Whether JSON holds the value as it is. */
export function isJson(value: unknown): boolean {
  return isContainer(value) ? Object.values(value).every(isJson) : isScalar(value);
}

/** Throws a TypeError for what cannot be stored. `name` is that of the option, or empty for them all. */
export function toJson(value: unknown, name: string): unknown {
  if (isScalar(value)) return value;
  if (isContainer(value)) return mapValues(value, (each, key) => toJson(each, name || key));
  for (const [field, kind] of Object.entries(KINDS)) {
    const text = kind.write(value);
    if (text !== undefined) return { [field]: text };
  }
  throw new TypeError(`JSON cannot hold the option "${name}" of an item. Set it in "defaults", or make it from "meta"`);
}

export function fromJson(value: unknown): unknown {
  if (!isContainer(value)) return value;
  const [[field, text] = ['', undefined], ...others] = Object.entries(value);
  const isTagged = Object.hasOwn(KINDS, field) && typeof text === 'string' && others.length === 0;
  return isTagged ? (KINDS[field].read(text) ?? value) : mapValues(value, fromJson);
}

function isScalar(value: unknown): boolean {
  return value === null || ['undefined', 'string', 'boolean'].includes(typeof value) || Number.isFinite(value);
}

/** An array or a plain object, of any realm. */
function isContainer(value: unknown): value is object {
  if (!isObject(value) || Array.isArray(value)) return Array.isArray(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  const iterable = Symbol.iterator in value || Symbol.asyncIterator in value;
  return !iterable && (prototype === null || Object.getPrototypeOf(prototype) === null);
}

function mapValues(container: object, change: (value: unknown, key: string) => unknown): object {
  if (Array.isArray(container)) return container.map((each, at) => change(each, String(at)));
  return Object.fromEntries(Object.entries(container).map(([key, each]) => [key, change(each, key)]));
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

function bytesIn(value: unknown): Buffer | undefined {
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return isAnyArrayBuffer(value) ? Buffer.from(value) : undefined;
}
