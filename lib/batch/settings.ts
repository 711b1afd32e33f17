import type { TransferOptions } from '../../include-types/index.js';
import { checkOptions } from '../api/options/index.js';

/** What an option must be: in words, and as a test. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

export const LIMIT: Rule = ['a whole number, 1 or more', (value) => value === Infinity || isCount(value, 1)];
export const COUNT: Rule = ['a whole number, 0 or more', (value) => value === Infinity || isCount(value, 0)];
export const DELAY: Rule = [
  'from 0 to 2,147,483,647 milliseconds',
  (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31,
];
export const OBJECT: Rule = ['an object', (value) => typeof value === 'object' && value !== null];
export const SELF_DRIVEN: Rule = [
  'the options of a Multi that drives itself',
  (value) => OBJECT[1](value) && !['onSocket', 'autoDrive', 'onDone'].some((name) => name in Object(value)),
];

const isCount = (value: unknown, least: number): boolean => Number.isInteger(value) && Number(value) >= least;

/** Throws a TypeError for an option that has no rule, or breaks it. */
export function enforce<Options extends object>(options: Options, rules: Record<keyof Options, Rule>): void {
  if (typeof options !== 'object' || options === null) throw new TypeError('The options must be an object');
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw new TypeError(`There is no option "${name}". There are: ${Object.keys(rules).join(', ')}`);
    }
    const [expected, test] = rules[name as keyof Options];
    if (value !== undefined && !test(value)) throw new TypeError(`The option "${name}" must be ${expected}`);
  }
}

/** `base`, but for what `changes` sets. An `undefined` sets nothing, so it cannot lift a guard by accident. */
export function overlay<Options extends object>(base: Options, changes: Partial<Options> = {}): Options {
  // On Node 20 a spread copy that gains a property gets a hidden class of its own, which slows every reader.
  const merged = Object.assign({}, base);
  for (const name in changes) if (changes[name] !== undefined) merged[name] = changes[name];
  return merged;
}

/** The user's defaults, over those that suit URLs which nobody has looked at. Throws a TypeError for misuse. */
export function crawlDefaults<Content>(defaults: TransferOptions<Content> | undefined): TransferOptions<Content> {
  const copy = checkOptions(defaults === undefined ? {} : defaults) as TransferOptions<Content>;
  const cautious = { allowedSchemes: ['http', 'https'], connectTimeoutMs: 30_000, timeoutMs: 120_000 };
  return overlay<TransferOptions<Content>>(cautious, copy);
}
