// What SFTP and SCP have in common. Paths are bytes, one latin1 character each.
import { Code, type Transfer } from '../../../include-types/index.js';
import { decodeUrlPart, isUpload } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';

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
