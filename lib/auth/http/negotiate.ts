import { KerberosContext } from '../kerberos.js';
import type { AuthContext, AuthScheme } from './scheme.js';

/** RFC 4559. Each request gets a token of its own, since servers differ on whether a login outlasts one. */
export function negotiate({ transfer, host, options }: AuthContext): AuthScheme {
  let kerberos: KerberosContext | undefined;
  let serverToken: string | undefined;
  return {
    bindsConnection: true,

    onChallenge(challenges) {
      if (!kerberos) return true;
      serverToken = challenges.find(({ token }) => token)?.token;
      return serverToken !== undefined;
    },

    *respond() {
      const challenge = serverToken === undefined ? undefined : Buffer.from(serverToken, 'base64');
      serverToken = undefined;
      if (!kerberos || !challenge) {
        const service = options.serviceName ?? 'HTTP';
        kerberos = new KerberosContext(transfer, { service, host, mechanism: 'spnego', options });
      }
      const token = yield* kerberos.step(challenge);
      return { value: `Negotiate ${token.toString('base64')}` };
    },
  };
}
