import { isNativeError } from 'node:util/types';
import { isTransient as isTransientInBatch } from '../../batch/retry.js';
import { isTransferError, systemCode } from '../../errors/transfer-error.js';
import { Code } from '../../index.js';
import { retryAfterMs } from '../../wire/http/retry-after.js';
import { isTransientStatus } from '../../wire/http/semantics.js';
import type { Operation } from '../settings.js';
import type { AttemptResult } from './result.js';

const FIRST_WAIT_MS = 1000;
const MAX_WAIT_MS = 600_000;
/** As in curl. */
const MAX_RETRY_AFTER_MS = 6 * 3_600_000;
const TRANSIENT_CODES: readonly number[] = [
  Code.OperationTimedOut,
  Code.CouldNotResolveHost,
  Code.CouldNotResolveProxy,
  Code.FtpAcceptTimeout,
];

/** The wait that `--retry` and its companions ask for after `made` retries, or `undefined` if there are to be no more. */
export function retryWaitMs(
  operation: Operation,
  result: AttemptResult,
  made: number,
  elapsedMs: number,
): number | undefined {
  const { retries, retryDelayMs, retryLimitMs } = operation;
  if (made === retries || !isTransient(result, operation)) return undefined;
  const asked = result.response ? Math.min(retryAfterMs(result.response, Date.now()), MAX_RETRY_AFTER_MS) : 0;
  if (retryLimitMs > 0 && elapsedMs + asked >= retryLimitMs) return undefined;
  return asked || retryDelayMs || Math.min(FIRST_WAIT_MS * 2 ** made, MAX_WAIT_MS);
}

function isTransient({ code, error, response }: AttemptResult, { retryAllErrors, retryRefused }: Operation): boolean {
  const status = response?.status ?? 0;
  if (TRANSIENT_CODES.includes(code) || (code !== Code.Ok && retryAllErrors)) return true;
  if (response && isTransferError(error) && error.phase === 'proxy') return isTransientInBatch(response, error);
  if (code === Code.CouldNotConnect) return retryRefused && wasRefused(error);
  if (code === Code.Ok || code === Code.HttpReturnedError || code === Code.RangeError) {
    return response?.httpVersion !== undefined && isTransientStatus(status);
  }
  return /^ftps?:/i.test(response?.url ?? '') && status >= 400 && status < 500;
}

function wasRefused(error: unknown): boolean {
  return isNativeError(error) && (systemCode(error) === 'ECONNREFUSED' || wasRefused(error.cause));
}
