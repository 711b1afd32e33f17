import type { Dialogue } from '../../../include-types/index.js';
import type { SaslStep, SaslTransport } from '../../auth/sasl/exchange.js';
import type { Sasl } from '../../auth/sasl/sasl.js';
import { encodeFilter } from './filter.js';
import { Operation, ResultCode, saslBindRequest, searchRequest } from './messages.js';
import { ANY_ENTRY } from './query.js';
import { receiveEntries } from './search.js';
import type { LdapClient } from './client.js';

const EMPTY = Buffer.alloc(0);

/** RFC 4513 section 5.2. */
export function* saslBind(client: LdapClient, sasl: Sasl): Dialogue {
  const offered = yield* askMechanisms(client);
  if (!(yield* sasl.logIn(new BindTransport(client), 'ldap', offered))) throw sasl.noMechanismError(offered);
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
class BindTransport implements SaslTransport {
  private mechanism = '';
  private succeeded = false;

  constructor(private readonly client: LdapClient) {}

  takesInitialResponse(): boolean {
    return true;
  }

  begin(mechanism: string, initialResponse: Buffer | undefined): Dialogue<SaslStep> {
    this.mechanism = mechanism;
    this.succeeded = false;
    return this.respond(initialResponse);
  }

  *respond(message: Buffer | undefined): Dialogue<SaslStep> {
    if (this.succeeded) return { kind: 'success', challenge: undefined, text: '' };
    const result = yield* this.client.ask(saslBindRequest(this.mechanism, message), Operation.BindResponse);
    const challenge = result.saslMessage ?? EMPTY;
    this.succeeded = result.code === ResultCode.Success;
    // A last message can come with the success (RFC 4422 section 3.6). The mechanism checks it as one more challenge.
    const goesOn = this.succeeded ? challenge.length > 0 : result.code === ResultCode.SaslBindInProgress;
    return { kind: goesOn ? 'challenge' : this.succeeded ? 'success' : 'failure', challenge, text: String(result) };
  }

  /** A bind with no mechanism aborts the exchange (RFC 4511 section 4.2.1). */
  *cancel(): Dialogue {
    yield* this.begin('', undefined);
  }
}
