import { parseDate } from '../../index.js';
import { byteCount, nonEmpty, milliseconds, wholeNumber } from '../arguments/values.js';
import { UNIT_MS } from '../constants.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { tryStat } from '../system/files.js';
import { setCommand, setOperation, setOption, toggle, valued, type FlagGroup } from './flag.js';

const LOW_SPEED = { bytesPerSecond: 1, durationMs: 30_000 };
const MAX_PARALLEL = 65_535;

export const transferFlags: FlagGroup = {
  category: 'transfer',
  title: 'Ranges, limits, retries and parallel transfers',
  flags: [
    valued('-r, --range <range>', 'Fetch only these bytes, such as 0-499', (text, operation) => {
      const open = /^\d+$/.test(text);
      if (open) operation.warn(`a range needs a dash: taking ${text} as ${text}-`);
      operation.options.range = open ? `${text}-` : nonEmpty(text);
    }),
    valued('-C, --continue-at <offset|->', 'Resume from an offset; "-" works it out', (text, { options }) => {
      options.resumeFrom = text === '-' ? 'auto' : wholeNumber(text);
    }),
    valued('-z, --time-cond <date|file>', 'Fetch only if newer, or with "-" first, older', setTimeCondition),
    toggle('--ignore-content-length', 'Read until the server closes', setOption('ignoreContentLength')),
    valued('-m, --max-time <seconds>', 'Limit the time of each transfer', setOption('timeoutMs', milliseconds)),
    valued('--connect-timeout <seconds>', 'Limit the time to connect', (text, { options }) => {
      options.connectTimeoutMs = milliseconds(text) || undefined;
    }),
    valued('--max-filesize <bytes>', 'Limit the size of the body', (text, { options }) => {
      options.maxBodyBytes = byteCount(text) || undefined;
    }),
    valued('--limit-rate <bytes>', 'Limit the bytes each second, such as 200K', (text, { options }) => {
      options.maxReceiveRate = options.maxSendRate = byteCount(text) || undefined;
    }),
    valued('-Y, --speed-limit <bytes>', 'Give up when slower than this each second', (text, { options }) => {
      options.lowSpeed = { ...LOW_SPEED, ...options.lowSpeed, bytesPerSecond: wholeNumber(text) };
    }),
    valued('-y, --speed-time <seconds>', 'How long -Y bears with it (30)', (text, { options }) => {
      options.lowSpeed = { ...LOW_SPEED, ...options.lowSpeed, durationMs: wholeNumber(text) * 1000 };
    }),
    valued('--retry <count>', 'Try again after a transient failure', setOperation('retries', wholeNumber)),
    valued('--retry-delay <seconds>', 'Wait this long, in place of 1, 2, 4... seconds', (text, operation) => {
      operation.retryDelayMs = milliseconds(text);
    }),
    valued('--retry-max-time <seconds>', 'Start no retry after this long', setOperation('retryLimitMs', milliseconds)),
    toggle('--retry-all-errors', 'Retry after any error', setOperation('retryAllErrors')),
    toggle('--retry-connrefused', 'Retry a refused connection', setOperation('retryRefused')),
    toggle('--fail-early', 'Stop at the first transfer that fails', setCommand('failEarly')),
    valued('--rate <count/unit>', 'Limit how often transfers start, such as 10/m', (text, { command }) => {
      command.startIntervalMs = startInterval(text);
    }),
    toggle('-Z, --parallel', 'Run transfers at the same time', setCommand('parallel')),
    valued('--parallel-max <count>', 'The most transfers at once (50)', (text, { command }) => {
      command.parallelMax = Math.min(wholeNumber(text) || 50, MAX_PARALLEL);
    }),
    valued('--parallel-max-host <count>', 'The most connections to one host', (text, { command }) => {
      command.parallelMaxHost = wholeNumber(text) || undefined;
    }),
  ],

  finalize({ options }): void {
    if (options.lowSpeed && !(options.lowSpeed.bytesPerSecond && options.lowSpeed.durationMs)) delete options.lowSpeed;
    if (options.range !== undefined && options.resumeFrom !== undefined) {
      throw new Failure('--continue-at cannot go with --range');
    }
  },
};

function setTimeCondition(text: string, operation: Operation): void {
  const when = text.replace(/^[-+=]/, '');
  const date = parseDate(when) ?? tryStat(when)?.mtime;
  if (!date) operation.warn(`"${when}" is neither a date nor a file, so there is no time condition`);
  operation.options.timeCondition =
    date && (text.startsWith('-') ? { unmodifiedSince: date } : { modifiedSince: date });
}

function startInterval(text: string): number {
  const [, count, units, unit = 'h'] = /^(\d+)(?:\/(\d*)([smhd]))?$/.exec(text) ?? [];
  if (!(Number(count) > 0)) throw new Failure(`"${text}" is not a rate such as 2/s, 10/m or 5/15s`);
  return (Number(units || 1) * UNIT_MS[unit]) / Number(count);
}
