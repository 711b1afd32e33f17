/** A registered symbol, so that each bundle of hawser in a process knows the promises of the others. */
const LISTEN = Symbol.for('hawser.listen');

/**
 * As `new Promise`, for work that ends on a loop that is not Node's. A transfer that waits for it is woken from within
 * `resolve` or `reject`, with no microtask. To all other code it is an ordinary promise, except that a rejection which
 * nobody handles is dropped.
 */
export function directPromise<Result>(
  executor: (resolve: (result: Result | PromiseLike<Result>) => void, reject: (error: unknown) => void) => void,
): Promise<Result> {
  return new DirectPromise(executor);
}

/**
 * As `then` with nothing chained to it, so neither function may throw. A direct promise calls them with no microtask,
 * and before this returns if it has settled already. So does a value that is no promise.
 */
export function whenSettled<Result>(
  promise: Result | PromiseLike<Result>,
  onResult: (result: Result) => void,
  onError: (error: unknown) => void,
): void {
  if (isDirectPromise(promise)) (promise as DirectPromise<Result>)[LISTEN](onResult, onError);
  else if (isPromise(promise)) (promise as PromiseLike<Result>).then(onResult, onError);
  else onResult(promise);
}

/** Whether it can settle while Node's loop stands still. */
export function isDirectPromise(value: unknown): boolean {
  return LISTEN in Object(value);
}

/** Whether a user's callback answered with a promise, of whatever make. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** A program may have put Bluebird in the place of the global, and that cannot be extended. */
const NativePromise = (async () => {})().constructor as PromiseConstructor;

/** The native promise inside it never settles. Only `then`, which `await` calls too, involves Node's loop. */
class DirectPromise<Result> extends NativePromise<Result> {
  #outcome: PromiseSettledResult<Result> | undefined = undefined;
  #listeners: (() => void)[] = [];

  constructor(executor: Parameters<typeof directPromise<Result>>[0]) {
    super(() => {});
    let decided = false;
    const fulfil = (value: Result): void => this.#settle({ status: 'fulfilled', value });
    const fail = (reason: unknown): void => this.#settle({ status: 'rejected', reason });
    const resolve = (result: Result | PromiseLike<Result>): void => {
      if (decided) return;
      decided = true;
      whenSettled(result, fulfil, fail);
    };
    const reject = (error: unknown): void => {
      if (decided) return;
      decided = true;
      fail(error);
    };
    try {
      executor(resolve, reject);
    } catch (error) {
      reject(error);
    }
  }

  override then<Fulfilled = Result, Rejected = never>(
    onResult?: ((result: Result) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onError?: ((error: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return new Promise<Result>((resolve, reject) => this[LISTEN](resolve, reject)).then(onResult, onError);
  }

  [LISTEN](onResult: (result: Result) => void, onError: (error: unknown) => void): void {
    const outcome = this.#outcome;
    if (!outcome) this.#listeners.push(() => this[LISTEN](onResult, onError));
    else if (outcome.status === 'fulfilled') onResult(outcome.value);
    else onError(outcome.reason);
  }

  #settle(outcome: PromiseSettledResult<Result>): void {
    this.#outcome = outcome;
    for (const listener of this.#listeners.splice(0)) listener();
  }
}
