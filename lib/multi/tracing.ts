import { Code, type CheckedOptions, type Logger, type Target, type Transfer } from '../../include-types/index.js';
import { loadPackage } from '../packages/load.js';
import { asTransferError } from '../errors/transfer-error.js';
import { onRejection } from '../async/promises.js';

interface Traced {
  readonly options: CheckedOptions;
  /** Set once the transfer is being cut short, after which the user hears no more of it. */
  readonly abortReason: unknown;
  fail(error: unknown): void;
}

/** A callback that throws ends the transfer through `fail`, so that a handler may trace from anywhere. */
export function traceFor(transfer: Traced): Transfer['trace'] {
  const { onDebug } = transfer.options;
  if (!onDebug) return undefined;
  const fail = (error: unknown): void => transfer.fail(asTransferError(error, Code.AbortedByCallback, 'onDebug threw'));
  return (kind, data) => {
    try {
      if (transfer.abortReason) return;
      const bytes = typeof data === 'string' ? Buffer.from(data, kind === 'text' ? 'utf8' : 'latin1') : data;
      onRejection(onDebug(kind, bytes), fail);
    } catch (error) {
      fail(error);
    }
  };
}

export function headerFor(transfer: Traced, trace: Transfer['trace']): Transfer['header'] {
  const { onHeader } = transfer.options;
  if (!onHeader && !trace) return undefined;
  const fail = (error: unknown): void => transfer.fail(asTransferError(error, Code.WriteError, 'onHeader threw'));
  return (line, kind) => {
    trace?.('header-in', line);
    try {
      if (!transfer.abortReason) onRejection(onHeader?.(line, kind), fail);
    } catch (error) {
      fail(error);
    }
  };
}

let defaultLogger: Logger | undefined;

export function loggerFor(setting: Logger | boolean | undefined): Logger | undefined {
  if (setting !== true) return setting || undefined;
  if (!defaultLogger) {
    const { pino, destination } = loadPackage<typeof import('pino')>('pino', 'Logging');
    defaultLogger = pino({ name: 'hawser', level: 'debug' }, destination(2));
  }
  return defaultLogger;
}

/** Without the user information and the query, where secrets travel. */
export function redactedUrl({ origin, path }: Target): string {
  return `${origin.scheme}://${origin.authority}${path}`;
}
