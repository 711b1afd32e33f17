import { ByteQueue } from '../../../../wire/byte-queue.js';
import { NO_OUTPUT } from '../codec.js';
import { NativeDecompressor, zlib } from '../native.js';
import { BlockReader, damaged } from './bits.js';
import { History } from './history.js';
import { Literals } from './literals.js';
import { Sequences } from './sequences.js';
import { Xxh64 } from './xxh64.js';

export const BLOCK_HEADER_BYTES = 3;
export const CHECKSUM_BYTES = 4;
export const MAX_BLOCK_BYTES = 128 * 1024;
export const BlockType = { Raw: 0, Rle: 1, Compressed: 2 } as const;

export interface Frame {
  readonly header: Buffer;
  readonly window: number;
  readonly contentSize: number | undefined;
  readonly hasChecksum: boolean;
}

export function blockHeader(bytes: Buffer): { last: boolean; type: number; size: number } {
  const header = bytes.readUIntLE(0, BLOCK_HEADER_BYTES);
  return { last: (header & 1) === 1, type: (header >> 1) & 3, size: header >> 3 };
}

/** Decodes the blocks of one zstd frame. */
export interface FrameDecoder {
  /** Takes a whole block, to keep, once the one before has come out. The last comes with the frame's checksum. */
  feed(block: Buffer): void;
  /** The next decoded bytes, or `undefined` when all that was fed has come out. */
  decode(scratch: Buffer): Buffer | undefined;
  close(): void;
}

type Create = ConstructorParameters<typeof NativeDecompressor>[0];

/** Node has zstd from 22.15 on. */
export function openFrame(frame: Frame): FrameDecoder {
  const { createZstdDecompress } = zlib() as { createZstdDecompress?: Create };
  return createZstdDecompress ? nativeFrame(frame.header, createZstdDecompress) : new PortableFrame(frame);
}

function nativeFrame(header: Buffer, create: Create): FrameDecoder {
  const native = new NativeDecompressor(create);
  const input = new ByteQueue();
  input.push(header);
  return {
    feed: (block) => input.push(block),
    decode: (scratch) => native.decode(input, scratch),
    close: () => native.close(),
  };
}

/** The work for a block is bounded by its size and by what it decodes to, whatever the window and the data are. */
class PortableFrame implements FrameDecoder {
  private readonly history: History;
  private readonly literals = new Literals();
  private readonly sequences = new Sequences();
  private readonly hash: Xxh64 | undefined;
  private output: Buffer = NO_OUTPUT;

  constructor({ window, hasChecksum }: Frame) {
    this.history = new History(window, Math.min(window, MAX_BLOCK_BYTES));
    this.hash = hasChecksum ? new Xxh64() : undefined;
  }

  feed(block: Buffer): void {
    const { history, hash } = this;
    const { last, type, size } = blockHeader(block);
    const content = block.subarray(BLOCK_HEADER_BYTES, BLOCK_HEADER_BYTES + size);
    history.beginBlock();
    if (type === BlockType.Raw) history.append(content, 0, size);
    else if (type === BlockType.Rle) history.fill(content[0], size);
    else if (type !== BlockType.Compressed) damaged();
    else if (size > 0) {
      const reader = new BlockReader(content);
      this.sequences.execute(reader, this.literals.read(reader, history.blockLimit), history);
    }
    this.output = history.block;
    hash?.update(this.output);
    if (last && hash && hash.checksum() !== block.readUInt32LE(block.length - CHECKSUM_BYTES)) {
      throw new Error('its checksum is wrong');
    }
  }

  /** It copies, since the user may change a lent chunk, and later matches read from the history. */
  decode(scratch: Buffer): Buffer | undefined {
    if (this.output.length === 0) return undefined;
    const length = this.output.copy(scratch);
    this.output = this.output.subarray(length);
    return scratch.subarray(0, length);
  }

  close(): void {}
}
