import { Code, TransferError, type TransferResponse } from '../../index.js';
import { Failure } from '../failure.js';
import { inFlagTerms } from '../report/flag-terms.js';

/** How an attempt ended. */
export interface AttemptResult {
  readonly code: number;
  readonly error?: Error;
  /** As far as it got. */
  readonly response?: TransferResponse<unknown>;
}

export function failedResult(error: unknown, response?: TransferResponse<unknown>): AttemptResult {
  if (error instanceof Failure) return { code: error.code, error, response };
  // The library checks the options, and so the values that flags pass on to it.
  if (error instanceof TypeError) return { code: Code.FailedInit, error };
  if (!(error instanceof TransferError)) throw error;
  // A Failure of one of our own callbacks comes back wrapped.
  let cause: unknown = error;
  while (cause instanceof TransferError) cause = cause.cause;
  if (cause instanceof Failure) return failedResult(cause, error.response);
  error.message = inFlagTerms(error.message);
  return { code: error.code, error, response: error.response };
}
