import { MessageBuilder } from '../../wire/builder.js';
import { hmac } from '../hash.js';
import { md4 } from './md4.js';

export interface Account {
  readonly domain: string;
  readonly user: string;
  readonly password: string;
}

/** The proof that the client knows the password. */
interface Responses {
  readonly lanManager: Buffer;
  readonly nt: Buffer;
  /** MS-NLMP's SessionBaseKey. */
  readonly sessionKey: Buffer;
}

/** What the client adds to the server's nonce in NTLMv2. */
interface ClientChallenge {
  readonly nonce: Buffer;
  /** Tenths of a microsecond since 1601. */
  readonly time: bigint;
  readonly targetInfo: Buffer;
}

const ntHash = (password: string): Buffer => md4(Buffer.from(password, 'utf16le'));

/** MS-NLMP section 3.3.2. */
export function responsesV2(account: Account, serverNonce: Buffer, client: ClientChallenge): Responses {
  // Windows changes case one character for one, so `ß` stays.
  const upper = Array.from(account.user, (letter) => (letter.toUpperCase().length > 1 ? letter : letter.toUpperCase()));
  const key = hmac('md5', ntHash(account.password), Buffer.from(upper.join('') + account.domain, 'utf16le'));
  const prove = (data: Buffer): Buffer => hmac('md5', key, Buffer.concat([serverNonce, data]));
  const blob = new MessageBuilder('little').uint8(1).uint8(1).zeros(6).uint64(client.time).bytes(client.nonce);
  const signed = blob.zeros(4).bytes(client.targetInfo).zeros(4).finish();
  const proof = prove(signed);
  return {
    lanManager: Buffer.concat([prove(client.nonce), client.nonce]),
    nt: Buffer.concat([proof, signed]),
    sessionKey: hmac('md5', key, proof),
  };
}

/** MS-NLMP section 3.3.1. Whoever sees these can recover the password's hash. */
export function responsesV1({ password }: Account, serverNonce: Buffer): Responses {
  const upper = Buffer.from(password.replace(/[a-z]/g, (letter) => letter.toUpperCase()));
  const lanManagerHash = encryptUnderEach(upper, 2, Buffer.from('KGS!@#$%'));
  return {
    lanManager: encryptUnderEach(lanManagerHash, 3, serverNonce),
    nt: encryptUnderEach(ntHash(password), 3, serverNonce),
    sessionKey: md4(ntHash(password)),
  };
}

/** Encrypts `block` under each of `count` 7-byte keys, cut from `keys` and padded with zeros. */
function encryptUnderEach(keys: Buffer, count: number, block: Buffer): Buffer {
  const padded = Buffer.concat([keys], 7 * count);
  return Buffer.concat(Array.from({ length: count }, (_, at) => des(padded.subarray(7 * at, 7 * at + 7), block)));
}

/** Node's OpenSSL has no single DES, but triple DES with one key three times is the same cipher. */
function des(shortKey: Buffer, block: Buffer): Buffer {
  const bits = BigInt(`0x${shortKey.toString('hex')}`);
  const key = Uint8Array.from({ length: 24 }, (_, at) => Number((bits >> BigInt(49 - 7 * (at % 8))) & 0x7fn) << 1);
  return process.getBuiltinModule('node:crypto').createCipheriv('des-ede3', key, null).update(block);
}
