import type { Acceptance } from '../../include-types/index.js';
import { group, isObject, listOf, matching, satisfying, withoutUndefined, type Checks } from '../checks/checks.js';

const isStatus = (value: unknown): boolean =>
  typeof value === 'string' ? /^[1-5]xx$/.test(value) : Number.isInteger(value);

const LISTS: Checks<Acceptance> = {
  statuses: listOf(satisfying("a status such as 404 or '2xx'", isStatus)),
  contentTypes: listOf(matching("a media type such as 'text/*' or '+xml'", /^(\+|[^\s/;]+\/)[^\s/;]+$/)),
};

/** Makes a function that checks a handler's options, and returns what it accepts. `own` are those besides the lists. */
export function acceptanceCheck<Options extends Acceptance>(
  own: Checks<Omit<Options, keyof Acceptance>>,
  defaultTypes: readonly string[] = [],
): (options: Options) => Acceptance {
  const check = group<Acceptance>({ ...LISTS, ...own });
  return (options) => {
    check(isObject(options) ? withoutUndefined(options) : options, '');
    return { statuses: [...(options.statuses ?? ['2xx'])], contentTypes: [...(options.contentTypes ?? defaultTypes)] };
  };
}

/** For a handler that has no options of its own, and accepts any type by default. */
export const checkAcceptance = acceptanceCheck({});
