import type { Connection, Credentials } from '../../../include-types/index.js';
import { authenticateMessage, type NtlmChallenge, negotiateMessage, parseChallenge } from '../ntlm/messages.js';
import type { Challenge } from './challenges.js';
import type { AuthContext, Authorization, AuthRequest, AuthScheme } from './scheme.js';

/**
 * How far the handshake on a connection has got. It belongs to the connection: any transfer that the pool gives it to
 * has the same credentials, and carries on from here.
 */
type HandshakeStates = WeakMap<Connection, NtlmChallenge | 'answered'>;

const atServers: HandshakeStates = new WeakMap();
const atProxies: HandshakeStates = new WeakMap();

class Ntlm implements AuthScheme {
  readonly bindsConnection = true;
  private last:
    { states: HandshakeStates; connection: Connection; sent: 'negotiate' | 'authenticate' | 'nothing' } | undefined =
    undefined;

  constructor(
    private readonly context: AuthContext,
    private readonly credentials: Credentials,
  ) {}

  onChallenge(challenges: readonly Challenge[]): boolean {
    if (!this.last) return true;
    const { states, connection, sent } = this.last;
    states.delete(connection);
    // A server may forget a login that it had accepted on the connection.
    if (sent !== 'negotiate') return sent === 'nothing';
    const token = challenges.find((challenge) => challenge.token)?.token;
    const challenge = token && parseChallenge(Buffer.from(token, 'base64'));
    if (challenge) states.set(connection, challenge);
    return Boolean(challenge);
  }

  respond({ connection, proxy }: AuthRequest): Authorization {
    const states = proxy ? atProxies : atServers;
    const reached = states.get(connection);
    if (reached === 'answered') {
      this.last = { states, connection, sent: 'nothing' };
      return {};
    }
    if (reached === undefined) {
      this.last = { states, connection, sent: 'negotiate' };
      return { value: `NTLM ${negotiateMessage().toString('base64')}`, isProbe: true };
    }
    const { transfer, options } = this.context;
    const { message } = authenticateMessage(reached, this.credentials, transfer.platform, {
      allowV1: options.allowNtlmV1,
    });
    states.set(connection, 'answered');
    this.last = { states, connection, sent: 'authenticate' };
    return { value: `NTLM ${message.toString('base64')}` };
  }
}

export function ntlm(context: AuthContext): AuthScheme | undefined {
  return context.credentials && new Ntlm(context, context.credentials);
}
