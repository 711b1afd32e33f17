/** Whether a user's callback answered with a promise, of whatever make. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** For what a callback returned that nothing waits for: if that is a promise, its rejection must not end the process. */
export function onRejection(answer: unknown, handle: (error: unknown) => void = ignore): void {
  if (isPromise(answer)) answer.then(undefined, handle);
}

export function ignore(): void {}

/** Waits for a promise inside a dialogue, and has `waiter` woken when it settles. */
export function* waitFor<Result>(promise: PromiseLike<Result>, waiter: { wake(): void }): Generator<void, Result> {
  let outcome: PromiseSettledResult<Result> | undefined;
  void Promise.allSettled([promise]).then(([settled]) => {
    outcome = settled;
    waiter.wake();
  });
  while (!outcome) yield;
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
