import type { ByteQueue } from '../../../../wire/byte-queue.js';
import { dropJunk, NO_OUTPUT, skip, type Codec } from '../codec.js';
import {
  BLOCK_HEADER_BYTES,
  blockHeader,
  BlockType,
  CHECKSUM_BYTES,
  MAX_BLOCK_BYTES,
  openFrame,
  type FrameDecoder,
} from './frame.js';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const Descriptor = { SingleSegment: 0x20, Reserved: 8, Checksum: 4, DictionaryId: 3 } as const;
/** What RFC 9659 allows in HTTP. A decoder must hold a whole window, and a frame of ten bytes can ask for gigabytes. */
const MAX_WINDOW_BYTES = 8 * 1024 * 1024;

/** Walks the frames and blocks of RFC 8878, which tells where the data ends and keeps each step to one block. */
export class Zstd implements Codec {
  private frame: FrameDecoder | undefined = undefined;
  private state: 'between' | 'blocks' | 'last block' | 'junk' = 'between';
  private checksumBytes = 0;
  /** How many bytes the frame has yet to give, if its header has its size. */
  private due: number | undefined = undefined;
  private toSkip = 0;
  private frames = 0;

  constructor(private readonly strict: boolean) {}

  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined {
    const bytes = this.frame?.decode(scratch);
    if (bytes && this.due !== undefined) this.due -= bytes.length;
    if (bytes) return bytes;
    switch (this.state) {
      case 'between':
        return this.startFrame(input) ? NO_OUTPUT : undefined;
      case 'blocks':
        return this.feedBlock(input) ? NO_OUTPUT : undefined;
      case 'last block':
        // libzstd does not check this when the last block is empty.
        if (this.due) throw new Error('its length is wrong');
        this.close();
        this.state = 'between';
        return NO_OUTPUT;
      case 'junk':
        return dropJunk(input, this.strict);
    }
  }

  complete(input: ByteQueue): boolean {
    if (this.state !== 'between') return this.state === 'junk';
    if (this.toSkip > 0 || this.frames === 0) return false;
    if (input.length === 0) return true;
    // Fewer bytes than a magic number are junk, unless they are the start of one.
    if (input.length >= 4 || this.strict) return false;
    return input.peek(input.length).readUIntLE(0, input.length) !== MAGIC % 256 ** input.length;
  }

  close(): void {
    this.frame?.close();
    this.frame = undefined;
  }

  private startFrame(input: ByteQueue): boolean {
    this.toSkip = skip(input, this.toSkip);
    if (input.length < 4) return false;
    const start = input.peek(8);
    const magic = start.readUInt32LE();
    if (magic === MAGIC) return start.length > 4 && this.readFrameHeader(input, start[4]);
    if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) {
      if (start.length < 8) return false;
      this.toSkip = 8 + start.readUInt32LE(4);
      this.frames++;
    } else {
      if (this.frames === 0) throw new Error('it does not start as zstd does');
      this.state = 'junk';
    }
    return true;
  }

  private readFrameHeader(input: ByteQueue, descriptor: number): boolean {
    const singleSegment = (descriptor & Descriptor.SingleSegment) !== 0;
    const sizeBytes = [singleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
    const dictionaryAt = singleSegment ? 5 : 6;
    const sizeAt = dictionaryAt + [0, 1, 2, 4][descriptor & Descriptor.DictionaryId];
    const length = sizeAt + sizeBytes;
    if (input.length < length) return false;
    const header = Buffer.from(input.take(length));
    if (descriptor & Descriptor.Reserved) throw new Error('its header is damaged');
    if (header.subarray(dictionaryAt, sizeAt).some(Boolean)) throw new Error('it needs a dictionary');
    this.due = sizeBytes > 0 ? contentSize(header.subarray(sizeAt)) : undefined;
    const window = singleSegment ? this.due! : windowSize(header[5]);
    if (window > MAX_WINDOW_BYTES) throw new Error(`it needs a window of ${window} bytes, and HTTP allows 8 MiB`);
    this.checksumBytes = descriptor & Descriptor.Checksum ? CHECKSUM_BYTES : 0;
    this.frame = openFrame({ header, window, hasChecksum: this.checksumBytes > 0 });
    this.frames++;
    this.state = 'blocks';
    return true;
  }

  private feedBlock(input: ByteQueue): boolean {
    if (input.length < BLOCK_HEADER_BYTES) return false;
    const { last, type, size } = blockHeader(input.peek(BLOCK_HEADER_BYTES));
    if (size > MAX_BLOCK_BYTES) throw new Error('a block is too large');
    const stored = type === BlockType.Rle ? 1 : size;
    const length = BLOCK_HEADER_BYTES + stored + (last ? this.checksumBytes : 0);
    if (input.length < length) return false;
    this.frame!.feed(Buffer.from(input.take(length)));
    if (last) this.state = 'last block';
    return true;
  }
}

function windowSize(descriptor: number): number {
  return 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
}

function contentSize(field: Buffer): number {
  return field.reduceRight((size, byte) => size * 256 + byte, 0) + (field.length === 2 ? 256 : 0);
}
