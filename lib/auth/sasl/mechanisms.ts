import { type AuthMethod, Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { hmac } from '../hash.js';
import { KerberosContext } from '../kerberos.js';
import { authenticateMessage, negotiateMessage, parseChallenge } from '../ntlm/messages.js';
import { digestMd5 } from './digest-md5.js';
import { MechanismUnusable, type SaslExchange, type SaslIdentity } from './exchange.js';

interface SaslMechanism {
  readonly name: string;
  /** The entry of `auth.methods` that allows it. */
  readonly method?: AuthMethod;
  /** Whether the identity has what the mechanism needs. Default: yes. */
  readonly suits?: (identity: SaslIdentity) => boolean;
  readonly run: (exchange: SaslExchange, identity: SaslIdentity, transfer: Transfer) => Dialogue;
}

const hasBearer = ({ bearer }: SaslIdentity): boolean => bearer !== undefined;

/** The best first. */
export const MECHANISMS: readonly SaslMechanism[] = [
  { name: 'EXTERNAL', suits: ({ password }) => password === '', run: external },
  { name: 'GSSAPI', method: 'negotiate', run: gssapi },
  { name: 'DIGEST-MD5', method: 'digest', run: digestMd5 },
  { name: 'CRAM-MD5', run: cramMd5 },
  { name: 'NTLM', method: 'ntlm', run: ntlm },
  { name: 'OAUTHBEARER', method: 'bearer', suits: hasBearer, run: oauthBearer },
  { name: 'XOAUTH2', method: 'bearer', suits: hasBearer, run: xoauth2 },
  { name: 'PLAIN', method: 'basic', run: plain },
  { name: 'LOGIN', method: 'basic', run: login },
];

/** RFC 4422, appendix A. */
function external(exchange: SaslExchange, { user, authorizeAs }: SaslIdentity): Dialogue {
  return exchange.begin(authorizeAs || user);
}

/** RFC 4752, with the tickets of the user's credential cache. */
function* gssapi(exchange: SaslExchange, { service, host, authorizeAs }: SaslIdentity, transfer: Transfer): Dialogue {
  const options = transfer.options.auth;
  const context = new KerberosContext(transfer, { service, host, mechanism: 'kerberos', options });
  yield* exchange.begin(yield* context.step());
  while (!context.complete) yield* exchange.respond(yield* context.step(exchange.challenge()));
  yield* exchange.respond(yield* context.agreeOnNoLayer(exchange.challenge(), authorizeAs));
}

/** RFC 2195. */
function* cramMd5(exchange: SaslExchange, { user, password }: SaslIdentity): Dialogue {
  yield* exchange.begin();
  yield* exchange.respond(`${user} ${hmac('md5', password, exchange.challenge()).toString('hex')}`);
}

/** MS-SMTPNTLM, MS-OXIMAP4 and MS-POP3. */
function* ntlm(exchange: SaslExchange, identity: SaslIdentity, { platform, options }: Transfer): Dialogue {
  yield* exchange.begin(negotiateMessage());
  const challenge = parseChallenge(exchange.challenge());
  if (challenge === undefined) throw new MechanismUnusable('the challenge is malformed');
  const allowV1 = options.auth?.allowNtlmV1;
  yield* exchange.respond(authenticateMessage(challenge, identity, platform, { allowV1 }).message);
}

/** RFC 7628. */
function* oauthBearer(exchange: SaslExchange, { user, host, port, bearer }: SaslIdentity): Dialogue {
  const name = user.replaceAll('=', '=3D').replaceAll(',', '=2C');
  yield* exchange.begin(
    fields('\x01', `n,a=${name},`, `host=${host}`, `port=${port}`, `auth=Bearer ${bearer}`, '', ''),
  );
  // A challenge at this point describes an error. The server sends its failure only once that is acknowledged.
  if (exchange.challenged) yield* exchange.respond('\x01');
}

function xoauth2(exchange: SaslExchange, { user, bearer }: SaslIdentity): Dialogue {
  return exchange.begin(fields('\x01', `user=${user}`, `auth=Bearer ${bearer}`, '', ''));
}

/** RFC 4616. */
function plain(exchange: SaslExchange, { authorizeAs, user, password }: SaslIdentity): Dialogue {
  return exchange.begin(fields('\0', authorizeAs, user, password));
}

function* login(exchange: SaslExchange, { user, password }: SaslIdentity): Dialogue {
  yield* exchange.begin(user);
  yield* exchange.respond(password);
}

function fields(separator: string, ...texts: string[]): string {
  if (texts.some((text) => text.includes(separator))) {
    throw new TransferError(Code.BadFunctionArgument, 'the credentials contain a control character that SASL reserves');
  }
  return texts.join(separator);
}
