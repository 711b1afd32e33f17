import type { Connection } from '../../../include-types/index.js';
import { authenticateMessage, type NtlmChallenge, negotiateMessage, parseChallenge } from '../ntlm/messages.js';
import type { AuthContext, AuthScheme } from './scheme.js';

/**
 * How far the handshake on a connection has got. It belongs to the connection: any transfer that the pool gives it to
 * has the same credentials, and carries on from here.
 */
type HandshakeState = NtlmChallenge | 'answered' | undefined;

const atServers = new WeakMap<Connection, HandshakeState>();
const atProxies = new WeakMap<Connection, HandshakeState>();

export function ntlm({ transfer, credentials, options }: AuthContext): AuthScheme | undefined {
  if (!credentials) return undefined;
  /** Where the last request went, and the state in which it found the handshake. */
  let last: { states: typeof atServers; connection: Connection; found: HandshakeState } | undefined;
  return {
    bindsConnection: true,

    onChallenge(challenges) {
      if (!last) return true;
      const { states, connection, found } = last;
      states.delete(connection);
      // A server may forget a login that it had accepted on the connection.
      if (found) return found === 'answered';
      const token = challenges.find((challenge) => challenge.token)?.token;
      const challenge = token && parseChallenge(Buffer.from(token, 'base64'));
      if (challenge) states.set(connection, challenge);
      return Boolean(challenge);
    },

    respond({ connection, proxy }) {
      const states = proxy ? atProxies : atServers;
      const found = states.get(connection);
      last = { states, connection, found };
      if (found === 'answered') return {};
      if (!found) return { value: `NTLM ${negotiateMessage().toString('base64')}`, isProbe: true };
      const { message } = authenticateMessage(found, credentials, transfer.platform, { allowV1: options.allowNtlmV1 });
      states.set(connection, 'answered');
      return { value: `NTLM ${message.toString('base64')}` };
    },
  };
}
