import { Code, type ConnectionNeeds, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { isTrusted } from '../credentials.js';
import { SaslExchange, MechanismUnusable, type SaslIdentity, type SaslTransport } from './exchange.js';
import { MECHANISMS } from './mechanisms.js';

/** These log in as whoever a certificate or a ticket says, so they are used only when asked for. */
const AMBIENT = ['EXTERNAL', 'GSSAPI'];
const BY_DEFAULT = MECHANISMS.map(({ name }) => name).filter((name) => !AMBIENT.includes(name));

/** The mechanisms that one transfer allows, and the SASL login itself (RFC 4422). */
export class Sasl {
  private readonly allowed: readonly string[];
  private readonly failures: string[] = [];

  /** `nativeLogins` are the protocol's logins outside SASL, under the names that login options give them, as `+APOP`. */
  constructor(
    private readonly transfer: Transfer,
    nativeLogins: readonly string[] = [],
  ) {
    const { options, target, firstTarget } = transfer;
    const loginOptions = options.mail?.loginOptions ?? target.loginOptions;
    const names = loginOptions
      ? parseLoginOptions(loginOptions, nativeLogins)
      : impliedMechanisms(transfer, nativeLogins);
    const trusted = isTrusted(options, target, firstTarget);
    this.allowed = names.filter((name) => trusted || !AMBIENT.includes(name));
  }

  allows(name: string): boolean {
    return this.allowed.includes(name);
  }

  /** The allowed mechanisms that take the identity from elsewhere than the credentials. */
  get ambient(): string[] {
    return AMBIENT.filter((name) => this.allows(name));
  }

  /** Whether there are credentials, a token or an ambient mechanism to log in with. */
  get hasIdentity(): boolean {
    const { transfer } = this;
    return (transfer.credentials ?? bearerFor(transfer)) !== undefined || this.ambient.length > 0;
  }

  /** Logs in with the best mechanism that is offered, allowed and usable. Gives false if there is none. */
  *logIn(transport: SaslTransport, service: string, offered: readonly string[]): Dialogue<boolean> {
    const identity = identityOf(this.transfer, service);
    for (const { name, suits, run } of MECHANISMS) {
      if (!offered.includes(name) || !this.allows(name) || suits?.(identity) === false) continue;
      const exchange = new SaslExchange(transport, name);
      try {
        yield* run(exchange, identity, this.transfer);
        exchange.expect('success');
        return true;
      } catch (error) {
        if (!(error instanceof MechanismUnusable)) throw error;
        this.failures.push(`${name}: ${error.message}`);
      }
      if (exchange.challenged) yield* transport.cancel();
    }
    return false;
  }

  /** The error for when neither `logIn` nor the protocol's native logins can be used. */
  noMechanismError(offered: readonly string[]): TransferError {
    const reasons = [`the server offers ${printable(offered.join(', ')) || 'no SASL mechanism'}`, ...this.failures];
    return new TransferError(Code.LoginDenied, `no allowed way to log in can be used (${reasons.join('; ')})`);
  }
}

/** A connection is shared only by transfers that would log in as the same user, with the same demand for TLS. */
export function loginNeeds(transfer: Transfer, sasl: Sasl | undefined): ConnectionNeeds {
  const { credentials, options } = transfer;
  const how = sasl && [sasl.ambient, bearerFor(transfer), options.auth?.serviceName, options.mail?.authorizeAs];
  return { reuseKey: JSON.stringify([credentials?.user, credentials?.password, how, options.startTls]) };
}

/** `auth.bearer`, unless a redirect has led to an origin that is not trusted with credentials. */
function bearerFor({ options, target, firstTarget }: Transfer): string | undefined {
  return isTrusted(options, target, firstTarget) ? options.auth?.bearer : undefined;
}

function identityOf(transfer: Transfer, service: string): SaslIdentity {
  const { credentials, options, target } = transfer;
  return {
    user: credentials?.user ?? '',
    password: credentials?.password ?? '',
    authorizeAs: options.mail?.authorizeAs ?? '',
    bearer: bearerFor(transfer),
    service: options.auth?.serviceName ?? service,
    host: target.origin.host,
    port: target.origin.port,
  };
}

/** RFC 5092 and RFC 2384: `AUTH=name`, any number of times, with `;` between. */
function parseLoginOptions(text: string, nativeLogins: readonly string[]): string[] {
  const known = [...MECHANISMS.map(({ name }) => name), ...nativeLogins];
  return text
    .split(';')
    .filter((option) => option !== '')
    .flatMap((option) => {
      const name = /^AUTH=(.*)$/.exec(option.toUpperCase())?.[1] ?? '';
      if (name === '*') return [...BY_DEFAULT, ...nativeLogins];
      if (known.includes(name)) return name;
      throw new TransferError(Code.UrlMalformed, `a login option must be AUTH= and one of *, ${known.join(', ')}`);
    });
}

/** A token, or a choice of HTTP methods, narrows the mechanisms to those of the same kind. */
function impliedMechanisms({ options: { auth } }: Transfer, nativeLogins: readonly string[]): string[] {
  const usual = [...BY_DEFAULT, ...nativeLogins];
  // An empty user and password are curl's way to ask for Kerberos.
  if (auth?.user === '' && !auth.password && !auth.methods && !auth.bearer) return ['GSSAPI', ...usual];
  const methods = auth?.methods ?? (auth?.bearer === undefined ? 'any' : ['bearer']);
  if (methods === 'any' || methods.every((method) => method === 'basic')) return usual;
  return MECHANISMS.filter(({ method }) => method && methods.includes(method)).map(({ name }) => name);
}
