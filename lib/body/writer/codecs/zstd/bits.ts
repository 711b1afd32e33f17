export function damaged(): never {
  throw new Error('a block is damaged');
}

/** The place of the highest bit that is set. */
export function highBit(value: number): number {
  return 31 - Math.clz32(value);
}

/** A compressed block, and how far it has been read. Nothing can be read beyond its end. */
export class BlockReader {
  position = 0;
  private readonly end: number;
  /** It has four zeros behind the end, so that a whole word can be loaded at any byte. */
  private readonly padded: Buffer;
  private readonly view: DataView;

  constructor(block: Buffer) {
    this.end = block.length;
    this.padded = Buffer.concat([block], block.length + 4);
    this.view = new DataView(this.padded.buffer, this.padded.byteOffset, this.padded.length);
  }

  get remaining(): number {
    return this.end - this.position;
  }

  /** At most 25 bits, from `offset` bits ahead. It does not move on. */
  peekBits(offset: number, count: number): number {
    if (offset + count > this.remaining * 8 + 8) damaged();
    return bitsAt(this.view, this.position * 8 + offset, count);
  }

  /** A little-endian number of `size` bytes. */
  number(size: number): number {
    return this.padded.readUIntLE(this.skip(size), size);
  }

  bytes(size: number): Buffer {
    return this.padded.subarray(this.skip(size), this.position);
  }

  bitstream(size: number): BackwardBits {
    return new BackwardBits(this.view, this.skip(size), size);
  }

  /** Gives the position before. */
  skip(size: number): number {
    if (size < 0 || size > this.remaining) damaged();
    this.position += size;
    return this.position - size;
  }
}

/** Entropy-coded data, which is read from its last bit to its first (RFC 8878, 4.1). */
export class BackwardBits {
  /** How many bits are unread. Reading on gives zeros, and makes this negative. */
  left: number;
  private readonly firstBit: number;

  constructor(
    private readonly view: DataView,
    start: number,
    size: number,
  ) {
    const last = size > 0 ? view.getUint8(start + size - 1) : 0;
    if (last === 0) damaged();
    this.firstBit = start * 8;
    this.left = (size - 1) * 8 + highBit(last);
  }

  /** At most 25 bits. */
  peek(count: number): number {
    const { view, firstBit, left } = this;
    if (left >= count) return bitsAt(view, firstBit + left - count, count);
    return left > 0 ? bitsAt(view, firstBit, left) << (count - left) : 0;
  }

  read(count: number): number {
    const value = this.peek(count);
    this.left -= count;
    return value;
  }
}

function bitsAt(view: DataView, bit: number, count: number): number {
  return (view.getInt32(bit >> 3, true) >> (bit & 7)) & ((1 << count) - 1);
}
