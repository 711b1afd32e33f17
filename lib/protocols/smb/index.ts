import { Code } from '../../../include-types/index.js';
import type { ConnectedProtocol, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { reportFileInfo } from '../../dialogue/file-info.js';
import { requestedRange, resolveRange } from '../../dialogue/range.js';
import { copyWithReadAhead } from '../../dialogue/read-ahead.js';
import { isUpload } from '../../dialogue/request.js';
import { checkUploadOffset, readUpload } from '../../dialogue/upload.js';
import { TransferError } from '../../errors/transfer-error.js';
import { SmbFile } from './file.js';
import { locationOf } from './location.js';
import { logIn } from './login.js';
import { PIECES_AHEAD, SmbSession } from './session.js';
import { SessionGone } from './status.js';

/** SMB 2 and 3, by MS-SMB2. A connection has one user and one share. */
const smb: ConnectedProtocol<SmbSession> = {
  scheme: 'smb',
  defaultPort: 445,
  prepare(transfer) {
    locationOf(transfer.target);
    requestedRange(transfer);
    if (transfer.credentials?.user) return;
    throw new TransferError(Code.LoginDenied, 'SMB needs a user name: for a public share, give guest and no password');
  },
  needs: ({ credentials, target }) => ({
    reuseKey: JSON.stringify([credentials!.user, credentials!.password, locationOf(target).share]),
  }),
  *connect(transfer, connection) {
    connection.session = new SmbSession(connection);
    yield* logIn(transfer, connection.session, locationOf(transfer.target).share);
  },
  *perform(transfer, connection) {
    transfer.safeToRetry = true;
    const purpose = !isUpload(transfer) ? 'read' : transfer.resumeFrom ? 'extend' : 'replace';
    let file: SmbFile;
    try {
      file = yield* SmbFile.open(transfer, connection, purpose);
    } catch (error) {
      if (error instanceof SessionGone && connection.reused) return transfer.retry(error);
      throw error;
    }
    yield* (purpose === 'read' ? download : upload)(transfer, file);
  },
};

export function* download(transfer: Transfer, file: SmbFile): Dialogue {
  if (reportFileInfo(transfer, file.size, file.modified)) {
    const [start, end] = resolveRange(transfer, file.size).map((offset) => Math.min(offset, file.size));
    transfer.beginBody(end - start);
    const reached = yield* copyWithReadAhead(transfer, file, start, end);
    if (reached < end) {
      throw new TransferError(Code.PartialFile, `the file shrank while it was read, and ended at byte ${reached}`);
    }
  } else if (transfer.options.noBody) {
    for (const [name, value] of transfer.headers) transfer.header?.(`${name}: ${value}\r\n`, 'header');
  }
  yield* file.close(Code.RecvError);
}

function* upload(transfer: Transfer, file: SmbFile): Dialogue {
  const { resumeFrom = 0 } = transfer;
  let offset = resumeFrom === 'auto' ? file.size : resumeFrom;
  checkUploadOffset(offset, file.size, 'server');
  if (offset > 0) transfer.upload!.seek(offset);

  const writes: Dialogue[] = [];
  for (;;) {
    const data = yield* readUpload(transfer, Math.min(file.writeBytes, yield* file.allowance()));
    if (data.length === 0) break;
    writes.push(file.startWrite(offset, data));
    offset += data.length;
    if (writes.length === PIECES_AHEAD) yield* writes.shift()!;
  }
  for (const write of writes) yield* write;
  yield* file.close(Code.UploadFailed);
}

export const smbProtocols: readonly Protocol[] = [smb, { ...smb, scheme: 'smbs', secure: true }];
