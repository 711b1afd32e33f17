import { Code, type ConnectionNeeds, type Protocol, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { relay } from './relay.js';

/** No ALPN, since the user chooses what to speak, and a key that no pooled connection has. */
const NEEDS: ConnectionNeeds = { reuseKey: 'connect-only' };

/** A handler that connects and logs in as `protocol` does, and then leaves the talking to the user. */
export function connectOnly(protocol: Protocol): Protocol {
  const { scheme, defaultPort } = protocol;
  if (protocol.connectionless) {
    const perform = (): never => {
      throw new TransferError(Code.UnsupportedProtocol, `connectOnly needs a connection, and ${scheme} has none`);
    };
    return { scheme, defaultPort, connectionless: true, perform };
  }
  // A multiplexer would take the connection for itself.
  const multiplexes = (transfer: Transfer): boolean => protocol.needs?.(transfer).mayMultiplex === true;
  return {
    scheme,
    defaultPort,
    secure: protocol.secure,
    needs: () => NEEDS,
    connect: (transfer, connection) => (multiplexes(transfer) ? undefined : protocol.connect?.(transfer, connection)),
    perform: relay,
  };
}
