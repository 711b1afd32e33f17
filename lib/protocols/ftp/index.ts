import type { ConnectedProtocol, ConnectionNeeds, Protocol, Transfer } from '../../../include-types/index.js';
import { sendQuit } from '../../dialogue/channel.js';
import type { FtpSession } from './control.js';
import { loginOf, openSession } from './login.js';
import { perform } from './perform.js';

function needs(transfer: Transfer): ConnectionNeeds {
  const { startTls, ftp } = transfer.options;
  const { account, alternativeToUser, protectData, clearControl } = ftp ?? {};
  const { user, password } = loginOf(transfer);
  return {
    reuseKey: JSON.stringify([user, password, account, alternativeToUser, startTls, protectData, clearControl]),
    // Node drops a connection that it has no descriptor to accept, so active mode must not come to lack one.
    sockets: ftp?.active ? 3 : 2,
    removableTls: clearControl !== undefined,
    // A proxy that is sent the whole request would fetch the file in clear text.
    forwardable: startTls !== 'require',
  };
}

const ftp: ConnectedProtocol<FtpSession> = {
  scheme: 'ftp',
  defaultPort: 21,
  needs,
  connect: openSession,
  perform,
  disconnect: (connection) => sendQuit(connection, 'QUIT'),
};

const ftps: ConnectedProtocol<FtpSession> = { ...ftp, scheme: 'ftps', defaultPort: 990, secure: true };

export const ftpProtocols: readonly Protocol[] = [ftp, ftps];
