import { isPromise, whenSettled } from './direct-promise.js';

export { isPromise, whenSettled };

/** For what a callback returned that nothing waits for: if that is a promise, its rejection must not end the process. */
export function onRejection(answer: unknown, handle: (error: unknown) => void = ignore): void {
  if (isPromise(answer)) whenSettled(answer, ignore, handle);
}

export function ignore(): void {}

/** Waits for a promise inside a dialogue, and has `waiter` woken when it settles. */
export function* waitFor<Result>(promise: PromiseLike<Result>, waiter: { wake(): void }): Generator<void, Result> {
  let outcome: PromiseSettledResult<Result> | undefined;
  const settle = (settled: PromiseSettledResult<Result>): void => {
    outcome = settled;
    waiter.wake();
  };
  whenSettled(
    promise,
    (value) => settle({ status: 'fulfilled', value }),
    (reason) => settle({ status: 'rejected', reason }),
  );
  while (!outcome) yield;
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
