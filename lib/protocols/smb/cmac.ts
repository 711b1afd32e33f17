const BLOCK_BYTES = 16;
const ZERO_BLOCK = new Uint8Array(BLOCK_BYTES);

/** AES-CMAC, which Node lacks: the last block of CBC, once a subkey is mixed into the last of the input (RFC 4493). */
export function aesCmac(key: Buffer): (message: Buffer) => Buffer {
  const { createCipheriv } = process.getBuiltinModule('node:crypto');
  const forWholeBlock = double(createCipheriv('aes-128-cbc', key, ZERO_BLOCK).update(ZERO_BLOCK));
  const forPaddedBlock = double(forWholeBlock);
  return (message) => {
    const lastAt = Math.max(0, Math.ceil(message.length / BLOCK_BYTES) - 1) * BLOCK_BYTES;
    const last = Buffer.concat([message.subarray(lastAt), Buffer.of(0x80)], BLOCK_BYTES);
    const subkey = message.length - lastAt === BLOCK_BYTES ? forWholeBlock : forPaddedBlock;
    const cipher = createCipheriv('aes-128-cbc', key, ZERO_BLOCK);
    cipher.update(message.subarray(0, lastAt));
    return cipher.update(last.map((byte, at) => byte ^ subkey[at]));
  };
}

/** Multiplies by x in GF(2^128). */
function double(block: Uint8Array): Uint8Array {
  const doubled = Uint8Array.from(block, (byte, at) => (byte << 1) | ((block[at + 1] ?? 0) >> 7));
  doubled[BLOCK_BYTES - 1] ^= (block[0] >> 7) * 0x87;
  return doubled;
}
