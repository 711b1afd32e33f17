/** Builds a binary message, field by field. A number that does not fit its field throws a RangeError. */
export class MessageBuilder {
  private buffer = Buffer.allocUnsafe(128);
  /** How many bytes there are so far. Only the builder changes it. */
  length = 0;

  /** `order` is that of the bytes in a number: `'big'` is network order. */
  constructor(private readonly order: 'big' | 'little' = 'big') {}

  uint8(value: number): this {
    return this.setUint(this.reserve(1), 1, value);
  }

  uint16(value: number): this {
    return this.setUint(this.reserve(2), 2, value);
  }

  uint32(value: number): this {
    return this.setUint(this.reserve(4), 4, value);
  }

  uint64(value: bigint | number): this {
    const at = this.reserve(8);
    if (this.order === 'big') this.buffer.writeBigUInt64BE(BigInt(value), at);
    else this.buffer.writeBigUInt64LE(BigInt(value), at);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  text(text: string, encoding: 'utf8' | 'latin1' | 'utf16le' = 'utf8'): this {
    const at = this.reserve(Buffer.byteLength(text, encoding));
    this.buffer.write(text, at, encoding);
    return this;
  }

  zeros(count: number): this {
    const at = this.reserve(count);
    this.buffer.fill(0, at, this.length);
    return this;
  }

  /** What `build` adds, after its length in a field of `width` bytes. */
  sized(width: number, build: (builder: this) => unknown): this {
    const at = this.reserve(width);
    build(this);
    return this.setUint(at, width, this.length - at - width);
  }

  /** Fills in a field that was added earlier, such as an offset that is known only now. */
  setUint(at: number, width: number, value: number): this {
    if (this.order === 'big') this.buffer.writeUIntBE(value, at, width);
    else this.buffer.writeUIntLE(value, at, width);
    return this;
  }

  /** The message. It shares the builder's memory, so change nothing after. */
  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** Makes room for a field and gives its offset. It may replace `buffer`. */
  private reserve(size: number): number {
    const at = this.length;
    this.length += size;
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.buffer.length * 2));
      this.buffer.copy(larger, 0, 0, at);
      this.buffer = larger;
    }
    return at;
  }
}
