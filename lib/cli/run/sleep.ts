const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  const timers = process.getBuiltinModule('node:timers/promises');
  return timers.setTimeout(Math.min(ms, MAX_TIMER_MS), undefined, { signal }).catch(() => {});
}
