import { bytesOf } from '../wire/byte-text.js';

/** Text is hashed as UTF-8. */
export function hash(algorithm: string, data: string | Uint8Array): Buffer {
  return process.getBuiltinModule('node:crypto').createHash(algorithm).update(data).digest();
}

export function hmac(algorithm: string, key: string | Uint8Array, data: string | Uint8Array): Buffer {
  return process
    .getBuiltinModule('node:crypto')
    .createHmac(algorithm, typeof key === 'string' ? bytesOf(key) : key)
    .update(data)
    .digest();
}

/** Of bytes that are held as a latin1 string. */
export function md5(bytes: string, encoding: 'hex' | 'latin1' = 'hex'): string {
  return hash('md5', Buffer.from(bytes, 'latin1')).toString(encoding);
}
