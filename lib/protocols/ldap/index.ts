import { Code, type ConnectedProtocol, type Protocol } from '../../../include-types/index.js';
import { loginNeeds } from '../../auth/sasl/sasl.js';
import { isUpload, refuseUnsupported } from '../../dialogue/request.js';
import { upgradeToTls } from '../../dialogue/starttls.js';
import { TransferError } from '../../errors/transfer-error.js';
import { bind, saslFor } from './bind.js';
import { LdapClient, LdapSession } from './client.js';
import { Operation, startTlsRequest, unbindRequest } from './messages.js';
import { queryOf, type SearchQuery } from './query.js';
import { search } from './search.js';

/** RFC 4511. The URL is a search, and its entries are the body. */
const ldap: ConnectedProtocol<LdapSession> = {
  scheme: 'ldap',
  defaultPort: 389,
  prepare(transfer) {
    refuseUnsupported(transfer);
    if (isUpload(transfer)) {
      throw new TransferError(Code.BadFunctionArgument, 'LDAP only searches: it cannot send a body');
    }
    transfer.state = queryOf(transfer.target);
  },
  needs: (transfer) => loginNeeds(transfer, saslFor(transfer)),
  *connect(transfer, connection) {
    connection.session = new LdapSession();
    const client = new LdapClient(transfer, connection);
    yield* upgradeToTls(client, client.ask(startTlsRequest(), Operation.ExtendedResponse));
    yield* bind(client);
  },
  *perform(transfer, connection) {
    transfer.safeToRetry = true;
    if (transfer.options.noBody) connection.reusable = true;
    else yield* search(transfer, connection, transfer.state as SearchQuery);
  },
  disconnect(connection) {
    connection.send(connection.session.envelope(unbindRequest()));
  },
};

export const ldapProtocols: readonly Protocol[] = [ldap, { ...ldap, scheme: 'ldaps', defaultPort: 636, secure: true }];
