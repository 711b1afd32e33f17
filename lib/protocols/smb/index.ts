import { Code, type ConnectedProtocol, type Protocol } from '../../../include-types/index.js';
import { requestedRange } from '../../dialogue/range.js';
import { isUpload } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { download } from './download.js';
import { locationOf } from './location.js';
import { logIn } from './login.js';
import { SmbFile } from './file.js';
import { SmbSession } from './session.js';
import { SessionGone } from './status.js';
import { upload } from './upload.js';

/** SMB 2 and 3, by MS-SMB2. A connection has one user and one share. */
const smb: ConnectedProtocol<SmbSession> = {
  scheme: 'smb',
  defaultPort: 445,
  prepare(transfer) {
    locationOf(transfer.target);
    requestedRange(transfer);
    if (transfer.credentials?.user) return undefined;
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

export const smbProtocols: readonly Protocol[] = [smb, { ...smb, scheme: 'smbs', secure: true }];
