// No promise settles while transferSync blocks. What is sure to need one is refused at the call, and a callback that
// the engine would wait for is made to throw if it returns one.
import type { ContentHandler } from '../../../include-types/index.js';
import { isObject } from '../../checks/checks.js';
import type { checkOptions } from '../options/index.js';
import { blockingBody } from './body.js';
import { needsLoop, refuseIfAsync, refuseOption, refusePromise, unlessPromise } from './callbacks.js';

type OwnOptions = ReturnType<typeof checkOptions>;
type Callback = (...values: unknown[]) => unknown;

/** The callbacks whose promise holds up a transfer. */
const AWAITED = new Set([
  'beforeRequest',
  'onData',
  'trailers',
  'dns.resolver',
  'webSocket.onMessage',
  'webSocket.onClose',
  'ldap.onEntry',
  'rtsp.onInterleaved',
]);
const GROUPS_WITH_CALLBACKS = ['dns', 'webSocket', 'connectOnly', 'ldap', 'mqtt', 'rtsp'] as const;

/** Changes a checked copy of the options so that no transfer with them can wait for Node's loop. */
export function forBlocking(options: OwnOptions): OwnOptions {
  guardCallbacks(options, '');
  for (const name of GROUPS_WITH_CALLBACKS) {
    const group = options[name];
    // A copy, since the checks give equal options one object, which other transfers hold too.
    if (isObject(group)) Reflect.set(options, name, guardCallbacks({ ...group }, `${name}.`));
  }
  for (const name of ['auth', 'proxyAuth'] as const) {
    if (options[name]?.methods?.includes('negotiate')) refuseOption(`${name}.methods`, "a list with 'negotiate'");
  }
  if (options.signal && isTimer(options.signal)) refuseOption('signal', 'an AbortSignal.timeout (use "timeoutMs")');
  if (options.body !== undefined) options.body = blockingBody(options.body, 'body');
  if (options.content) options.content = blockingHandler(options.content);
  return options;
}

function guardCallbacks(group: object, prefix: string): object {
  for (const [key, value] of Object.entries(group)) {
    if (typeof value !== 'function') continue;
    refuseIfAsync(value, prefix + key);
    if (AWAITED.has(prefix + key)) Reflect.set(group, key, guarded(value, prefix + key));
  }
  return group;
}

/** A resolver is part of the key of its answers and connections, so it needs the same stand-in on every call. */
const guardedResolvers = new WeakMap<Callback, Callback>();

function guarded(callback: Callback, name: string): Callback {
  function guard(this: unknown, ...values: unknown[]): unknown {
    return unlessPromise(callback.apply(this, values), name);
  }
  if (name !== 'dns.resolver') return guard;
  if (!guardedResolvers.has(callback)) guardedResolvers.set(callback, guard);
  return guardedResolvers.get(callback)!;
}

/** Node marks such a signal only with a symbol of its own. One that it leaves unmarked is taken, and cannot fire. */
function isTimer(signal: AbortSignal): boolean {
  const isMark = (key: symbol): boolean => key.description === 'kTimeout' && Reflect.get(signal, key) === true;
  return !signal.aborted && Object.getOwnPropertySymbols(signal).some(isMark);
}

function blockingHandler(handler: ContentHandler<unknown>): ContentHandler<unknown> {
  if (handler.asynchronous) refuseOption('content', 'an asynchronous handler, such as toStream or asImage');
  for (const method of ['watch', 'prepare', 'accept'] as const) refuseIfAsync(handler[method], `content.${method}`);
  return withGuardedMethods(handler);
}

/**
 * A view of a content handler, or of its sink, in which a method throws in place of returning a promise.
 * Those of the platform's files pass, as `toFile` needs.
 */
function withGuardedMethods<Subject extends object>(subject: Subject): Subject {
  // The target is a blank, since a proxy may not stand in for the members of a frozen one.
  return new Proxy({} as Subject, {
    get(_, key) {
      const member: unknown = Reflect.get(subject, key);
      if (typeof member !== 'function') return member;
      return (...values: unknown[]): unknown => {
        const answer: unknown = member.apply(subject, values);
        if (needsLoop(answer)) refusePromise(answer, `content.${String(key)}`);
        return key === 'accept' && isObject(answer) ? withGuardedMethods(answer) : answer;
      };
    },
  });
}
