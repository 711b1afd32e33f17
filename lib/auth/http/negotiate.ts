import type { Dialogue } from '../../../include-types/index.js';
import { KerberosContext } from '../kerberos.js';
import type { Challenge } from './challenges.js';
import type { Answer, Login, Mechanism } from './mechanism.js';

/** RFC 4559. Each request gets a token of its own, since servers differ on whether a login outlasts one. */
class Negotiate implements Mechanism {
  readonly bindsConnection = true;
  private context: KerberosContext | undefined = undefined;
  private serverToken: Buffer | undefined = undefined;

  constructor(private readonly login: Login) {}

  challenged(challenges: readonly Challenge[]): boolean {
    if (!this.context) return true;
    const token = challenges.find((challenge) => challenge.token)?.token;
    this.serverToken = token === undefined ? undefined : Buffer.from(token, 'base64');
    return token !== undefined;
  }

  *answer(): Dialogue<Answer> {
    const { transfer, host, options } = this.login;
    const { serverToken } = this;
    this.serverToken = undefined;
    if (!this.context || !serverToken) {
      const service = options.serviceName ?? 'HTTP';
      this.context = new KerberosContext(transfer, { service, host, mechanism: 'spnego', options });
    }
    const token = yield* this.context.step(serverToken);
    return { value: `Negotiate ${token.toString('base64')}` };
  }
}

export function negotiate(login: Login): Mechanism {
  return new Negotiate(login);
}
