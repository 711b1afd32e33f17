import type { ConnectedProtocol, ConnectionNeeds, Protocol, Transfer } from '../../../include-types/index.js';
import { fingerprint } from '../../connection/fingerprint.js';
import { checkLogin, openSession } from './login.js';
import { checkScpRequest, performScp } from './scp.js';
import type { SshSession } from './session.js';
import { SftpSession } from './sftp/session.js';
import { checkSftpRequest, performSftp } from './sftp/perform.js';

/** A connection is reused only with the same credentials and the same settings for checking the host key. */
function needs({ credentials, options: { ssh = {} } }: Transfer): ConnectionNeeds {
  const { knownHosts, hostKeySha256, hostKeyMd5, verify, key, passphrase, agent, compress } = ssh;
  const policy = { knownHosts, hostKeySha256, hostKeyMd5, verify };
  return { reuseKey: fingerprint({ ...policy, credentials, key, passphrase, agent, compress }) };
}

const sftp: ConnectedProtocol<SftpSession> = {
  scheme: 'sftp',
  defaultPort: 22,
  needs,
  prepare(transfer) {
    checkLogin(transfer);
    checkSftpRequest(transfer);
  },
  *connect(transfer, connection) {
    connection.session = yield* SftpSession.start(transfer, yield* openSession(transfer, connection));
  },
  perform: performSftp,
  disconnect: (connection) => void connection.session.channel.session.disconnect(),
};

const scp: ConnectedProtocol<SshSession> = {
  scheme: 'scp',
  defaultPort: 22,
  needs,
  prepare(transfer) {
    checkLogin(transfer);
    checkScpRequest(transfer);
  },
  *connect(transfer, connection) {
    connection.session = yield* openSession(transfer, connection);
  },
  perform: performScp,
  disconnect: (connection) => void connection.session.disconnect(),
};

export const sshProtocols: readonly Protocol[] = [sftp, scp];
