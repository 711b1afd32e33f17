/**
 * Listens to a signal that has not aborted yet, in a way that no earlier listener can cut off by
 * `stopImmediatePropagation`. `removeEventListener` takes the listener off.
 */
export function listenForAbort(signal: AbortSignal, listener: (this: AbortSignal) => void): void {
  // Node refuses a stand-in that has only the methods of a signal.
  if (signal.aborted === undefined) signal.addEventListener('abort', listener);
  else process.getBuiltinModule('node:events').addAbortListener(signal, listener);
}
