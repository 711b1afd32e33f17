import { Code, type Credentials, type Platform } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { unicodeOf } from '../../wire/byte-text.js';
import { type Account, responsesV1, responsesV2 } from './responses.js';

/** MS-NLMP section 2.2.2.5. */
export const NtlmFlag = {
  Unicode: 0x1,
  Oem: 0x2,
  RequestTarget: 0x4,
  Sign: 0x10,
  Ntlm: 0x200,
  AlwaysSign: 0x8000,
  ExtendedSessionSecurity: 0x80000,
  TargetInfo: 0x800000,
  Version: 0x2000000,
  Key128: 0x20000000,
  KeyExchange: 0x40000000,
} as const;

const DEFAULT_FLAGS =
  NtlmFlag.Oem | NtlmFlag.RequestTarget | NtlmFlag.Ntlm | NtlmFlag.AlwaysSign | NtlmFlag.ExtendedSessionSecurity;
const SIGNATURE = 'NTLMSSP\0';
const MessageType = { Negotiate: 1, Challenge: 2, Authenticate: 3 } as const;
const CHALLENGE_HEAD_BYTES = 48;
const AUTHENTICATE_HEAD_BYTES = 64;
const MAX_NAME_BYTES = 1024;
const MAX_TARGET_INFO_BYTES = 16 * 1024;
const TIMESTAMP_PAIR = 7;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;
/** The machine's real name is none of the server's business. */
const WORKSTATION = 'WORKSTATION';

export interface NtlmChallenge {
  readonly flags: number;
  readonly nonce: Buffer;
  readonly targetInfo: Buffer;
}

const startMessage = (type: number): MessageBuilder => new MessageBuilder('little').text(SIGNATURE).uint32(type);

/** The first message, which names no domain and no workstation. */
export function negotiateMessage(moreFlags = 0): Buffer {
  return startMessage(MessageType.Negotiate)
    .uint32((DEFAULT_FLAGS | moreFlags) >>> 0)
    .zeros(16)
    .finish();
}

/** The server's message, or `undefined` if it is malformed. The result points into `bytes`. */
export function parseChallenge(bytes: Buffer): NtlmChallenge | undefined {
  if (bytes.length < 32 || bytes.toString('latin1', 0, 8) !== SIGNATURE) return undefined;
  if (bytes.readUInt32LE(8) !== MessageType.Challenge) return undefined;
  const flags = bytes.readUInt32LE(20);
  const hasInfo = (flags & NtlmFlag.TargetInfo) !== 0 && bytes.length >= CHALLENGE_HEAD_BYTES;
  const [size, offset] = hasInfo ? [bytes.readUInt16LE(40), bytes.readUInt32LE(44)] : [0, 0];
  const fits = offset >= CHALLENGE_HEAD_BYTES && offset + size <= bytes.length && size <= MAX_TARGET_INFO_BYTES;
  if (size > 0 && !fits) return undefined;
  return { flags, nonce: bytes.subarray(24, 32), targetInfo: bytes.subarray(offset, offset + size) };
}

/**
 * The last message, and the key that signs the session. The user may be `DOMAIN\name` or `DOMAIN/name`.
 * It is NTLMv2, unless `allowV1` is set and the server has turned down extended session security.
 */
export function authenticateMessage(
  challenge: NtlmChallenge,
  credentials: Credentials,
  platform: Pick<Platform, 'random' | 'wallClock'>,
  { allowV1 = false }: { readonly allowV1?: boolean } = {},
): { message: Buffer; sessionKey: Buffer } {
  const account = accountOf(credentials);
  const { nonce, targetInfo } = challenge;
  const responses =
    allowV1 && !(challenge.flags & NtlmFlag.ExtendedSessionSecurity)
      ? responsesV1(account, nonce)
      : responsesV2(account, nonce, {
          nonce: platform.random(8),
          time: serverTime(targetInfo) ?? BigInt(Math.floor(platform.wallClock()) + MS_FROM_1601_TO_1970) * 10_000n,
          targetInfo,
        });

  const encoding = challenge.flags & NtlmFlag.Unicode ? 'utf16le' : 'utf8';
  const names = [account.domain, account.user, WORKSTATION].map((name) => Buffer.from(name, encoding));
  if (names.some((name) => name.length > MAX_NAME_BYTES)) {
    throw new TransferError(Code.TooLarge, `the user name is longer than the ${MAX_NAME_BYTES} bytes that NTLM takes`);
  }
  const payload = [responses.lanManager, responses.nt, ...names];
  const message = startMessage(MessageType.Authenticate);
  let offset = AUTHENTICATE_HEAD_BYTES;
  for (const { length } of payload) {
    message.uint16(length).uint16(length).uint32(offset);
    offset += length;
  }
  // No exchanged key and no version follow, so neither may be announced.
  message.zeros(8).uint32((challenge.flags & ~(NtlmFlag.KeyExchange | NtlmFlag.Version)) >>> 0);
  return { message: message.bytes(Buffer.concat(payload)).finish(), sessionKey: responses.sessionKey };
}

function accountOf(credentials: Credentials): Account {
  const [user, password] = [credentials.user, credentials.password].map(unicodeOf);
  const at = user.indexOf(user.includes('\\') ? '\\' : '/');
  return { domain: user.slice(0, Math.max(at, 0)), user: user.slice(at + 1), password };
}

/** Answering with the server's own time keeps a wrong clock here from failing the login. */
function serverTime(pairs: Buffer): bigint | undefined {
  for (let at = 0; at + 12 <= pairs.length; at += 4 + pairs.readUInt16LE(at + 2)) {
    if (pairs.readUInt16LE(at) === TIMESTAMP_PAIR) return pairs.readBigUInt64LE(at + 4);
  }
  return undefined;
}
