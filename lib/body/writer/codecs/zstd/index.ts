import type { ByteQueue } from '../../../../wire/byte-queue.js';
import { dropJunk, NO_OUTPUT, skip, type Codec } from '../codec.js';
import {
  BLOCK_HEADER_BYTES,
  blockHeader,
  BlockType,
  CHECKSUM_BYTES,
  MAX_BLOCK_BYTES,
  openFrame,
  type Frame,
  type FrameDecoder,
} from './frame.js';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const Descriptor = { SingleSegment: 0x20, Reserved: 8, Checksum: 4, DictionaryId: 3 } as const;
/** What RFC 9659 allows in HTTP. A decoder must hold a whole window, and a frame of ten bytes can ask for gigabytes. */
const MAX_WINDOW_BYTES = 8 * 1024 * 1024;

/** Each value is one result of `Codec.decode`, so a bare `yield` asks for more input. */
type Steps = Generator<Buffer | undefined, void>;

/** Walks the frames and blocks of RFC 8878, which tells where the data ends and keeps each step to one block. */
export class Zstd implements Codec {
  private steps: Steps | undefined = undefined;
  private state: 'inside' | 'between' | 'junk' = 'inside';
  private frame: FrameDecoder | undefined = undefined;
  /** How many bytes the frame has yet to give, if its header has its size. */
  private due: number | undefined = undefined;

  constructor(private readonly strict: boolean) {}

  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined {
    const bytes = this.frame?.decode(scratch);
    if (bytes && this.due !== undefined) this.due -= bytes.length;
    return bytes ?? (this.steps ??= this.readFrames(input)).next().value ?? undefined;
  }

  complete(input: ByteQueue): boolean {
    if (this.state !== 'between') return this.state === 'junk';
    if (input.length === 0) return true;
    // Fewer bytes than a magic number are junk, unless they are the start of one.
    return !this.strict && input.peek(input.length).readUIntLE(0, input.length) !== MAGIC % 256 ** input.length;
  }

  close(): void {
    this.frame?.close();
    this.frame = undefined;
  }

  private *readFrames(input: ByteQueue): Steps {
    for (;;) {
      while (input.length < 4) yield;
      const magic = input.peek(4).readUInt32LE();
      if (magic !== MAGIC && magic >>> 4 !== SKIPPABLE_MAGIC >>> 4) break;
      this.state = 'inside';
      yield* magic === MAGIC ? this.readFrame(input) : skipFrame(input);
      this.state = 'between';
      yield NO_OUTPUT;
    }
    if (this.state !== 'between') throw new Error('it does not start as zstd does');
    this.state = 'junk';
    for (;;) yield dropJunk(input, this.strict);
  }

  private *readFrame(input: ByteQueue): Steps {
    let frame;
    while (!(frame = takeFrameHeader(input))) yield;
    this.due = frame.contentSize;
    this.frame = openFrame(frame);
    for (let isLast = false; !isLast; yield NO_OUTPUT) {
      while (input.length < BLOCK_HEADER_BYTES) yield;
      const { last, type, size } = blockHeader(input.peek(BLOCK_HEADER_BYTES));
      if (size > MAX_BLOCK_BYTES) throw new Error('a block is too large');
      const stored = type === BlockType.Rle ? 1 : size;
      const length = BLOCK_HEADER_BYTES + stored + (last && frame.hasChecksum ? CHECKSUM_BYTES : 0);
      while (input.length < length) yield;
      this.frame.feed(Buffer.from(input.take(length)));
      isLast = last;
    }
    // libzstd does not check this when the last block is empty.
    if (this.due) throw new Error('its length is wrong');
    this.close();
  }
}

function* skipFrame(input: ByteQueue): Steps {
  while (input.length < 8) yield;
  yield* skip(input, input.take(8).readUInt32LE(4));
}

/** `undefined` until it has all come. */
function takeFrameHeader(input: ByteQueue): Frame | undefined {
  if (input.length < 5) return undefined;
  const descriptor = input.peek(5)[4];
  const singleSegment = (descriptor & Descriptor.SingleSegment) !== 0;
  const sizeBytes = [singleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const dictionaryAt = singleSegment ? 5 : 6;
  const sizeAt = dictionaryAt + [0, 1, 2, 4][descriptor & Descriptor.DictionaryId];
  if (input.length < sizeAt + sizeBytes) return undefined;
  const header = Buffer.from(input.take(sizeAt + sizeBytes));
  if (descriptor & Descriptor.Reserved) throw new Error('its header is damaged');
  if (header.subarray(dictionaryAt, sizeAt).some(Boolean)) throw new Error('it needs a dictionary');
  const size = sizeBytes > 0 ? contentSize(header.subarray(sizeAt)) : undefined;
  const window = singleSegment ? size! : windowSize(header[5]);
  if (window > MAX_WINDOW_BYTES) throw new Error(`it needs a window of ${window} bytes, and HTTP allows 8 MiB`);
  return { header, window, contentSize: size, hasChecksum: (descriptor & Descriptor.Checksum) !== 0 };
}

function windowSize(descriptor: number): number {
  return 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
}

function contentSize(field: Buffer): number {
  return field.reduceRight((size, byte) => size * 256 + byte, 0) + (field.length === 2 ? 256 : 0);
}
