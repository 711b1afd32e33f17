import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import type { SaslStep, SaslTransport } from '../../auth/sasl/exchange.js';
import { Sasl } from '../../auth/sasl/sasl.js';
import { replyError, TransferError } from '../../errors/transfer-error.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import type { LdapClient } from './client.js';
import { encodeFilter } from './filter.js';
import { Operation, ResultCode, saslBindRequest, searchRequest, simpleBindRequest } from './messages.js';
import { ANY_ENTRY } from './query.js';
import { receiveEntries } from './search.js';

/** libcurl's codes. Any other refusal is `Code.LdapCannotBind`. */
const REFUSALS = new Map<number, Code>([
  [ResultCode.InvalidCredentials, Code.LoginDenied],
  [ResultCode.InsufficientAccessRights, Code.RemoteAccessDenied],
  [ResultCode.ProtocolError, Code.UnsupportedProtocol],
]);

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
  if (result.positive) return;
  throw replyError(REFUSALS.get(result.code) ?? Code.LdapCannotBind, 'the bind was refused', result);
}

/** As in libcurl, SASL is used only when a mechanism is asked for, since a distinguished name is of no use to it. */
export function saslFor(transfer: Transfer): Sasl | undefined {
  const { auth, mail } = transfer.options;
  const namesOne = Array.isArray(auth?.methods) && auth.methods.some((method) => method !== 'basic');
  if (!namesOne && !mail?.loginOptions && auth?.bearer === undefined) return undefined;
  const sasl = new Sasl(transfer);
  return sasl.hasIdentity ? sasl : undefined;
}

/** RFC 4513 section 5.2. */
function* saslBind(client: LdapClient, sasl: Sasl): Dialogue {
  const offered = yield* askMechanisms(client);
  if (!(yield* sasl.logIn(saslOverBinds(client), 'ldap', offered))) throw sasl.noMechanismError(offered);
}

/** They are in the root DSE, the entry with the empty name. */
function* askMechanisms(client: LdapClient): Dialogue<string[]> {
  const query = { base: '', scope: 0, filter: encodeFilter(ANY_ENTRY), attributes: ['supportedSASLMechanisms'] };
  let offered: string[] = [];
  client.send(searchRequest(query, 0));
  yield* receiveEntries(client, ({ attributes }) => {
    offered = attributes.flatMap(({ values }) => values.map(String));
  });
  return offered;
}

/** Carries each SASL message in a bind request. */
function saslOverBinds(client: LdapClient): SaslTransport {
  let mechanism = '';
  let succeeded = false;
  function begin(name: string, initialResponse?: Buffer): Dialogue<SaslStep> {
    mechanism = name;
    succeeded = false;
    return respond(initialResponse);
  }
  function* respond(message: Buffer | undefined): Dialogue<SaslStep> {
    if (succeeded) return { kind: 'success', challenge: undefined, text: '' };
    const result = yield* client.ask(saslBindRequest(mechanism, message), Operation.BindResponse);
    const challenge = result.saslMessage ?? Buffer.alloc(0);
    succeeded = result.positive;
    // A last message can come with the success (RFC 4422 section 3.6). The mechanism checks it as one more challenge.
    const goesOn = succeeded ? challenge.length > 0 : result.code === ResultCode.SaslBindInProgress;
    return { kind: goesOn ? 'challenge' : succeeded ? 'success' : 'failure', challenge, text: String(result) };
  }
  /** A bind with no mechanism aborts the exchange (RFC 4511 section 4.2.1). */
  function* cancel(): Dialogue {
    yield* begin('');
  }
  return { takesInitialResponse: () => true, begin, respond, cancel };
}
