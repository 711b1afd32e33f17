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
  if (!isPromise(promise)) onResult(promise);
  else if (isDirectPromise(promise)) (promise as DirectPromise<Result>)[LISTEN](onResult, onError);
  else if ((promise.constructor as unknown) === NativePromise) promise.then(onResult, onError);
  // Any other thenable may throw, answer twice, or answer with another promise.
  else new DirectPromise<Result>((resolve, reject) => promise.then(resolve, reject))[LISTEN](onResult, onError);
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

type Executor<Result> = Parameters<typeof directPromise<Result>>[0];

/** The listeners of each promise that is in the middle of calling them, the innermost last. */
const notifying: (() => void)[][] = [];
const MAX_NESTING = 100;

/** The native promise inside it settles only once other code has asked for it, since that involves Node's loop. */
class DirectPromise<Result> extends NativePromise<Result> {
  #outcome: PromiseSettledResult<Result> | undefined = undefined;
  #listeners: (() => void)[] = [];
  #native: Parameters<Executor<Result>> | undefined;

  constructor(executor: Executor<Result>) {
    let native;
    super((...settlers) => (native = settlers));
    this.#native = native;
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

  /**
   * Every use as a native promise reads this first. An override of `then` would miss `Promise.prototype.then.call`,
   * which is how Node's own code waits.
   */
  override get ['constructor'](): PromiseConstructor {
    const native = this.#native;
    this.#native = undefined;
    if (native) {
      // A logger may read it too, and that must not cause an unhandled rejection.
      this.catch(() => {});
      this[LISTEN](...native);
    }
    return NativePromise;
  }

  [LISTEN](onResult: (result: Result) => void, onError: (error: unknown) => void): void {
    const outcome = this.#outcome;
    if (!outcome) this.#listeners.push(() => this[LISTEN](onResult, onError));
    else if (outcome.status === 'fulfilled') onResult(outcome.value);
    else onError(outcome.reason);
  }

  #settle(outcome: PromiseSettledResult<Result>): void {
    this.#outcome = outcome;
    const listeners = this.#listeners.splice(0);
    // Promises that settle one another in a long line would overflow the stack.
    if (notifying.length === MAX_NESTING) return void notifying.at(-1)!.push(...listeners);
    notifying.push(listeners);
    try {
      for (const listener of listeners) listener();
    } finally {
      notifying.pop();
    }
  }
}
