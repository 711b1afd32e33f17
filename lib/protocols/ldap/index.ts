import { Code } from '../../../include-types/index.js';
import type { ConnectedProtocol, Protocol } from '../../../include-types/index.js';
import { refuseUnsupported } from '../../dialogue/request.js';
import { upgradeToTls } from '../../dialogue/starttls.js';
import { TransferError } from '../../errors/transfer-error.js';
import { askForTls, bind, bindNeeds } from './bind.js';
import { unbindRequest } from './messages.js';
import { queryOf, type Query } from './query.js';
import { search } from './search.js';
import { envelope, Server, type Session } from './server.js';

/** RFC 4511. The URL is a search, and its entries are the body. */
const ldap: ConnectedProtocol<Session> = {
  scheme: 'ldap',
  defaultPort: 389,
  prepare(transfer) {
    refuseUnsupported(transfer);
    if (transfer.upload) throw new TransferError(Code.BadFunctionArgument, 'LDAP only searches: it cannot send a body');
    transfer.state = queryOf(transfer.target);
    return undefined;
  },
  needs: bindNeeds,
  *connect(transfer, connection) {
    connection.session = { messageId: 0 };
    const server = new Server(transfer, connection);
    yield* upgradeToTls(server, askForTls(server));
    yield* bind(server);
  },
  *perform(transfer, connection) {
    transfer.safeToRetry = true;
    if (transfer.options.noBody) connection.reusable = true;
    else yield* search(new Server(transfer, connection), transfer.state as Query);
  },
  disconnect(connection) {
    connection.send(envelope(connection.session, unbindRequest()));
    return undefined;
  },
};

export const ldapProtocols: readonly Protocol[] = [ldap, { ...ldap, scheme: 'ldaps', defaultPort: 636, secure: true }];
