import { Code, type TransferOptions } from '../../include-types/index.js';
import { checkOptions } from '../api/options/index.js';
import { onRejection } from '../async/promises.js';
import { isObject, satisfying, type Check, type Checks } from '../checks/checks.js';
import { messageOf, TransferError } from '../errors/transfer-error.js';
import type { BatchOptions } from './types.js';

export const delayCheck = satisfying<number>(
  'from 0 to 2,147,483,647 milliseconds',
  (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31,
);

/** The options that `batch` and the BullMQ worker both have. `crawlDefaults` and the Multi look inside the objects. */
export const crawlChecks: Checks<Pick<BatchOptions<unknown>, 'defaults' | 'multi'>> = {
  defaults: satisfying('an object', isObject),
  multi: satisfying(
    'the options of a Multi that drives itself',
    (value) => isObject(value) && !['onSocket', 'autoDrive', 'onDone'].some((name) => name in value),
  ),
};

/** `base`, but for what `changes` sets. An `undefined` sets nothing, so it cannot lift a guard by accident. */
export function overlay<Options extends object>(base: Options, changes: Partial<Options>): Options {
  // On Node 20 a spread copy that gains a property gets a hidden class of its own, which slows every reader.
  const merged = Object.assign({}, base);
  for (const name in changes) if (changes[name] !== undefined) merged[name] = changes[name];
  return merged;
}

/** The user's defaults, over those that suit URLs which nobody has looked at. Throws a TypeError for misuse. */
export function crawlDefaults<Content>(defaults: TransferOptions<Content> = {}): TransferOptions<Content> {
  const copy = checkOptions(defaults) as TransferOptions<Content>;
  const cautious = { allowedSchemes: ['http', 'https'], connectTimeoutMs: 30_000, timeoutMs: 120_000 };
  return overlay<TransferOptions<Content>>(cautious, copy);
}

/** Calls the function that the user gave as the option `name`, and checks its answer. */
export function ask<Subject, Answer>(
  name: string,
  given: (subject: Subject) => unknown,
  subject: Subject,
  check: Check<Answer>,
): Answer {
  try {
    const answer = given(subject);
    onRejection(answer);
    return check(answer, `${name}()`);
  } catch (cause) {
    throw new TransferError(Code.BadFunctionArgument, `${name} failed: ${messageOf(cause)}`, { cause });
  }
}
