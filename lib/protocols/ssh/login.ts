import type { AnyAuthMethod, AuthHandlerMiddleware, KeyboardInteractiveAuthMethod } from 'ssh2';
import { Code, VERSION, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable, unicodeOf, utf8Bytes } from '../../wire/byte-text.js';
import { type HostKeyPolicy, loadHostKeyPolicy } from './host-key.js';
import { loadPrivateKeys } from './private-keys.js';
import { loadSsh2, SshSession } from './session.js';

/** Fails before connecting if `ssh2` or the user name is missing. */
export function checkLogin({ credentials }: Transfer): void {
  loadSsh2();
  if (credentials?.user) return;
  throw new TransferError(Code.LoginDenied, 'SSH needs a user name, in the URL or in auth.user');
}

/** Exchanges keys, checks the server's, and only then logs in. */
export function* openSession(transfer: Transfer, connection: Connection): Dialogue<SshSession> {
  const policy = yield* loadHostKeyPolicy(transfer);
  const session = new SshSession(connection);
  const { client, socket } = session;
  let loggedIn = false;
  client.once('ready', () => (loggedIn = true));
  client.on('change password', (words) => session.fail(denied(`the server wants a new password: ${words}`)));
  client.connect({
    sock: socket,
    ident: `hawser_${VERSION}`,
    username: unicodeOf(transfer.credentials!.user),
    readyTimeout: 0,
    algorithms: {
      serverHostKey: [...policy.algorithms],
      compress: transfer.options.ssh?.compress
        ? ['zlib@openssh.com', 'zlib', 'none']
        : ['none', 'zlib@openssh.com', 'zlib'],
    },
    hostVerifier: verifierFor(session, policy),
    authHandler: authHandlerFor(session, yield* authMethods(transfer, session)),
  });
  yield* session.until(transfer, () => loggedIn);
  return session;
}

function verifierFor(session: SshSession, policy: HostKeyPolicy): (key: Buffer) => boolean {
  return (key) => {
    const rejectionReason = policy.rejectionReason(key);
    if (rejectionReason) session.fail(new TransferError(Code.PeerFailedVerification, rejectionReason));
    return rejectionReason === undefined;
  };
}

/** In libcurl's order. "none" makes the server list the methods that it accepts (RFC 4252, 5.2). */
function* authMethods(transfer: Transfer, session: SshSession): Dialogue<AnyAuthMethod[]> {
  const [username, password] = [transfer.credentials!.user, transfer.credentials!.password].map(unicodeOf);
  const agent = transfer.options.ssh?.agent ?? transfer.platform.environment('SSH_AUTH_SOCK');
  const methods: AnyAuthMethod[] = [{ type: 'none', username }];
  for (const key of yield* loadPrivateKeys(transfer)) methods.push({ type: 'publickey', username, key });
  if (password) methods.push({ type: 'password', username, password });
  if (agent) methods.push({ type: 'agent', username, agent });
  if (password) methods.push({ type: 'keyboard-interactive', username, prompt: answerOnce(session, password) });
  return methods;
}

/** Each call picks the first untried method that the server accepts at that point. A server may require several. */
function authHandlerFor(session: SshSession, untried: AnyAuthMethod[]): AuthHandlerMiddleware {
  const tried = new Set<string>();
  let accepted: readonly string[] = ['none'];
  return (named: readonly string[] | null, _partly, next) => {
    accepted = named ?? accepted;
    const at = untried.findIndex(({ type }) => accepted.includes(type === 'agent' ? 'publickey' : type));
    if (at < 0) {
      const attempts = [...tried].slice(1).join(', ') || 'nothing';
      return session.fail(denied(`the login was refused: the server takes ${accepted.join(', ')}; tried ${attempts}`));
    }
    tried.add(untried[at].type);
    next(untried.splice(at, 1)[0]);
  };
}

/** The password is the answer to a first, single question. There is no user to prompt for another. */
function answerOnce(session: SshSession, password: string): KeyboardInteractiveAuthMethod['prompt'] {
  let answered = false;
  return (_name, _instructions, _language, questions, answer) => {
    if (answered || questions.length > 1) {
      return session.fail(denied(`the server asks for more than a password: ${questions.at(-1)!.prompt}`));
    }
    answered = true;
    answer([password]);
  };
}

function denied(message: string): TransferError {
  return new TransferError(Code.LoginDenied, printable(utf8Bytes(message)));
}
