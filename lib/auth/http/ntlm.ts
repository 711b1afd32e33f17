import type { Connection, Credentials } from '../../../include-types/index.js';
import {
  authenticateMessage,
  type Challenge as NtlmChallenge,
  negotiateMessage,
  parseChallenge,
} from '../ntlm/messages.js';
import type { Challenge } from './challenges.js';
import type { Answer, AuthRequest, Login, Mechanism } from './mechanism.js';

/**
 * How far the handshake on a connection has got. It belongs to the connection: any transfer that the pool gives it to
 * has the same credentials, and carries on from here.
 */
type Progress = WeakMap<Connection, NtlmChallenge | 'answered'>;

const atServers: Progress = new WeakMap();
const atProxies: Progress = new WeakMap();

class Ntlm implements Mechanism {
  readonly bindsConnection = true;
  private last:
    { progress: Progress; connection: Connection; sent: 'negotiate' | 'authenticate' | 'nothing' } | undefined =
    undefined;

  constructor(
    private readonly login: Login,
    private readonly credentials: Credentials,
  ) {}

  challenged(challenges: readonly Challenge[]): boolean {
    if (!this.last) return true;
    const { progress, connection, sent } = this.last;
    progress.delete(connection);
    // A server may forget a login that it had accepted on the connection.
    if (sent !== 'negotiate') return sent === 'nothing';
    const token = challenges.find((challenge) => challenge.token)?.token;
    const challenge = token && parseChallenge(Buffer.from(token, 'base64'));
    if (challenge) progress.set(connection, challenge);
    return Boolean(challenge);
  }

  answer({ connection, proxy }: AuthRequest): Answer {
    const progress = proxy ? atProxies : atServers;
    const reached = progress.get(connection);
    if (reached === 'answered') {
      this.last = { progress, connection, sent: 'nothing' };
      return {};
    }
    if (reached === undefined) {
      this.last = { progress, connection, sent: 'negotiate' };
      return { value: `NTLM ${negotiateMessage().toString('base64')}`, isProbe: true };
    }
    const { transfer, options } = this.login;
    const { message } = authenticateMessage(reached, this.credentials, transfer.platform, {
      allowV1: options.allowNtlmV1,
    });
    progress.set(connection, 'answered');
    this.last = { progress, connection, sent: 'authenticate' };
    return { value: `NTLM ${message.toString('base64')}` };
  }
}

export function ntlm(login: Login): Mechanism | undefined {
  return login.credentials && new Ntlm(login, login.credentials);
}
