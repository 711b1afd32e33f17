import { Code } from '../../include-types/index.js';
import { listenForAbort } from '../async/abort.js';
import { TransferError } from '../errors/transfer-error.js';

interface Abortable {
  abort(error: TransferError): void;
  wake(): void;
}

/** One listener for each signal, however many transfers share it: an EventTarget adds and removes in O(n). */
const transfersBySignal = new WeakMap<AbortSignal, Set<Abortable>>();

export function watchSignal(signal: AbortSignal, transfer: Abortable): void {
  if (signal.aborted) return transfer.abort(abortedBy(signal));
  let all = transfersBySignal.get(signal);
  if (!all) {
    transfersBySignal.set(signal, (all = new Set()));
    listenForAbort(signal, onAbort);
  }
  all.add(transfer);
}

export function unwatchSignal(signal: AbortSignal, transfer: Abortable): void {
  const all = transfersBySignal.get(signal);
  if (all?.delete(transfer) && all.size === 0) forget(signal);
}

function onAbort(this: AbortSignal): void {
  const all = transfersBySignal.get(this) ?? [];
  const error = abortedBy(this);
  forget(this);
  for (const transfer of all) transfer.abort(error);
  for (const transfer of all) transfer.wake();
}

function forget(signal: AbortSignal): void {
  transfersBySignal.delete(signal);
  try {
    signal.removeEventListener('abort', onAbort);
  } catch {
    // A listener that stays finds nobody to tell.
  }
}

function abortedBy(signal: AbortSignal): TransferError {
  return new TransferError(Code.AbortedByCallback, 'the transfer was aborted', { cause: signal.reason });
}
