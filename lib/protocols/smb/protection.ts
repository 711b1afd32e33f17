// Signing and encryption: MS-SMB2 section 3.1.4.
import type { CipherCCMTypes } from 'node:crypto';
import { Code } from '../../../include-types/index.js';
import { hmac } from '../../auth/hash.js';
import { TransferError } from '../../errors/transfer-error.js';
import { MessageBuilder } from '../../wire/builder.js';
import { aesCmac } from './cmac.js';
import { FLAGS_AT, HEADER_BYTES, HeaderFlag, SmbResponse, SIGNATURE_AT } from './message.js';
import { describeStatus, NtStatus } from './status.js';

export const Dialect = { Smb202: 0x202, Smb21: 0x210, Smb30: 0x300, Smb302: 0x302, Smb311: 0x311 } as const;

export interface SmbCipher {
  readonly id: number;
  readonly name: string;
  readonly keyBytes: number;
  readonly nonceBytes: number;
}

/** The only cipher before SMB 3.1.1. */
export const AES_128_CCM: SmbCipher = { id: 1, name: 'aes-128-ccm', keyBytes: 16, nonceBytes: 11 };

/** The fastest first. */
export const CIPHERS: readonly SmbCipher[] = [
  { id: 2, name: 'aes-128-gcm', keyBytes: 16, nonceBytes: 12 },
  { id: 4, name: 'aes-256-gcm', keyBytes: 32, nonceBytes: 12 },
  AES_128_CCM,
  { id: 3, name: 'aes-256-ccm', keyBytes: 32, nonceBytes: 11 },
];

/** What the signing and encryption keys are derived from. */
export interface KeyMaterial {
  readonly dialect: number;
  readonly sessionId: bigint;
  readonly sessionKey: Buffer;
  readonly preauthHash: Buffer;
}

/** Signs or encrypts what is sent, and checks what is received. Both methods may change their argument. */
export interface Protection {
  wrap(message: Buffer): Buffer;
  unwrap(received: Buffer): SmbResponse;
}

export const UNPROTECTED: Protection = { wrap: (message) => message, unwrap: (received) => new SmbResponse(received) };

const TAG_BYTES = 16;

export function signing(keys: KeyMaterial): Protection {
  const sign =
    keys.dialect < Dialect.Smb30
      ? (message: Buffer) => hmac('sha256', keys.sessionKey, message).subarray(0, TAG_BYTES)
      : aesCmac(deriveKey(keys, 'signing', 16));
  return {
    wrap(message) {
      message[FLAGS_AT] |= HeaderFlag.Signed;
      sign(message).copy(message, SIGNATURE_AT);
      return message;
    },
    unwrap(received) {
      const response = new SmbResponse(received);
      if (response.interim) return response;
      if (!(response.flags & HeaderFlag.Signed)) throw unprotected(response, 'signed');
      const signature = Buffer.from(received.subarray(SIGNATURE_AT, HEADER_BYTES));
      const due = sign(received.fill(0, SIGNATURE_AT, HEADER_BYTES));
      if (!process.getBuiltinModule('node:crypto').timingSafeEqual(signature, due)) throw tampered();
      return response;
    },
  };
}

/** The header in front of an encrypted message: section 2.2.41. */
const Transform = { Protocol: '\xfdSMB', TagAt: 4, NonceAt: 20, Bytes: 52, Encrypted: 1 } as const;

export function encryption(keys: KeyMaterial, { name, keyBytes, nonceBytes }: SmbCipher): Protection {
  const { createCipheriv, createDecipheriv } = process.getBuiltinModule('node:crypto');
  // GCM takes the same calls as CCM.
  const [algorithm, settings] = [name as CipherCCMTypes, { authTagLength: TAG_BYTES }];
  const [sendKey, receiveKey] = [deriveKey(keys, 'sending', keyBytes), deriveKey(keys, 'receiving', keyBytes)];
  let count = 0;
  return {
    wrap(message) {
      const nonceOnward = new MessageBuilder('little').uint64(++count).zeros(8).uint32(message.length).zeros(2);
      const covered = nonceOnward.uint16(Transform.Encrypted).uint64(keys.sessionId).finish();
      const cipher = createCipheriv(algorithm, sendKey, covered.subarray(0, nonceBytes), settings);
      const sealed = cipher.setAAD(covered, { plaintextLength: message.length }).update(message);
      cipher.final();
      return Buffer.concat([Buffer.from(Transform.Protocol, 'latin1'), cipher.getAuthTag(), covered, sealed]);
    },
    unwrap(received) {
      if (received.toString('latin1', 0, Transform.TagAt) !== Transform.Protocol) {
        throw unprotected(new SmbResponse(received), 'encrypted');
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
      return new SmbResponse(message);
    },
  };
}

const KEY_NAMES = {
  signing: { label: 'SMBSigningKey', before311: ['SMB2AESCMAC', 'SmbSign'] },
  sending: { label: 'SMBC2SCipherKey', before311: ['SMB2AESCCM', 'ServerIn '] },
  receiving: { label: 'SMBS2CCipherKey', before311: ['SMB2AESCCM', 'ServerOut'] },
} as const;

/** One round of NIST SP 800-108 in counter mode. */
function deriveKey(
  { dialect, sessionKey, preauthHash }: KeyMaterial,
  use: keyof typeof KEY_NAMES,
  size: number,
): Buffer {
  const { label, before311 } = KEY_NAMES[use];
  const input = new MessageBuilder().uint32(1);
  if (dialect === Dialect.Smb311) input.text(`${label}\0\0`).bytes(preauthHash);
  else input.text(`${before311[0]}\0\0${before311[1]}\0`);
  return hmac('sha256', sessionKey, input.uint32(size * 8).finish()).subarray(0, size);
}

function unprotected({ status }: SmbResponse, how: string): TransferError {
  const detail = status === NtStatus.Success ? '' : `: ${describeStatus(status)}`;
  return new TransferError(Code.RecvError, `a reply is not ${how}, as all in this session must be${detail}`);
}

function tampered(): TransferError {
  return new TransferError(Code.RecvError, 'the signature of a reply is wrong: it was changed on its way');
}
