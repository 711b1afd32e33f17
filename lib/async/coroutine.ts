// `async`, `await` and `then` for code that must also run while Node's loop stands still. They queue no microtask of
// their own, so they need that loop only if a promise that they are given does.
import { directPromise, whenSettled } from './direct-promise.js';

/**
 * The body of an async function, with `yield* awaited(promise)` for `await promise`. Declare it at the top level or as
 * a method: for a nested `function*`, V8 makes a new prototype and hidden class each time.
 */
export type Coroutine<Result = void> = Generator<unknown, Result, unknown>;

export function* awaited<Result>(promise: Result | PromiseLike<Result>): Coroutine<Result> {
  return (yield promise) as Result;
}

/** Starts a coroutine at once. Unlike a dialogue it runs to its end, even if its transfer ends first. */
export function spawn<Result>(coroutine: Coroutine<Result>): Promise<Result> {
  return directPromise((resolve, reject) => {
    let next: (() => IteratorResult<unknown, Result>) | undefined;
    let running = false;
    const onResult = (result: unknown): void => resume(() => coroutine.next(result));
    const onError = (error: unknown): void => resume(() => coroutine.throw(error));

    /** A loop, since promises that have settled already would otherwise deepen the stack without a limit. */
    function resume(step: typeof next): void {
      next = step;
      if (running) return;
      running = true;
      while ((step = next)) {
        next = undefined;
        let state;
        try {
          state = step();
        } catch (error) {
          return reject(error);
        }
        if (state.done) return resolve(state.value);
        whenSettled(state.value, onResult, onError);
      }
      running = false;
    }
    onResult(undefined);
  });
}

/** As `Promise.resolve(promise).then(onResult, onError)`. */
export function chain<Result, Next>(
  promise: Result | PromiseLike<Result>,
  onResult: (result: Result) => Next | PromiseLike<Next>,
  onError?: (error: unknown) => Next | PromiseLike<Next>,
): Promise<Next> {
  return directPromise((resolve, reject) => {
    function settleWith<Outcome>(handle: (outcome: Outcome) => Next | PromiseLike<Next>, outcome: Outcome): void {
      let next;
      try {
        next = handle(outcome);
      } catch (error) {
        return reject(error);
      }
      resolve(next);
    }
    whenSettled(
      promise,
      (result) => settleWith(onResult, result),
      (error) => (onError ? settleWith(onError, error) : reject(error)),
    );
  });
}
