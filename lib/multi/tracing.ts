// The callbacks `onDebug` and `onHeader`. Once a transfer is being aborted, the user hears no more of it.
import { Code, type Transfer } from '../../include-types/index.js';
import { onRejection } from '../async/promises.js';
import { asTransferError } from '../errors/transfer-error.js';
import type { TaskHost } from './host.js';

/** A callback that throws ends the transfer through `fail`, so that a handler may trace from anywhere. */
export function traceFor(task: TaskHost): Transfer['trace'] {
  const onDebug = task.options.onDebug!;
  const fail = (error: unknown): void => task.fail(asTransferError(error, Code.AbortedByCallback, 'onDebug threw'));
  return (kind, data) => {
    try {
      if (task.abortReason) return;
      const bytes = typeof data === 'string' ? Buffer.from(data, kind === 'text' ? 'utf8' : 'latin1') : data;
      onRejection(onDebug(kind, bytes), fail);
    } catch (error) {
      fail(error);
    }
  };
}

export function headerFor(task: TaskHost, trace: Transfer['trace']): Transfer['header'] {
  const { onHeader } = task.options;
  const fail = (error: unknown): void => task.fail(asTransferError(error, Code.WriteError, 'onHeader threw'));
  return (line, kind) => {
    trace?.('header-in', line);
    try {
      if (!task.abortReason) onRejection(onHeader?.(line, kind), fail);
    } catch (error) {
      fail(error);
    }
  };
}
