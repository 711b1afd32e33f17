import type { Platform, TransferOptions } from '../../include-types/index.js';
import { satisfying } from '../checks/checks.js';
import { retryAfterMs } from '../wire/http/retry-after.js';
import { isSafeToRepeat, isTransient } from './retry.js';
import { ask } from './settings.js';
import type { BatchOptions, BatchResult } from './types.js';

/** What follows an attempt. */
export interface Verdict {
  /** How long its host starts nothing. */
  readonly restMs: number;
  /** The wait before the next attempt, if there is to be one. */
  readonly retryInMs: number | undefined;
}

export const FINAL: Verdict = { restMs: 0, retryInMs: undefined };

const answerCheck = satisfying<boolean | undefined>(
  'true, false or undefined',
  (value) => value === undefined || typeof value === 'boolean',
);

/** A batch's options for retries, at work. */
export class RetryPolicy<Content, Meta> {
  private readonly retries: number;
  private readonly firstDelayMs: number;
  private readonly maxDelayMs: number;
  private readonly retryIf: BatchOptions<Content, Meta>['retryIf'];

  constructor(
    { retries = 0, retryDelayMs = 1000, maxRetryDelayMs = 60_000, retryIf }: BatchOptions<Content, Meta>,
    private readonly platform: Platform,
  ) {
    this.retries = retries;
    this.firstDelayMs = retryDelayMs;
    this.maxDelayMs = maxRetryDelayMs;
    this.retryIf = retryIf;
  }

  /** Throws a TransferError if `retryIf` fails. */
  judge(result: BatchResult<Content, Meta>, options: TransferOptions<Content>): Verdict {
    const { error, attempts } = result;
    const answer = result.response ?? error?.response;
    if (answer === undefined) return FINAL;
    const transient = isTransient(answer, error);
    const wanted = (this.retryIf && ask('retryIf', this.retryIf, result, answerCheck)) ?? transient;
    if (!transient && !wanted) return FINAL;
    const askedMs = retryAfterMs(answer, this.platform.wallClock());
    const allowed = attempts <= this.retries && askedMs <= this.maxDelayMs && isSafeToRepeat(options, answer, error);
    return {
      restMs: Math.min(askedMs, this.maxDelayMs),
      retryInMs: wanted && allowed ? askedMs || this.backOffMs(attempts) : undefined,
    };
  }

  private backOffMs(attempts: number): number {
    const jitter = this.platform.random(2).readUInt16BE() / 0xffff;
    return Math.min(this.firstDelayMs * 2 ** Math.min(attempts - 1, 31), this.maxDelayMs) * (1 - jitter / 2);
  }
}
