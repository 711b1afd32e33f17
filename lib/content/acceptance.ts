import type { Acceptance } from '../../include-types/index.js';
import { nearest } from '../checks/nearest.js';

/** The type of each option that a handler has besides the lists. */
type OwnOptions = Readonly<Record<string, 'boolean' | 'number'>>;

const isStatus = (value: unknown): boolean =>
  typeof value === 'string' ? /^[1-5]xx$/.test(value) : Number.isInteger(value);

const isTypePattern = (value: unknown): boolean => typeof value === 'string' && /^(\+|[^\s/;]+\/)[^\s/;]+$/.test(value);

/** Checks the options of the handler called `name`, and gives its lists. */
export function acceptance(
  name: string,
  options: Acceptance,
  defaults: Acceptance = {},
  own: OwnOptions = {},
): Acceptance {
  const refuse = (key: string, expected: string): never => {
    throw new TypeError(`The option "${key}" of ${name} must be ${expected}`);
  };
  if (typeof options !== 'object' || options === null) throw new TypeError(`The options of ${name} must be an object`);
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (key === 'statuses') {
      if (!Array.isArray(value) || !value.every(isStatus)) refuse(key, "an array such as [404, '2xx']");
    } else if (key === 'contentTypes') {
      if (!Array.isArray(value) || !value.every(isTypePattern)) refuse(key, "an array such as ['text/*', '+xml']");
    } else if (!Object.hasOwn(own, key)) {
      const known = ['statuses', 'contentTypes', ...Object.keys(own)];
      throw new TypeError(`${name} has no option "${key}". The nearest is "${nearest(key, known)}"`);
    } else if (typeof value !== own[key]) {
      refuse(key, `a ${own[key]}`);
    }
  }
  return {
    statuses: [...(options.statuses ?? ['2xx' as const])],
    contentTypes: [...(options.contentTypes ?? defaults.contentTypes ?? [])],
  };
}
