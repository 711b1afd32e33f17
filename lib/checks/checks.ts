import { isDate } from 'node:util/types';
import { nearest } from './nearest.js';

/** Returns the value, or a copy if the caller could change it later. Throws a TypeError that names the option. */
export type Check<Value> = (value: unknown, name: string) => Value;

/** A check for each option. One that is declared and has no check, or the reverse, does not compile. */
export type Checks<Options> = { readonly [Name in keyof Required<Options>]: Check<Options[Name]> };

export function refuse(name: string, expected: string, value: unknown): never {
  // A string may be a password, so only its type is shown.
  const got = typeof value === 'number' || value === null ? value : Array.isArray(value) ? 'array' : typeof value;
  throw new TypeError(`The option "${name}" must be ${expected} (got ${got})`);
}

/** Accepts, unchanged, a value that passes `test`. */
export function satisfying<Value>(expected: string, test: (value: unknown) => boolean): Check<Value> {
  return (value, name) => (test(value) ? (value as Value) : refuse(name, expected, value));
}

export function matching(expected: string, pattern: RegExp): Check<string> {
  return satisfying(expected, (value) => typeof value === 'string' && pattern.test(value));
}

export const boolean = satisfying<boolean>('true or false', (value) => typeof value === 'boolean');
export const string = satisfying<string>('a string', (value) => typeof value === 'string');
export const finite = satisfying<number>('a number', Number.isFinite);
export const amount = satisfying<number>('a number, 0 or more', (value) => typeof value === 'number' && value >= 0);

/** For text that goes into a header or a command as it is. */
export const oneLine = matching('a string without control characters', /^[^\0-\x1f\x7f]*$/);

export const date: Check<Date> = (value, name) => {
  const valid = isDate(value) && !isNaN(value.getTime());
  return valid ? new Date(value.getTime()) : refuse(name, 'a valid Date', value);
};

/** Only that it is a function can be checked, so it fits any function type. */
export const callback = satisfying<never>('a function', (value) => typeof value === 'function');

export function integer(least: number, most: number = Infinity): Check<number> {
  return satisfying(
    most === Infinity ? `a whole number, ${least} or more` : `a whole number from ${least} to ${most}`,
    (value) => (Number.isInteger(value) || value === Infinity) && Number(value) >= least && Number(value) <= most,
  );
}

export function oneOf<const Value>(...values: Value[]): Check<Value> {
  const expected = `one of ${values.map((value) => JSON.stringify(value)).join(', ')}`;
  return satisfying(expected, (value) => values.includes(value as Value));
}

/** An object with these methods, kept as it is. */
export function objectWith<Value>(expected: string, ...methods: string[]): Check<Value> {
  const hasAll = (value: Record<string, unknown>): boolean => methods.every((key) => typeof value[key] === 'function');
  return satisfying(expected, (value) => isObject(value) && hasAll(value));
}

export function listOf<Item>(item: Check<Item>): Check<readonly Item[]> {
  return (value, name) => {
    if (!Array.isArray(value)) refuse(name, 'an array', value);
    // Not `map`, which skips holes, nor `Array.from`, which is slow for a list that every transfer of a batch has.
    const copy: Item[] = [];
    for (let at = 0; at < value.length; at++) copy.push(item(value[at], `${name}[${at}]`));
    return copy;
  };
}

/** Uses `objects` for an object or an array, and `others` for the rest. */
export function either<A, B>(others: Check<A>, objects: Check<B>): Check<A | B> {
  return (value, name) => (isObject(value) ? objects(value, name) : others(value, name));
}

/** An object of options, copied. With the name `''` it stands for the top level. */
export function group<Options>(checks: Checks<Options>, ...required: (keyof Options & string)[]): Check<Options> {
  const known = new Map<string, Check<unknown>>(Object.entries(checks));
  return (value, name) => {
    if (!isObject(value) || Array.isArray(value)) refuse(name || 'options', 'an object', value);
    const prefix = name && `${name}.`;
    // Not a spread: V8 gives each spread copy that is added to a shape of its own, and every read of it is then slow.
    const copy: Record<string, unknown> = {};
    for (const key in value) {
      const check = known.get(key) ?? refuseUnknown('option', key, known.keys(), prefix);
      const given = value[key];
      copy[key] = given === undefined ? undefined : check(given, prefix + key);
    }
    for (const key of required) if (copy[key] === undefined) refuse(prefix + key, 'given', undefined);
    return copy as Options;
  };
}

/** As `group`, but it ignores inherited fields, and takes an array for an object. */
export function ownGroup<Options>(checks: Checks<Options>, ...required: (keyof Options & string)[]): Check<Options> {
  const check = group(checks, ...required);
  return (value, name) => check(isObject(value) ? { ...value } : value, name);
}

/** `kind` says what `name` was taken for, such as `'option'`. */
export function refuseUnknown(kind: string, name: string, known: Iterable<string>, prefix: string = ''): never {
  throw new TypeError(`There is no ${kind} "${prefix}${name}". The nearest is "${prefix}${nearest(name, known)}"`);
}

/** The own fields that are set, for callers that ignore an option which is `undefined`, even an unknown one. */
export function withoutUndefined(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
