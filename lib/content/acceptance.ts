import type { Acceptance } from '../../include-types/index.js';
import type { Check, Checks } from '../checks/checks.js';
import { group, isObject, listOf, matching, satisfying, withoutUndefined } from '../checks/checks.js';

const isStatus = (value: unknown): boolean =>
  typeof value === 'string' ? /^[1-5]xx$/.test(value) : Number.isInteger(value);

const LISTS: Checks<Acceptance> = {
  statuses: sparseListOf(satisfying("a status such as 404 or '2xx'", isStatus)),
  contentTypes: sparseListOf(matching("a media type such as 'text/*' or '+xml'", /^(\+|[^\s/;]+\/)[^\s/;]+$/)),
};

/** Makes a function that checks a handler's options, and returns what it accepts. `own` are those besides the lists. */
export function acceptanceCheck<Options extends Acceptance>(
  own: Checks<Omit<Options, keyof Acceptance>>,
  defaultTypes: readonly string[] = [],
): (options: Options) => Acceptance {
  const check = group<Acceptance>({ ...LISTS, ...own });
  return (options) => {
    check(isObject(options) ? withoutUndefined(options) : options, '');
    return {
      statuses: itemsOf(options.statuses ?? ['2xx']),
      contentTypes: itemsOf(options.contentTypes ?? defaultTypes),
    };
  };
}

/** For a handler that has no options of its own, and accepts any type by default. */
export const checkAcceptance = acceptanceCheck({});

/** Skips holes, unless the list has nothing else: an empty one would accept every response. */
function sparseListOf<Item>(item: Check<Item>): Check<readonly Item[]> {
  const check = listOf(item);
  return (value, name) => check(Array.isArray(value) && value.some(() => true) ? value.flat(0) : value, name);
}

function itemsOf<Item>(list: readonly Item[]): Item[] {
  return [...list].filter((item) => item !== undefined);
}
