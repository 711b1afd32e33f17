// Takes a PKCS #12 file apart (RFC 7292). Node can load one, but then trusts every authority that is in it.
import type { KeyObject } from 'node:crypto';
import { orUndefined } from '../../errors/transfer-error.js';
import { childrenOf, elementOf, identified, integerOf, octetsOf, Tag, type Element } from './asn1.js';

const DATA = '1.2.840.113549.1.7.1';
const ENCRYPTED_DATA = '1.2.840.113549.1.7.6';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const SHROUDED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';
const NESTED_BAG = '1.2.840.113549.1.12.10.1.6';
const X509_CERTIFICATE = '1.2.840.113549.1.9.22.1';
const PBES2 = '1.2.840.113549.1.5.13';
const PBKDF2 = '1.2.840.113549.1.5.12';
const RC2 = '1.2.840.113549.3.2';
const HMAC_SHA1 = '1.2.840.113549.2.7';

const HMAC_DIGESTS: Readonly<Record<string, string>> = {
  [HMAC_SHA1]: 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
  '1.2.840.113549.2.12': 'sha512-224',
  '1.2.840.113549.2.13': 'sha512-256',
};

/** RFC 7292 appendix C. All but triple DES need Node's `--openssl-legacy-provider`. */
const PKCS12_CIPHERS: Readonly<Record<string, [name: string, keyLength: number, ivLength: number]>> = {
  '1.2.840.113549.1.12.1.1': ['rc4', 16, 0],
  '1.2.840.113549.1.12.1.2': ['rc4-40', 5, 0],
  '1.2.840.113549.1.12.1.3': ['des-ede3-cbc', 24, 8],
  '1.2.840.113549.1.12.1.4': ['des-ede-cbc', 16, 8],
  '1.2.840.113549.1.12.1.5': ['rc2-cbc', 16, 8],
  '1.2.840.113549.1.12.1.6': ['rc2-40-cbc', 5, 8],
};

/** RFC 8018 appendix A.3. These need the legacy provider too. */
const PBES1_CIPHERS: Readonly<Record<string, [name: string, digest: string]>> = {
  '1.2.840.113549.1.5.3': ['des-cbc', 'md5'],
  '1.2.840.113549.1.5.6': ['rc2-64-cbc', 'md5'],
  '1.2.840.113549.1.5.10': ['des-cbc', 'sha1'],
  '1.2.840.113549.1.5.11': ['rc2-64-cbc', 'sha1'],
};

const RC2_BY_KEY_LENGTH: Readonly<Record<number, string>> = { 5: 'rc2-40-cbc', 8: 'rc2-64-cbc', 16: 'rc2-cbc' };

const Purpose = { Key: 1, Iv: 2 } as const;
const SHA1_BLOCK = 64;

interface Pkcs12 {
  /** The first, as in OpenSSL. A Java key store may hold others, each under a password of its own. */
  key?: KeyObject;
  /** In DER. */
  readonly certificates: Buffer[];
}

/** `null` is the absence of a password, from which PKCS #12's own ciphers derive another key than from an empty one. */
type Password = string | null;
type Cipher = [name: string, key: Buffer, iv: Buffer];

/** A PKCS #12 file is a sequence that starts with the integer 3; a certificate starts with another sequence. */
export function isPkcs12(der: Buffer): boolean {
  return der[der[1] & 0x80 ? 2 + (der[1] & 0x7f) : 2] === Tag.Integer;
}

export function openPkcs12(pfx: Buffer, passphrase: string): Pkcs12 {
  // OpenSSL checks the structure, the passphrase and the MAC, on a context that is not used.
  process.getBuiltinModule('node:tls').createSecureContext({ pfx, passphrase, ca: [], ciphers: 'DEFAULT:@SECLEVEL=0' });
  try {
    return unpack(pfx, passphrase);
  } catch (error) {
    if (passphrase !== '') throw error;
    return unpack(pfx, null);
  }
}

function unpack(pfx: Buffer, password: Password): Pkcs12 {
  const found: Pkcs12 = { certificates: [] };
  const take = (bag: Element): void => {
    const [type, value] = oidAndValue(bag);
    if (type === KEY_BAG) found.key ??= keyOf(value.encoded);
    else if (type === SHROUDED_KEY_BAG) found.key ??= decryptKey(value, password);
    else if (type === NESTED_BAG) childrenOf(value).forEach(take);
    else if (type === CERTIFICATE_BAG) {
      const [kind, certificate] = oidAndValue(value);
      if (kind === X509_CERTIFICATE) found.certificates.push(octetsOf(certificate));
    }
  };
  const [, authenticatedSafe] = childrenOf(elementOf(pfx));
  for (const safe of itemsOf(authenticatedSafe, password)) itemsOf(safe, password).forEach(take);
  return found;
}

/** OpenSSL knows more algorithms than we do, but Node cannot tell it that there is no password. */
function decryptKey(shrouded: Element, password: Password): KeyObject {
  return orUndefined(() => keyOf(shrouded.encoded, password ?? '')) ?? keyOf(decrypt(childrenOf(shrouded), password));
}

function keyOf(key: Buffer, passphrase?: string): KeyObject {
  return process.getBuiltinModule('node:crypto').createPrivateKey({ key, format: 'der', type: 'pkcs8', passphrase });
}

/** An object identifier, and the value behind it without its explicit tag. */
function oidAndValue(sequence: Element): [oid: string, value: Element] {
  const [oid, tagged] = identified(sequence);
  return [oid, elementOf(tagged.contents)];
}

/** The items of the sequence that a ContentInfo holds. */
function itemsOf(contentInfo: Element, password: Password): Element[] {
  const [type, content] = oidAndValue(contentInfo);
  if (type === DATA) return childrenOf(elementOf(octetsOf(content)));
  if (type !== ENCRYPTED_DATA) return [];
  const [, ...encrypted] = identified(childrenOf(content)[1]);
  return childrenOf(elementOf(decrypt(encrypted, password)));
}

function decrypt([algorithm, data]: Element[], password: Password): Buffer {
  const [oid, parameters] = identified(algorithm);
  const cipherOf = oid === PBES2 ? pbes2Cipher : oid in PBES1_CIPHERS ? pbes1Cipher : pkcs12Cipher;
  const decipher = process.getBuiltinModule('node:crypto').createDecipheriv(...cipherOf(parameters, password, oid));
  return Buffer.concat([decipher.update(octetsOf(data)), decipher.final()]);
}

/** RFC 8018 appendix A. */
function pbes2Cipher(parameters: Element, password: Password): Cipher {
  const { getCipherInfo, pbkdf2Sync } = process.getBuiltinModule('node:crypto');
  const [[derivation, settings], [scheme, ivs]] = childrenOf(parameters).map(identified);
  if (derivation !== PBKDF2) unsupported(derivation);
  const [salt, rounds, ...optional] = childrenOf(settings);
  // RC2 alone has keys of several lengths, and a version ahead of its IV.
  const [cipher, iv] = scheme === RC2 ? [RC2_BY_KEY_LENGTH[integerOf(optional[0])], childrenOf(ivs)[1]] : [scheme, ivs];
  const { name, keyLength } = getCipherInfo(cipher) ?? unsupported(scheme);
  const [hmac] = optional.filter(({ tag }) => tag === Tag.Sequence).map(identified)[0] ?? [HMAC_SHA1];
  const digest = HMAC_DIGESTS[hmac] ?? unsupported(hmac);
  return [name, pbkdf2Sync(password ?? '', octetsOf(salt), integerOf(rounds), keyLength, digest), octetsOf(iv)];
}

/** RFC 8018 section 6.1. */
function pbes1Cipher(parameters: Element, password: Password, oid: string): Cipher {
  const { hash } = process.getBuiltinModule('node:crypto');
  const [name, digest] = PBES1_CIPHERS[oid];
  const [salt, rounds] = childrenOf(parameters);
  let derived: Buffer = Buffer.concat([Buffer.from(password ?? ''), octetsOf(salt)]);
  for (let left = integerOf(rounds); left > 0; left--) derived = hash(digest, derived, 'buffer');
  return [name, derived.subarray(0, 8), derived.subarray(8, 16)];
}

function pkcs12Cipher(parameters: Element, password: Password, oid: string): Cipher {
  const [name, keyLength, ivLength] = PKCS12_CIPHERS[oid] ?? unsupported(oid);
  const [salt, rounds] = childrenOf(parameters);
  const secret = Buffer.from(password === null ? '' : `${password}\0`, 'utf16le').swap16();
  const input = Buffer.concat([octetsOf(salt), secret].map(inWholeBlocks));
  const derived = (purpose: number, length: number): Buffer => derive(input, purpose, integerOf(rounds), length);
  return [name, derived(Purpose.Key, keyLength), derived(Purpose.Iv, ivLength)];
}

/** The key derivation of RFC 7292 appendix B.2, which Node does not offer. */
function derive(saltAndSecret: Buffer, purpose: number, rounds: number, length: number): Buffer {
  const { hash } = process.getBuiltinModule('node:crypto');
  const input = Buffer.concat([Buffer.alloc(SHA1_BLOCK, purpose), saltAndSecret]);
  let output = Buffer.alloc(0);
  while (output.length < length) {
    let digest: Buffer = input;
    for (let round = 0; round < rounds; round++) digest = hash('sha1', digest, 'buffer');
    output = Buffer.concat([output, digest]);
    // Each block of salt and secret, as one number, grows by the digest and 1.
    const addend = inWholeBlocks(digest);
    for (let block = SHA1_BLOCK; block < input.length; block += SHA1_BLOCK) {
      for (let at = SHA1_BLOCK - 1, carry = 1; at >= 0; at--, carry >>= 8) {
        input[block + at] = carry += input[block + at] + addend[at];
      }
    }
  }
  return output.subarray(0, length);
}

function inWholeBlocks(bytes: Buffer): Buffer {
  return Buffer.alloc(Math.ceil(bytes.length / SHA1_BLOCK) * SHA1_BLOCK, bytes);
}

function unsupported(oid: string): never {
  throw new Error(`it is encrypted with the algorithm ${oid}, which is not supported`);
}
