// MS-SMB2 sections 2.2.3 and 2.2.4.
import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { Command, fields, HEADER_BYTES, malformed, type SmbResponse } from './message.js';
import { type SmbCipher, CIPHERS, Dialect, AES_128_CCM } from './protection.js';
import { CREDIT_BYTES, PIECE_BYTES, type SmbRequest, type SmbSession } from './session.js';
import { refusal, NtStatus } from './status.js';

export const SecurityMode = { SigningEnabled: 1, SigningRequired: 2 } as const;

const Capability = { LargeMtu: 0x4, Encryption: 0x40 } as const;
const Context = { Integrity: 1, Encryption: 2 } as const;
const DIALECTS: readonly number[] = Object.values(Dialect);
const SHA_512 = 1;
const SALT_BYTES = 32;
/** As it stands in a SPNEGO token: 1.3.6.1.4.1.311.2.2.10. */
const NTLM_OID = '\x06\x0a\x2b\x06\x01\x04\x01\x82\x37\x02\x02\x0a';

export function* negotiate(transfer: Transfer, session: SmbSession): Dialogue {
  const response = yield* sendOffer(transfer, session);
  if (response.status !== NtStatus.Success) {
    throw refusal(response.status, 'agree on a dialect from SMB 2.0.2 to 3.1.1', Code.CouldNotConnect);
  }
  const [dialect, capabilities] = [response.uint16(4), response.uint32(24)];
  if (!DIALECTS.includes(dialect)) throw malformed(`the dialect 0x${dialect.toString(16)}, which was not offered`);
  const mechanisms = response.pointedAt(response.uint16(56), response.uint16(58));
  if (mechanisms.length > 0 && !mechanisms.includes(NTLM_OID, 0, 'latin1')) {
    throw new TransferError(Code.LoginDenied, 'the server does not take NTLM, and Kerberos is not supported in SMB');
  }

  const multiCredit = dialect > Dialect.Smb202 && (capabilities & Capability.LargeMtu) !== 0;
  const most = multiCredit ? PIECE_BYTES : CREDIT_BYTES;
  const [readBytes, writeBytes] = [Math.min(most, response.uint32(32)), Math.min(most, response.uint32(36))];
  if (readBytes === 0 || writeBytes === 0) throw malformed('a limit of 0 bytes on reads or writes');

  const hasCcm = dialect >= Dialect.Smb30 && capabilities & Capability.Encryption;
  const cipher = dialect === Dialect.Smb311 ? chosenCipher(response) : hasCcm ? AES_128_CCM : undefined;
  const signingRequired = (response.uint16(2) & SecurityMode.SigningRequired) !== 0;
  session.setNegotiated({ dialect, cipher, signingRequired, multiCredit, readBytes, writeBytes });
}

/** A server that has only SMB 1 tends to close the connection without a response. */
function* sendOffer(transfer: Transfer, session: SmbSession): Dialogue<SmbResponse> {
  try {
    return yield* session.ask(transfer, offer(transfer));
  } catch (error) {
    if (!(error instanceof TransferError) || error.code !== Code.RecvError) throw error;
    const message = 'the server hung up on the offer of SMB 2 and 3: it may speak only SMB 1, which is not supported';
    throw new TransferError(Code.CouldNotConnect, message, { cause: error });
  }
}

function offer({ platform }: Transfer): SmbRequest {
  const message = fields(36).uint16(DIALECTS.length).uint16(SecurityMode.SigningEnabled).zeros(2);
  message.uint32(Capability.LargeMtu | Capability.Encryption).bytes(platform.random(16));
  const contextsOffsetAt = message.length;
  message.uint32(0).uint16(Object.keys(Context).length).zeros(2);
  for (const dialect of DIALECTS) message.uint16(dialect);

  message.setUint(contextsOffsetAt, 4, HEADER_BYTES + aligned(message.length));
  const startContext = (type: number, size: number): void => {
    message.zeros(aligned(message.length) - message.length);
    message.uint16(type).uint16(size).zeros(4);
  };
  startContext(Context.Integrity, 6 + SALT_BYTES);
  message.uint16(1).uint16(SALT_BYTES).uint16(SHA_512).bytes(platform.random(SALT_BYTES));
  startContext(Context.Encryption, 2 + 2 * CIPHERS.length);
  message.uint16(CIPHERS.length);
  for (const { id } of CIPHERS) message.uint16(id);
  return { command: Command.Negotiate, fields: message };
}

/** Each context is a type, a size, four spare bytes and its data. This one's data is a count of 1 and the cipher. */
function chosenCipher(response: SmbResponse): SmbCipher | undefined {
  let at = response.uint32(60) - HEADER_BYTES;
  for (let left = response.uint16(6); left > 0; left--, at = aligned(at + 8 + response.uint16(at + 2))) {
    if (response.uint16(at) === Context.Encryption) return CIPHERS.find(({ id }) => id === response.uint16(at + 10));
  }
  return undefined;
}

function aligned(offset: number): number {
  return Math.ceil(offset / 8) * 8;
}
