import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { Sasl } from '../../auth/sasl/sasl.js';
import { TransferError } from '../../errors/transfer-error.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import type { LdapClient } from './client.js';
import { Operation, ResultCode, simpleBindRequest, startTlsRequest } from './messages.js';
import { saslBind } from './sasl.js';

/** libcurl's codes. Any other refusal is `Code.LdapCannotBind`. */
const REFUSALS = new Map<number, Code>([
  [ResultCode.InvalidCredentials, Code.LoginDenied],
  [ResultCode.InsufficientAccessRights, Code.RemoteAccessDenied],
  [ResultCode.ProtocolError, Code.UnsupportedProtocol],
]);

/** RFC 4511 section 4.14. Gives the server's reason if it refuses. */
export function* askForTls(client: LdapClient): Dialogue<string | undefined> {
  const result = yield* client.ask(startTlsRequest(), Operation.ExtendedResponse);
  return result.code === ResultCode.Success ? undefined : String(result);
}

export function bind(client: LdapClient): Dialogue {
  const sasl = saslFor(client.transfer);
  return sasl ? saslBind(client, sasl) : simpleBind(client);
}

/** Without credentials it is anonymous. */
function* simpleBind(client: LdapClient): Dialogue {
  const { user = '', password = '' } = client.transfer.credentials ?? {};
  // RFC 4513 section 5.1.2: many servers answer "success", which would pass for a checked password.
  if (user !== '' && password === '') {
    throw new TransferError(Code.LdapCannotBind, 'the password is empty, which a server would take for no login');
  }
  const result = yield* client.ask(simpleBindRequest(utf8Bytes(user), utf8Bytes(password)), Operation.BindResponse);
  if (result.code === ResultCode.Success) return;
  throw new TransferError(REFUSALS.get(result.code) ?? Code.LdapCannotBind, `the bind was refused: ${result}`);
}

/** As in libcurl, SASL is used only when a mechanism is asked for, since a distinguished name is of no use to it. */
export function saslFor(transfer: Transfer): Sasl | undefined {
  const { auth, mail } = transfer.options;
  const namesOne = Array.isArray(auth?.methods) && auth.methods.some((method) => method !== 'basic');
  if (!namesOne && !mail?.loginOptions && auth?.bearer === undefined) return undefined;
  const sasl = new Sasl(transfer);
  return sasl.hasIdentity ? sasl : undefined;
}
