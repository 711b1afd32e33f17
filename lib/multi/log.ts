import { Code, type Logger } from '../../include-types/index.js';
import { onRejection } from '../async/promises.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import { loadPackage } from '../packages/load.js';
import type { TransferHost } from './host.js';
import { Stage, STAGE_NAMES } from './stages.js';

let defaultLogger: Logger | undefined;

export function logFor(transfer: TransferHost): TransferLog | undefined {
  const logger = transfer.options.logger ?? transfer.reactor.options.logger;
  if (!logger) return undefined;
  return new TransferLog(logger === true ? (defaultLogger ??= pinoOnStderr()) : logger, transfer);
}

/** What the option `logger` hears of one transfer. */
export class TransferLog {
  constructor(
    private readonly logger: Logger,
    private readonly transfer: TransferHost,
  ) {}

  stage(stage: Stage): void {
    const { task } = this.transfer;
    if (stage >= Stage.Failing || task.cancelled) return;
    try {
      onRejection(this.logger.debug(this.fields(), STAGE_NAMES[stage]), (error) => task.fail(loggerThrew(error)));
    } catch (error) {
      task.abort(loggerThrew(error));
    }
  }

  ended(error: TransferError | undefined): void {
    const { task, status } = this.transfer;
    if (task.cancelled) return;
    try {
      if (error)
        onRejection(this.logger.warn({ ...this.fields(), code: error.code, phase: error.phase }, error.message));
      else onRejection(this.logger.info({ ...this.fields(), status }, 'done'));
    } catch {
      // The transfer has its result.
    }
  }

  /** The URL is without its user information and its query, where secrets travel. */
  private fields(): object {
    const { id, record, target } = this.transfer;
    const url = target.href ? `${target.origin.scheme}://${target.origin.authority}${target.path}` : undefined;
    return { transfer: id, connection: record.connectionId, url };
  }
}

/** Its writes block, since lines that waited for Node's loop would pile up unseen while that stands still. */
function pinoOnStderr(): Logger {
  const { pino, destination } = loadPackage<typeof import('pino')>('pino', 'Logging');
  return pino({ name: 'hawser', level: 'debug' }, destination({ dest: 2, sync: true }));
}

function loggerThrew(error: unknown): TransferError {
  return asTransferError(error, Code.AbortedByCallback, 'the logger threw');
}
