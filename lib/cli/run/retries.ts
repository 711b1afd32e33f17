import { isNativeError } from 'node:util/types';
import { systemCode } from '../../errors/transfer-error.js';
import { Code } from '../../index.js';
import { isTransientStatus, parseRetryAfter } from '../../wire/http/semantics.js';
import type { Operation } from '../settings.js';
import type { Outcome } from './outcome.js';

const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 600_000;
const PASSING_CODES: readonly number[] = [
  Code.OperationTimedOut,
  Code.CouldNotResolveHost,
  Code.CouldNotResolveProxy,
  Code.FtpAcceptTimeout,
];

/** Decides, as `--retry` and its companions say, whether a job is tried again and when. */
export class Retries {
  made = 0;
  private readonly started = Date.now();

  constructor(private readonly operation: Operation) {}

  get left(): number {
    return this.operation.retries - this.made;
  }

  count(): void {
    this.made++;
  }

  /** How long to wait before the next attempt, or `undefined` if there is to be none. */
  waitAfter(outcome: Outcome): number | undefined {
    const { retryDelayMs, retryLimitMs } = this.operation;
    if (this.left === 0 || !this.mayPass(outcome)) return undefined;
    const asked = retryAfterMs(outcome);
    if (retryLimitMs > 0 && Date.now() - this.started + asked >= retryLimitMs) return undefined;
    return asked || retryDelayMs || Math.min(FIRST_WAIT_MS * 2 ** this.made, LONGEST_WAIT_MS);
  }

  private mayPass({ code, error, response }: Outcome): boolean {
    const { retryAllErrors, retryRefused } = this.operation;
    const status = response?.status ?? 0;
    if (PASSING_CODES.includes(code) || (code !== Code.Ok && retryAllErrors)) return true;
    if (code === Code.CouldNotConnect) return retryRefused && wasRefused(error);
    if (code === Code.Ok || code === Code.HttpReturnedError || code === Code.RangeError) {
      return response?.httpVersion !== undefined && isTransientStatus(status);
    }
    return /^ftps?:/i.test(response?.url ?? '') && status >= 400 && status < 500;
  }
}

function wasRefused(error: unknown): boolean {
  return isNativeError(error) && (systemCode(error) === 'ECONNREFUSED' || wasRefused(error.cause));
}

function retryAfterMs({ response }: Outcome): number {
  const value = response?.headers.get('retry-after');
  if (value === undefined) return 0;
  // As in curl, text may follow the seconds, and no server can ask for more than six hours.
  const wait = parseRetryAfter(value, Date.now()) ?? Number.parseInt(value, 10) * 1000;
  return wait > 0 ? Math.min(wait, 6 * 3_600_000) : 0;
}
