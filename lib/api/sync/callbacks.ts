import { isDirectPromise } from '../../async/direct-promise.js';
import { isPromise, onRejection } from '../../async/promises.js';

export const NEEDS_LOOP = "needs Node's event loop, which stands still during transferSync";

export function refuseOption(name: string, what: string): never {
  throw new TypeError(`The option "${name}" cannot be ${what}: that ${NEEDS_LOOP}`);
}

/** By its tag, which a bound function keeps. An async generator has one too. */
export function refuseIfAsync(callback: object | undefined, name: string): void {
  if (callback && String(Reflect.get(callback, Symbol.toStringTag)).startsWith('Async'))
    refuseOption(name, 'an async function');
}

/** Whether it is a promise that only Node's loop can settle, unlike those of the platform's files. */
export function needsLoop(answer: unknown): boolean {
  return isPromise(answer) && !isDirectPromise(answer);
}

/** Passes on what a callback returned, or throws in its place if that is a promise. */
export function unlessPromise<Answer>(answer: Answer, name: string): Answer {
  return isPromise(answer) ? refusePromise(answer, name) : answer;
}

export function refusePromise(promise: unknown, name: string): never {
  onRejection(promise);
  throw new TypeError(`"${name}" returned a promise, and to wait for it ${NEEDS_LOOP}`);
}
