// Node's own timers, whatever a test runner has put in their place. Transfers share one Multi and one queue of ready
// sockets, so a single wake-up that went to a fake clock would stop every later transfer too.
import timers from 'node:timers';

/** Jest, Vitest and Sinon replace these, perhaps before this loads. Their clock keeps the originals. */
function real<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const found = owner[name] as Owner[Name] & { clock?: Record<string, Owner[Name]> };
  return found.clock?.[`_${name}`] ?? found;
}

export const setTimeout = real(timers, 'setTimeout');
export const clearTimeout = real(timers, 'clearTimeout');
export const setImmediate = real(timers, 'setImmediate');
export const clearImmediate = real(timers, 'clearImmediate');
const hrtime = real(process, 'hrtime');

/** Monotonic milliseconds, the same on every thread. */
export function now(): number {
  const time = hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}
