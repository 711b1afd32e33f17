import { Code, type Connection, type Dialogue, type Transfer } from '../../include-types/index.js';
import { TransferError, weird } from '../errors/transfer-error.js';

/** Refuses clear text behind the reply to STARTTLS, which would pass for the answer to a later command. */
export function expectSilence(connection: Connection): void {
  if (!connection.receive()) return;
  throw weird('the server sent more behind its reply to the request for TLS');
}

/**
 * Upgrades to TLS if `startTls` asks for it, and gives whether it did. `ask` sends the protocol's command and gives the
 * reply; it is `undefined` where the server does not offer TLS.
 */
export function* upgradeToTls(
  { transfer, connection }: { readonly transfer: Transfer; readonly connection: Connection },
  ask: Dialogue<{ readonly positive: boolean }> | undefined,
): Dialogue<boolean> {
  const { startTls } = transfer.options;
  if (startTls === undefined || connection.tls) return false;
  const reply = ask && (yield* ask);
  if (reply) expectSilence(connection);
  if (reply?.positive) yield* transfer.startTls(connection);
  else if (startTls === 'require') {
    const reason = reply ?? 'it makes no such offer';
    throw new TransferError(Code.UseSslFailed, `TLS is required, and the server will not start it: ${reason}`);
  }
  return reply?.positive === true;
}
