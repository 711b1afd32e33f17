import type * as Fzstd from 'fzstd';
import { loadPackage } from '../../../errors/load.js';
import { ByteQueue } from '../../../wire/byte-queue.js';
import { NativeDecompressor, zlib } from './native.js';
import { Xxh64 } from './xxh64.js';

export interface Frame {
  readonly header: Buffer;
  /** Of the decoded bytes, if the header gives it. */
  readonly size: number | undefined;
  readonly hasChecksum: boolean;
}

/** Decodes the blocks of one zstd frame. */
export interface FrameDecoder {
  /** Takes a whole block, to keep. The last comes with the frame's checksum. */
  feed(block: Buffer, last: boolean): void;
  /** The next decoded bytes, or `undefined` when all that was fed has come out. */
  decode(space: Buffer): Buffer | undefined;
  close(): void;
}

type Create = ConstructorParameters<typeof NativeDecompressor>[0];

/** fzstd does nothing until it has 18 bytes. Four empty blocks behind the header keep it from sitting on a short one. */
const EMPTY_BLOCKS = Buffer.alloc(12);

let fzstd: typeof Fzstd | undefined;

/** Node has zstd from 22.15 on. */
export function openFrame(frame: Frame): FrameDecoder {
  const { createZstdDecompress } = zlib() as { createZstdDecompress?: Create };
  return createZstdDecompress ? nativeFrame(frame.header, createZstdDecompress) : portableFrame(frame);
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

/** fzstd checks neither the size nor the checksum, so that is done here. */
function portableFrame({ header, size, hasChecksum }: Frame): FrameDecoder {
  fzstd ??= loadPackage<typeof Fzstd>('fzstd', 'Decoding zstd on this version of Node');
  const output = new ByteQueue();
  const hash = hasChecksum ? new Xxh64() : undefined;
  let decoded = 0;
  const decoder = new fzstd.Decompress((bytes) => {
    decoded += bytes.length;
    hash?.update(bytes);
    output.push(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  });
  decoder.push(Buffer.concat([header, EMPTY_BLOCKS]));
  return {
    feed(block, last) {
      try {
        decoder.push(block);
      } catch (error) {
        throw error instanceof RangeError ? new Error('a block is damaged') : error;
      }
      if (!last) return;
      if (size !== undefined && decoded !== size) throw new Error('its length is wrong');
      if (hash && hash.checksum() !== block.readUInt32LE(block.length - 4)) throw new Error('its checksum is wrong');
    },
    decode: (space) => output.shift(space.length),
    close: () => {},
  };
}
