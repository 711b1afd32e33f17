// The two forms in which undici hands over the fields of a response.
import type { ParsedFields, RawFields } from './contract.js';

export type Fields = Iterable<readonly [name: string, value: string | readonly string[]]>;

export function rawFields(fields: Fields): RawFields {
  const raw: RawFields = [];
  for (const [name, values] of fields) {
    for (const value of Array.isArray(values) ? values : [values]) {
      raw.push(Buffer.from(name, 'latin1'), Buffer.from(String(value), 'latin1'));
    }
  }
  return raw;
}

export function parsedFields(fields: Iterable<readonly [name: string, value: string]>): ParsedFields {
  const parsed: ParsedFields = {};
  for (const [written, value] of fields) {
    const name = written.toLowerCase();
    const earlier = Object.hasOwn(parsed, name) ? parsed[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else if (earlier !== undefined) parsed[name] = [earlier, value];
    else if (name !== '__proto__') parsed[name] = value;
    else Object.defineProperty(parsed, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return parsed;
}
