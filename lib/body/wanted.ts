import { Code, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

/** The part of a file to fetch: at most `limit` bytes from `offset`, which counts from the end if it is negative. */
export interface Span {
  readonly offset: number;
  readonly limit: number;
}

/** What `resumeFrom` or `range` asks for, in a protocol that takes one range. */
export function wantedSpan({ options: { range }, resumeFrom, target }: Transfer): Span {
  if (typeof resumeFrom === 'number' && resumeFrom !== 0) return { offset: resumeFrom, limit: Infinity };
  if (range === undefined) return { offset: 0, limit: Infinity };
  const [, first, last] = /^(\d{0,15})-(\d{0,15})$/.exec(range.trim()) ?? [];
  const offset = first ? Number(first) : -Number(last);
  const limit = !first ? Number(last) : last ? Number(last) - offset + 1 : Infinity;
  if (limit > 0) return { offset, limit };
  const protocol = target.origin.scheme.toUpperCase();
  throw new TransferError(
    Code.RangeError,
    `${protocol} takes one range, such as 0-499, 500- or -500, and not "${range}"`,
  );
}

/** Whether a file that was last changed at `time` is to be transferred. It notes the time, and an unmet condition. */
export function meetsTimeCondition(transfer: Transfer, time: Date): boolean {
  const { modifiedSince, unmodifiedSince } = transfer.options.timeCondition ?? {};
  const unmet = (modifiedSince && time <= modifiedSince) || (unmodifiedSince && time > unmodifiedSince);
  transfer.note(unmet ? { fileTime: time, conditionUnmet: true } : { fileTime: time });
  return !unmet;
}

/** A form that was posted to a web server is not stored as a file where that server redirects to. */
export function isUpload({ upload, redirects, options }: Transfer): boolean {
  if (!upload) return false;
  return redirects.length === 0 || (options.upload === true && redirects.every(({ status }) => status !== 303));
}
