import { Code, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { formatHttpDate } from '../wire/date.js';
import { headersOf } from '../wire/http/headers.js';
import { resumeOf } from '../body/whole.js';

/** The part of a file to fetch: at most `limit` bytes from `offset`, which counts from the end if it is negative. */
export interface Span {
  readonly offset: number;
  readonly limit: number;
}

/** What `resumeFrom` or `range` asks for, in a protocol that takes one range. */
export function wantedSpan(transfer: Transfer): Span {
  const { options, target } = transfer;
  const { range } = options;
  const position = resumeOf(transfer)?.position;
  if (position) return { offset: position, limit: Infinity };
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

/** Shows a resumed download which version the server has. Call it before `wantedSpan`, as it may start that again. */
export function admitFile(transfer: Transfer, size: number | undefined, time: Date | undefined): void {
  resumeOf(transfer)?.admit({ size, lastModified: time && formatHttpDate(time) });
}

/** For a body that has no offsets to go by, and would be added whole to its first part. */
export function checkNotResumed(transfer: Transfer, what: string): void {
  if (resumeOf(transfer)?.hasPart) throw new TransferError(Code.BadDownloadResume, `${what} cannot be resumed`);
}

/** Where the wanted span lies in a file of `size`. One whose size is 0 may yet have content, as in /proc. */
export function wantedPart(transfer: Transfer, size: number | undefined): [start: number, end: number] {
  const { offset, limit } = wantedSpan(transfer);
  if (size === undefined && offset < 0) {
    throw new TransferError(
      Code.BadDownloadResume,
      'the server does not tell the size, which a range from the end needs',
    );
  }
  if (size !== undefined && offset > size) {
    throw new TransferError(
      Code.BadDownloadResume,
      `the offset ${offset} is outside the file, which has ${size} bytes`,
    );
  }
  const start = offset < 0 ? Math.max(0, size! + offset) : offset;
  return [start, Math.min(start + limit, size || Infinity)];
}

/**
 * For a protocol that moves only whole things: refuses `range`, `resumeFrom` and the other options that it `lacks`.
 * To go on would give other bytes than were asked for, and add all of a file to its first part.
 */
export function checkWantsWhole(transfer: Transfer, ...lacks: ('body' | 'noBody')[]): void {
  const { options, resumeFrom, target } = transfer;
  const asked = {
    range: options.range !== undefined,
    resumeFrom: resumeFrom === 'auto' ? isUpload(transfer) : Boolean(resumeFrom),
    body: isUpload(transfer),
    noBody: options.noBody,
  };
  const option = (['range', 'resumeFrom', ...lacks] as const).find((name) => asked[name]);
  if (option)
    throw new TransferError(Code.NotBuiltIn, `${target.origin.scheme.toUpperCase()} has no way to do ${option}`);
}

/** Whether a file that was last changed at `time` is to be transferred. It notes the time, and an unmet condition. */
export function meetsTimeCondition(transfer: Transfer, time: Date): boolean {
  const { modifiedSince, unmodifiedSince } = transfer.options.timeCondition ?? {};
  const unmet = (modifiedSince && time <= modifiedSince) || (unmodifiedSince && time > unmodifiedSince);
  transfer.note(unmet ? { fileTime: time, conditionUnmet: true } : { fileTime: time });
  return !unmet;
}

/** Gives the size and the time, in seconds, as the headers that HTTP would use. Returns whether the content is wanted. */
export function announceFile(transfer: Transfer, size: number | undefined, modified: number | undefined): boolean {
  const time = modified === undefined ? undefined : new Date(modified * 1000);
  const fields: [string, string][] = [];
  if (size !== undefined) fields.push(['Content-Length', String(size)]);
  if (time) fields.push(['Last-Modified', formatHttpDate(time)]);
  transfer.headers = headersOf(fields);
  if ((time && !meetsTimeCondition(transfer, time)) || transfer.options.noBody) return false;
  admitFile(transfer, size, time);
  return true;
}

/** A form that was posted to a web server is not stored as a file where that server redirects to. */
export function isUpload({ upload, redirects, options }: Transfer): boolean {
  if (!upload) return false;
  return redirects.length === 0 || (options.upload === true && redirects.every(({ status }) => status !== 303));
}
