import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

interface Follower {
  condemn(error: TransferError): void;
  wake(): void;
}

/** One listener for each signal, however many transfers share it: an EventTarget adds and removes in O(n). */
const followers = new WeakMap<AbortSignal, Set<Follower>>();

export function followSignal(signal: AbortSignal, follower: Follower): void {
  if (signal.aborted) return follower.condemn(abortedBy(signal));
  let all = followers.get(signal);
  if (!all) {
    followers.set(signal, (all = new Set()));
    signal.addEventListener('abort', onAbort);
  }
  all.add(follower);
}

export function leaveSignal(signal: AbortSignal, follower: Follower): void {
  const all = followers.get(signal);
  if (all?.delete(follower) && all.size === 0) forget(signal);
}

function onAbort(this: AbortSignal): void {
  const all = followers.get(this) ?? [];
  const error = abortedBy(this);
  forget(this);
  for (const follower of all) follower.condemn(error);
  for (const follower of all) follower.wake();
}

function forget(signal: AbortSignal): void {
  followers.delete(signal);
  try {
    signal.removeEventListener('abort', onAbort);
  } catch {
    // A listener that stays finds nobody to tell.
  }
}

function abortedBy(signal: AbortSignal): TransferError {
  return new TransferError(Code.AbortedByCallback, 'the transfer was aborted', { cause: signal.reason });
}
