// MS-SMB2 sections 3.2.4.2 and 3.2.5.3. NTLM goes without a SPNEGO wrapper, as it does from Linux's own client.
import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { hash } from '../../auth/hash.js';
import { authenticateMessage, negotiateMessage, NtlmFlag, parseChallenge } from '../../auth/ntlm/messages.js';
import { TransferError } from '../../errors/transfer-error.js';
import { Command, fields, HEADER_BYTES, HeaderFlag, malformed, type Reply } from './message.js';
import { negotiate, SecurityMode, type Terms } from './negotiate.js';
import { Dialect, encryption, type Secret, signing } from './protection.js';
import type { Session } from './session.js';
import { describeStatus, refusal, Status } from './status.js';

const SessionFlag = { Guest: 0x1, Anonymous: 0x2, Encrypt: 0x4 } as const;
const SHARE_WANTS_ENCRYPTION = 0x8000;
const DISK_SHARE = 1;

/** Takes a new connection as far as the share. All from then on is signed or encrypted, unless the user is a guest. */
export function* logIn(transfer: Transfer, session: Session, share: string): Dialogue {
  const messages: Buffer[] = [];
  session.witness = (message) => messages.push(message);
  const terms = yield* negotiate(transfer, session);
  const { accepted, sessionKey } = yield* authenticate(transfer, session, terms);
  session.witness = undefined;

  const flags = accepted.uint16(2);
  let secret: Secret | undefined;
  if (flags & (SessionFlag.Guest | SessionFlag.Anonymous)) checkGuest(transfer);
  else {
    const transcript = chainHash(messages.slice(0, -1));
    secret = { dialect: terms.dialect, sessionId: session.sessionId, sessionKey, transcript };
    session.protection = signing(secret);
    // In 3.1.1 this signature shows that nobody changed the negotiation.
    if (terms.dialect === Dialect.Smb311 || accepted.flags & HeaderFlag.Signed)
      session.protection.unwrap(accepted.message);
  }

  const sessionEncrypts = (flags & SessionFlag.Encrypt) !== 0;
  if (sessionEncrypts) encrypt(session, secret, terms);
  const shareEncrypts = yield* connectTree(transfer, session, share, terms);
  // Once only: starting again would use each nonce a second time.
  if (shareEncrypts && !sessionEncrypts) encrypt(session, secret, terms);
}

function* authenticate(
  transfer: Transfer,
  session: Session,
  terms: Terms,
): Dialogue<{ accepted: Reply; sessionKey: Buffer }> {
  const credentials = transfer.credentials!;
  const mustSign = terms.signingRequired || credentials.password !== '';
  function* setUp(token: Buffer, due: number): Dialogue<Reply> {
    const request = fields(25)
      .uint8(0)
      .uint8(mustSign ? SecurityMode.SigningRequired : SecurityMode.SigningEnabled);
    request
      .zeros(8)
      .uint16(HEADER_BYTES + 24)
      .uint16(token.length)
      .zeros(8);
    const reply = yield* session.ask(transfer, { command: Command.SessionSetup, fields: request, data: token });
    if (reply.status === due) return reply;
    throw withHint(new TransferError(Code.LoginDenied, `login refused: ${describeStatus(reply.status)}`), reply, terms);
  }

  const greeting = negotiateMessage(NtlmFlag.Unicode | NtlmFlag.Sign | NtlmFlag.Key128);
  const challenged = yield* setUp(greeting, Status.MoreProcessingRequired);
  session.sessionId = challenged.sessionId;
  const challenge = parseChallenge(challenged.pointedAt(challenged.uint16(4), challenged.uint16(6)));
  if (!challenge) throw malformed('no NTLM challenge');
  const { message, sessionKey } = authenticateMessage(challenge, credentials, transfer.platform);
  return { accepted: yield* setUp(message, Status.Success), sessionKey };
}

/** A guest has no key. If a login could end as one, anybody on the way could turn signing off. */
function checkGuest({ credentials }: Transfer): void {
  if (credentials!.password === '') return;
  const message = 'the server does not know this login and offers guest access: for that, give an empty password';
  throw new TransferError(Code.LoginDenied, message);
}

function chainHash(messages: readonly Buffer[]): Buffer {
  return messages.reduce((soFar, message) => hash('sha512', Buffer.concat([soFar, message])), Buffer.alloc(64));
}

function encrypt(session: Session, secret: Secret | undefined, { cipher }: Terms): void {
  if (!secret || !cipher) {
    const lack = secret ? 'has agreed to none of the AES-GCM and AES-CCM ciphers' : 'a guest has no key for it';
    throw new TransferError(Code.RemoteAccessDenied, `the server demands encryption, and ${lack}`);
  }
  session.protection = encryption(secret, cipher);
}

/** Gives whether the share demands encryption. */
function* connectTree(transfer: Transfer, session: Session, share: string, terms: Terms): Dialogue<boolean> {
  const data = Buffer.from(`\\\\${transfer.target.origin.host}\\${share}`, 'utf16le');
  const request = fields(9)
    .zeros(2)
    .uint16(HEADER_BYTES + 8)
    .uint16(data.length);
  const reply = yield* session.ask(transfer, { command: Command.TreeConnect, fields: request, data });
  if (reply.status !== Status.Success) {
    throw withHint(refusal(reply.status, `use the share "${share}"`, Code.RemoteFileNotFound), reply, terms);
  }
  if (reply.field(2, 1)[0] !== DISK_SHARE) {
    throw new TransferError(
      Code.RemoteAccessDenied,
      `the share "${share}" is for pipes or printing, and not for files`,
    );
  }
  session.treeId = reply.treeId;
  return (reply.uint32(4) & SHARE_WANTS_ENCRYPTION) !== 0;
}

/** A server that demands encryption says no more than "access denied" to a client with which it has no cipher. */
function withHint(error: TransferError, { status }: Reply, { cipher }: Terms): TransferError {
  if (status !== Status.AccessDenied || cipher) return error;
  return new TransferError(error.code, `${error.message}; it may demand encryption, for which no cipher was agreed`);
}
