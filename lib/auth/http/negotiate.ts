import type { Dialogue } from '../../../include-types/index.js';
import { KerberosContext } from '../kerberos.js';
import type { Challenge } from './challenges.js';
import type { AuthContext, Authorization, AuthScheme } from './scheme.js';

/** RFC 4559. Each request gets a token of its own, since servers differ on whether a login outlasts one. */
class Negotiate implements AuthScheme {
  readonly bindsConnection = true;
  private kerberos: KerberosContext | undefined = undefined;
  private serverToken: Buffer | undefined = undefined;

  constructor(private readonly context: AuthContext) {}

  onChallenge(challenges: readonly Challenge[]): boolean {
    if (!this.kerberos) return true;
    const token = challenges.find((challenge) => challenge.token)?.token;
    this.serverToken = token === undefined ? undefined : Buffer.from(token, 'base64');
    return token !== undefined;
  }

  *respond(): Dialogue<Authorization> {
    const { transfer, host, options } = this.context;
    const { serverToken } = this;
    this.serverToken = undefined;
    if (!this.kerberos || !serverToken) {
      const service = options.serviceName ?? 'HTTP';
      this.kerberos = new KerberosContext(transfer, { service, host, mechanism: 'spnego', options });
    }
    const token = yield* this.kerberos.step(serverToken);
    return { value: `Negotiate ${token.toString('base64')}` };
  }
}

export function negotiate(context: AuthContext): AuthScheme {
  return new Negotiate(context);
}
