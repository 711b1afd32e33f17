import type { Dialogue } from '../../../include-types/index.js';
import type { SaslStep, SaslTransport } from '../../auth/sasl/exchange.js';
import type { Sasl } from '../../auth/sasl/sasl.js';
import { encodeFilter } from './filter.js';
import { Operation, ResultCode, saslBindRequest, searchRequest } from './messages.js';
import { ANY_ENTRY } from './query.js';
import { receiveEntries } from './search.js';
import type { Server } from './server.js';

const EMPTY = Buffer.alloc(0);

/** RFC 4513 section 5.2. */
export function* saslBind(server: Server, sasl: Sasl): Dialogue {
  const offered = yield* askMechanisms(server);
  if (!(yield* sasl.logIn(new BindTransport(server), 'ldap', offered))) throw sasl.noWay(offered);
}

/** The entry with the empty name describes the server. */
function* askMechanisms(server: Server): Dialogue<string[]> {
  const query = { base: '', scope: 0, filter: encodeFilter(ANY_ENTRY), attributes: ['supportedSASLMechanisms'] };
  let offered: string[] = [];
  server.send(searchRequest(query, 0));
  yield* receiveEntries(server, ({ attributes }) => {
    offered = attributes.flatMap(({ values }) => values.map(String));
  });
  return offered;
}

/** Carries each SASL message in a bind request. */
class BindTransport implements SaslTransport {
  private mechanism = '';
  private succeeded = false;

  constructor(private readonly server: Server) {}

  takesInitialResponse(): boolean {
    return true;
  }

  begin(mechanism: string, initialResponse: Buffer | undefined): Dialogue<SaslStep> {
    this.mechanism = mechanism;
    this.succeeded = false;
    return this.respond(initialResponse);
  }

  *respond(message: Buffer | undefined): Dialogue<SaslStep> {
    if (this.succeeded) return { kind: 'success', challenge: undefined, words: '' };
    const result = yield* this.server.ask(saslBindRequest(this.mechanism, message), Operation.BindResponse);
    const challenge = result.saslMessage ?? EMPTY;
    this.succeeded = result.code === ResultCode.Success;
    // A last message can come with the success (RFC 4422 section 3.6). The mechanism checks it as one more challenge.
    const goesOn = this.succeeded ? challenge.length > 0 : result.code === ResultCode.SaslBindInProgress;
    return { kind: goesOn ? 'challenge' : this.succeeded ? 'success' : 'failure', challenge, words: String(result) };
  }

  /** A bind with no mechanism calls the exchange off (RFC 4511 section 4.2.1). */
  *cancel(): Dialogue {
    yield* this.begin('', undefined);
  }
}
