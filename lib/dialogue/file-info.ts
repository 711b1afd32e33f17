import type { Transfer } from '../../include-types/index.js';
import { resumeOf } from '../body/whole.js';
import { formatHttpDate } from '../wire/date.js';
import { headersOf } from '../wire/http/headers.js';

/**
 * Compares the server's file with the part that a resumed download has.
 * Call it before `requestedRange`: a mismatch may restart from 0.
 */
export function checkFileVersion(transfer: Transfer, size: number | undefined, time: Date | undefined): void {
  resumeOf(transfer)?.admit({ size, lastModified: time && formatHttpDate(time) });
}

/** Whether a file that was last changed at `time` is to be transferred. It notes the time, and an unmet condition. */
export function meetsTimeCondition(transfer: Transfer, time: Date): boolean {
  const { modifiedSince, unmodifiedSince } = transfer.options.timeCondition ?? {};
  const unmet = (modifiedSince && time <= modifiedSince) || (unmodifiedSince && time > unmodifiedSince);
  transfer.note(unmet ? { fileTime: time, conditionUnmet: true } : { fileTime: time });
  return !unmet;
}

/** Reports the size and the time, given in seconds, as HTTP headers. Returns whether to download the content. */
export function reportFileInfo(transfer: Transfer, size: number | undefined, modified: number | undefined): boolean {
  const time = modified === undefined ? undefined : new Date(modified * 1000);
  const fields: [string, string][] = [];
  if (size !== undefined) fields.push(['Content-Length', String(size)]);
  if (time) fields.push(['Last-Modified', formatHttpDate(time)]);
  transfer.headers = headersOf(fields);
  if ((time && !meetsTimeCondition(transfer, time)) || transfer.options.noBody) return false;
  checkFileVersion(transfer, size, time);
  return true;
}
