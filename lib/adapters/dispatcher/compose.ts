import type { Dispatch } from './contract.js';
import { invalid } from './errors.js';
import { currentHandler } from './legacy.js';

/** Puts each interceptor in front of those before it. Each gets a current handler, whatever kind the caller has. */
export function compose(innermost: Dispatch, interceptors: readonly unknown[]): Dispatch {
  let dispatch = innermost;
  let cached = false;
  for (const interceptor of interceptors) {
    if (interceptor === undefined || interceptor === null) continue;
    if (typeof interceptor !== 'function')
      throw new TypeError(`An interceptor must be a function (got ${typeof interceptor})`);
    // As in undici: a cache that lies inside the redirects is not told of them, and may keep what it must not.
    if (cached && isKind(interceptor, 'redirect'))
      invalid('the cache interceptor must come after the redirect interceptor');
    cached ||= isKind(interceptor, 'cache');
    const intercept: unknown = interceptor(dispatch);
    if (typeof intercept !== 'function') throw new TypeError('An interceptor must return a dispatch function');
    dispatch = (options, handler) => intercept(options, currentHandler(handler, 'parsed'));
  }
  return dispatch;
}

/** undici marks its interceptors with a symbol that it does not export. */
function isKind(interceptor: object, kind: 'cache' | 'redirect'): boolean {
  return Object.getOwnPropertySymbols(interceptor).some((mark) => Reflect.get(interceptor, mark) === kind);
}
