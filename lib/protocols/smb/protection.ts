// Signing and encryption: MS-SMB2 section 3.1.4.
import type { CipherCCMTypes } from 'node:crypto';
import { Code } from '../../../include-types/index.js';
import { hmac } from '../../auth/hash.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { aesCmac } from './cmac.js';
import { FLAGS_AT, HEADER_BYTES, HeaderFlag, Reply, SIGNATURE_AT } from './message.js';
import { describeStatus, Status } from './status.js';

export const Dialect = { Smb202: 0x202, Smb21: 0x210, Smb30: 0x300, Smb302: 0x302, Smb311: 0x311 } as const;

export interface Cipher {
  readonly id: number;
  readonly name: string;
  readonly keyBytes: number;
  readonly nonceBytes: number;
}

/** The only one before SMB 3.1.1. */
export const FIRST_CIPHER: Cipher = { id: 1, name: 'aes-128-ccm', keyBytes: 16, nonceBytes: 11 };

/** The fastest first. */
export const CIPHERS: readonly Cipher[] = [
  { id: 2, name: 'aes-128-gcm', keyBytes: 16, nonceBytes: 12 },
  { id: 4, name: 'aes-256-gcm', keyBytes: 32, nonceBytes: 12 },
  FIRST_CIPHER,
  { id: 3, name: 'aes-256-ccm', keyBytes: 32, nonceBytes: 11 },
];

/** What a login leaves both sides with. */
export interface Secret {
  readonly dialect: number;
  readonly sessionId: bigint;
  readonly sessionKey: Buffer;
  /** The hash of all messages before the login's last reply, on which the keys of SMB 3.1.1 depend. */
  readonly transcript: Buffer;
}

/** What stands between a message and the wire. Both methods may change the buffer that they are given. */
export interface Protection {
  wrap(message: Buffer): Buffer;
  unwrap(received: Buffer): Reply;
}

export const UNPROTECTED: Protection = { wrap: (message) => message, unwrap: (received) => new Reply(received) };

const TAG_BYTES = 16;

export function signing(secret: Secret): Protection {
  const sign =
    secret.dialect < Dialect.Smb30
      ? (message: Buffer) => hmac('sha256', secret.sessionKey, message).subarray(0, TAG_BYTES)
      : aesCmac(deriveKey(secret, 'signing', 16));
  return {
    wrap(message) {
      message[FLAGS_AT] |= HeaderFlag.Signed;
      sign(message).copy(message, SIGNATURE_AT);
      return message;
    },
    unwrap(received) {
      const reply = new Reply(received);
      if (reply.interim) return reply;
      if (!(reply.flags & HeaderFlag.Signed)) throw unprotected(reply, 'signed');
      const signature = Buffer.from(received.subarray(SIGNATURE_AT, HEADER_BYTES));
      const due = sign(received.fill(0, SIGNATURE_AT, HEADER_BYTES));
      if (!process.getBuiltinModule('node:crypto').timingSafeEqual(signature, due)) throw tampered();
      return reply;
    },
  };
}

/** The header in front of an encrypted message: section 2.2.41. */
const Transform = { Protocol: '\xfdSMB', TagAt: 4, NonceAt: 20, Bytes: 52, Encrypted: 1 } as const;

export function encryption(secret: Secret, { name, keyBytes, nonceBytes }: Cipher): Protection {
  const { createCipheriv, createDecipheriv } = process.getBuiltinModule('node:crypto');
  // GCM takes the same calls as CCM.
  const [algorithm, settings] = [name as CipherCCMTypes, { authTagLength: TAG_BYTES }];
  const [sendKey, receiveKey] = [deriveKey(secret, 'sending', keyBytes), deriveKey(secret, 'receiving', keyBytes)];
  let count = 0;
  return {
    wrap(message) {
      const nonceOnward = new MessageBuilder('little').uint64(++count).zeros(8).uint32(message.length).zeros(2);
      const covered = nonceOnward.uint16(Transform.Encrypted).uint64(secret.sessionId).finish();
      const cipher = createCipheriv(algorithm, sendKey, covered.subarray(0, nonceBytes), settings);
      const sealed = cipher.setAAD(covered, { plaintextLength: message.length }).update(message);
      cipher.final();
      return Buffer.concat([Buffer.from(Transform.Protocol, 'latin1'), cipher.getAuthTag(), covered, sealed]);
    },
    unwrap(received) {
      if (received.toString('latin1', 0, Transform.TagAt) !== Transform.Protocol) {
        throw unprotected(new Reply(received), 'encrypted');
      }
      const [covered, sealed] = [
        received.subarray(Transform.NonceAt, Transform.Bytes),
        received.subarray(Transform.Bytes),
      ];
      let message: Buffer;
      try {
        const decipher = createDecipheriv(algorithm, receiveKey, covered.subarray(0, nonceBytes), settings);
        decipher.setAuthTag(received.subarray(Transform.TagAt, Transform.NonceAt));
        message = decipher.setAAD(covered, { plaintextLength: sealed.length }).update(sealed);
        decipher.final();
      } catch {
        throw tampered();
      }
      return new Reply(message);
    },
  };
}

const KEY_NAMES = {
  signing: { label: 'SMBSigningKey', before311: ['SMB2AESCMAC', 'SmbSign'] },
  sending: { label: 'SMBC2SCipherKey', before311: ['SMB2AESCCM', 'ServerIn '] },
  receiving: { label: 'SMBS2CCipherKey', before311: ['SMB2AESCCM', 'ServerOut'] },
} as const;

/** One round of NIST SP 800-108 in counter mode. */
function deriveKey({ dialect, sessionKey, transcript }: Secret, use: keyof typeof KEY_NAMES, size: number): Buffer {
  const { label, before311 } = KEY_NAMES[use];
  const input = new MessageBuilder().uint32(1);
  if (dialect === Dialect.Smb311) input.text(`${label}\0\0`).bytes(transcript);
  else input.text(`${before311[0]}\0\0${before311[1]}\0`);
  return hmac('sha256', sessionKey, input.uint32(size * 8).finish()).subarray(0, size);
}

function unprotected({ status }: Reply, how: string): TransferError {
  const news = status === Status.Success ? '' : `: ${describeStatus(status)}`;
  return new TransferError(Code.RecvError, `a reply is not ${how}, as all in this session must be${news}`);
}

function tampered(): TransferError {
  return new TransferError(Code.RecvError, 'the signature of a reply is wrong: it was changed on its way');
}
