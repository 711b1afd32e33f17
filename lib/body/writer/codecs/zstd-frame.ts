import type * as Fzstd from 'fzstd';
import { loadPackage } from '../../../errors/load.js';
import { ByteQueue } from '../../../wire/byte-queue.js';
import { NativeDecompressor, zlib } from './native.js';

/** Decodes the blocks of one zstd frame. */
export interface FrameDecoder {
  /** Takes a whole block, to keep. The last comes with the frame's checksum. */
  feed(block: Buffer): void;
  /** The next decoded bytes, or `undefined` when all that was fed has come out. */
  decode(space: Buffer): Buffer | undefined;
  close(): void;
}

type Create = ConstructorParameters<typeof NativeDecompressor>[0];

/** fzstd does nothing until it has 18 bytes. Four empty blocks behind the header keep it from sitting on a short one. */
const EMPTY_BLOCKS = Buffer.alloc(12);

let fzstd: typeof Fzstd | undefined;

/** Node has zstd from 22.15 on. */
export function openFrame(header: Buffer): FrameDecoder {
  const { createZstdDecompress } = zlib() as { createZstdDecompress?: Create };
  return createZstdDecompress ? nativeFrame(header, createZstdDecompress) : portableFrame(header);
}

function nativeFrame(header: Buffer, create: Create): FrameDecoder {
  const native = new NativeDecompressor(create);
  const input = new ByteQueue();
  input.push(header);
  return {
    feed: (block) => input.push(block),
    decode: (space) => native.decode(input, space),
    close: () => native.close(),
  };
}

function portableFrame(header: Buffer): FrameDecoder {
  fzstd ??= loadPackage<typeof Fzstd>('fzstd', 'Decoding zstd on this version of Node');
  const output = new ByteQueue();
  const decoder = new fzstd.Decompress((bytes) =>
    output.push(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)),
  );
  decoder.push(Buffer.concat([header, EMPTY_BLOCKS]));
  return { feed: (block) => decoder.push(block), decode: (space) => output.shift(space.length), close: () => {} };
}
