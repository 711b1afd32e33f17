import type { Connection, Dialogue, Transfer } from '../../../../include-types/index.js';
import { checkNotResumed, requestedRange } from '../../../dialogue/range.js';
import { isUpload } from '../../../dialogue/request.js';
import { pathOf } from '../path.js';
import type { SftpSession } from './session.js';
import { parseCommand, runCommands } from './commands.js';
import { download } from './download.js';
import { list } from './list.js';
import { upload } from './upload.js';

/** Parses all commands ahead, so that a mistake in the last is found before the first has changed anything. */
export function checkSftpRequest(transfer: Transfer): void {
  const { beforeTransfer = [], afterTransfer = [] } = transfer.options.ssh?.commands ?? {};
  [...beforeTransfer, ...afterTransfer].forEach(parseCommand);
  if (pathOf(transfer, '.').endsWith('/')) checkNotResumed(transfer, 'a listing');
  requestedRange(transfer);
}

export function* performSftp(transfer: Transfer, connection: Connection<SftpSession>): Dialogue {
  const sftp = connection.session;
  const { beforeTransfer, afterTransfer } = transfer.options.ssh?.commands ?? {};
  const path = pathOf(transfer, sftp.home);
  // Our first request is safe to repeat, but one from `beforeTransfer` may not be.
  transfer.safeToRetry = !beforeTransfer?.length;
  transfer.note({ entryPath: Buffer.from(sftp.home, 'latin1').toString() });
  try {
    yield* runCommands(transfer, sftp, beforeTransfer);
    if (isUpload(transfer)) yield* upload(transfer, sftp, path);
    else if (path.endsWith('/')) yield* list(transfer, sftp, path);
    else yield* download(transfer, sftp, path);
    yield* runCommands(transfer, sftp, afterTransfer);
  } finally {
    connection.reusable = sftp.idle;
  }
}
