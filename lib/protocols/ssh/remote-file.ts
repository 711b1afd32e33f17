// What SFTP and SCP have in common. Paths are bytes, one latin1 character each.
import { Code, type Transfer } from '../../../include-types/index.js';
import { isUpload, meetsTimeCondition } from '../../body/wanted.js';
import { decodeUrlPart } from '../../dialogue/url-part.js';
import { TransferError } from '../../errors/transfer-error.js';
import { formatHttpDate } from '../../wire/date.js';
import { headersOf } from '../../wire/http/headers.js';

export const FILE_PERMISSIONS = 0o644;

/** The path of the URL, where a leading `/~` stands for `home`. */
export function pathOf(transfer: Transfer, home: string): string {
  const path = fromHome(decodeUrlPart(transfer.target.path, 'the path'), home);
  if (isUpload(transfer) && path.endsWith('/')) {
    throw new TransferError(Code.UrlMalformed, 'the URL of an upload must end in a file name');
  }
  return path;
}

export function fromHome(path: string, home: string): string {
  return path.replace(/^\/~(?:\/|$)/, () => (home.endsWith('/') ? home : `${home}/`));
}

/** Gives the size and the time as the headers that HTTP would use. Returns whether the content is wanted. */
export function announce(transfer: Transfer, size: number | undefined, modified: number | undefined): boolean {
  const time = modified === undefined ? undefined : new Date(modified * 1000);
  const fields: [string, string][] = [];
  if (size !== undefined) fields.push(['Content-Length', String(size)]);
  if (time) fields.push(['Last-Modified', formatHttpDate(time)]);
  transfer.headers = headersOf(fields);
  return (!time || meetsTimeCondition(transfer, time)) && !transfer.options.noBody;
}
