// Node's own timers, whatever a test runner has put in their place. Transfers share one Multi and one queue of ready
// sockets, so a single wake-up that went to a fake clock would stop every later transfer too.
import timers from 'node:timers';

type Name = 'setTimeout' | 'clearTimeout' | 'setImmediate' | 'clearImmediate';

/** Vitest and Sinon replace those of `node:timers` too, perhaps before this loads. Their clock keeps the originals. */
function real<Which extends Name>(name: Which): (typeof timers)[Which] {
  const found = timers[name] as (typeof timers)[Which] & { clock?: Record<string, (typeof timers)[Which]> };
  return found.clock?.[`_${name}`] ?? found;
}

export const setTimeout = real('setTimeout');
export const clearTimeout = real('clearTimeout');
export const setImmediate = real('setImmediate');
export const clearImmediate = real('clearImmediate');

/** Monotonic milliseconds. Test runners fake `performance.now` and `process.hrtime`, and leave this one alone. */
export function now(): number {
  return process.uptime() * 1e3;
}
