// MS-SMB2 sections 3.2.4.2 and 3.2.5.3. NTLM goes without a SPNEGO wrapper, as it does from Linux's own client.
import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { authenticateMessage, negotiateMessage, NtlmFlag, parseChallenge } from '../../auth/ntlm/messages.js';
import { TransferError } from '../../errors/transfer-error.js';
import { Command, fields, HeaderFlag, malformed, pointTo, type SmbResponse } from './message.js';
import { negotiate, SecurityMode } from './negotiate.js';
import { Dialect, encryption, type KeyMaterial, signing } from './protection.js';
import type { SmbSession } from './session.js';
import { describeStatus, refusal, NtStatus } from './status.js';

const SessionFlag = { Guest: 0x1, Anonymous: 0x2, Encrypt: 0x4 } as const;
const SHARE_WANTS_ENCRYPTION = 0x8000;
const DISK_SHARE = 1;

/** NEGOTIATE, SESSION_SETUP and TREE_CONNECT. After the login all is signed or encrypted, except for a guest. */
export function* logIn(transfer: Transfer, session: SmbSession, share: string): Dialogue {
  yield* negotiate(transfer, session);
  const { accepted, sessionKey } = yield* authenticate(transfer, session);

  const flags = accepted.uint16(2);
  let keys: KeyMaterial | undefined;
  if (flags & (SessionFlag.Guest | SessionFlag.Anonymous)) checkGuest(transfer);
  else {
    const { dialect } = session.negotiated;
    keys = { dialect, sessionId: session.sessionId, sessionKey, preauthHash: session.preauthHash };
    const signer = signing(keys);
    session.protect(signer);
    // In 3.1.1 this signature shows that nobody changed the negotiation.
    if (dialect === Dialect.Smb311 || accepted.flags & HeaderFlag.Signed) signer.unwrap(accepted.message);
  }

  const sessionEncrypts = (flags & SessionFlag.Encrypt) !== 0;
  if (sessionEncrypts) encrypt(session, keys);
  const shareEncrypts = yield* connectTree(transfer, session, share);
  // Once only: starting again would use each nonce a second time.
  if (shareEncrypts && !sessionEncrypts) encrypt(session, keys);
}

function* authenticate(
  transfer: Transfer,
  session: SmbSession,
): Dialogue<{ accepted: SmbResponse; sessionKey: Buffer }> {
  const credentials = transfer.credentials!;
  const mustSign = session.negotiated.signingRequired || credentials.password !== '';
  function* sessionSetup(token: Buffer, due: number): Dialogue<SmbResponse> {
    const mode = mustSign ? SecurityMode.SigningRequired : SecurityMode.SigningEnabled;
    const request = pointTo(fields(25).uint8(0).uint8(mode).zeros(8), 24, token).zeros(8);
    const response = yield* session.ask(transfer, { command: Command.SessionSetup, fields: request, data: token });
    if (response.status === due) return response;
    const error = new TransferError(Code.LoginDenied, `login refused: ${describeStatus(response.status)}`);
    throw withHint(error, response, session);
  }

  const greeting = negotiateMessage(NtlmFlag.Unicode | NtlmFlag.Sign | NtlmFlag.Key128);
  const challenged = yield* sessionSetup(greeting, NtStatus.MoreProcessingRequired);
  const challenge = parseChallenge(challenged.pointedAt(challenged.uint16(4), challenged.uint16(6)));
  if (!challenge) throw malformed('no NTLM challenge');
  const { message, sessionKey } = authenticateMessage(challenge, credentials, transfer.platform);
  return { accepted: yield* sessionSetup(message, NtStatus.Success), sessionKey };
}

/** A guest has no key. If a login with a password could end as a guest's, an attacker could turn signing off. */
function checkGuest({ credentials }: Transfer): void {
  if (credentials!.password === '') return;
  const message = 'the server does not know this login and offers guest access: for that, give an empty password';
  throw new TransferError(Code.LoginDenied, message);
}

function encrypt(session: SmbSession, keys: KeyMaterial | undefined): void {
  const { cipher } = session.negotiated;
  if (!keys || !cipher) {
    const lack = keys ? 'has agreed to none of the AES-GCM and AES-CCM ciphers' : 'a guest has no key for it';
    throw new TransferError(Code.RemoteAccessDenied, `the server demands encryption, and ${lack}`);
  }
  session.protect(encryption(keys, cipher));
}

/** Gives whether the share demands encryption. */
function* connectTree(transfer: Transfer, session: SmbSession, share: string): Dialogue<boolean> {
  const data = Buffer.from(`\\\\${transfer.target.origin.host}\\${share}`, 'utf16le');
  const request = pointTo(fields(9).zeros(2), 8, data);
  const response = yield* session.ask(transfer, { command: Command.TreeConnect, fields: request, data });
  if (response.status !== NtStatus.Success) {
    throw withHint(refusal(response.status, `use the share "${share}"`, Code.RemoteFileNotFound), response, session);
  }
  if (response.field(2, 1)[0] !== DISK_SHARE) {
    throw new TransferError(
      Code.RemoteAccessDenied,
      `the share "${share}" is for pipes or printing, and not for files`,
    );
  }
  return (response.uint32(4) & SHARE_WANTS_ENCRYPTION) !== 0;
}

/** A server that demands encryption says no more than "access denied" to a client with which it has no cipher. */
function withHint(error: TransferError, { status }: SmbResponse, { negotiated }: SmbSession): TransferError {
  if (status !== NtStatus.AccessDenied || negotiated.cipher) return error;
  return new TransferError(error.code, `${error.message}; it may demand encryption, for which no cipher was agreed`);
}
