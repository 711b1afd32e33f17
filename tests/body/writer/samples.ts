import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';

export const TEXT = 'The quick brown fox jumps over the lazy dog. '.repeat(20);

/** `TEXT` as the zstd command compresses it, with a checksum. */
const ZSTD = Buffer.from(
  'KLUv/QRYtQEA1AJUaGUgcXVpY2sgYnJvd24gZm94IGp1bXBzIG92ZXIgdGhlIGxhenkgZG9nLiABAKUKK1UGWRP6hQ==',
  'base64',
);

/** A zstd frame whose blocks are stored (a buffer) or are runs (`[byte, count]`). */
export function zstdFrame(blocks, windowLog = 17) {
  const encoded = blocks.flatMap((block, at) => {
    const [type, size, bytes] = Array.isArray(block) ? [1, block[1], Buffer.of(block[0])] : [0, block.length, block];
    const header = Buffer.alloc(3);
    header.writeUIntLE((size << 3) | (type << 1) | Number(at === blocks.length - 1), 0, 3);
    return [header, bytes];
  });
  return Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3), ...encoded]);
}

function gzipWithEveryField() {
  const plain = gzipSync(TEXT);
  const fields = Buffer.from('\x04\0ab\0cname\0a comment\0\xaa\xbb', 'latin1');
  return Buffer.concat([plain.subarray(0, 3), Buffer.of(0x1e), plain.subarray(4, 10), fields, plain.subarray(10)]);
}

/** `TEXT` in each encoding, as `[description, encoding, bytes]`. */
export const SAMPLES = [
  ['gzip', 'gzip', gzipSync(TEXT)],
  ['gzip with every optional field', 'x-gzip', gzipWithEveryField()],
  ['deflate', 'deflate', deflateSync(TEXT)],
  ['deflate with no wrapper', 'deflate', deflateRawSync(TEXT)],
  ['brotli', 'br', brotliCompressSync(TEXT)],
  ['zstd', 'zstd', ZSTD],
];
