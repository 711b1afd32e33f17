const NO_BYTES = Buffer.alloc(0);
const MIN_BYTES = 1024;

/** Gathers what goes out in one write. Writers `reserve` room, fill `bytes` from `at`, and move `at` on. */
export class Output {
  bytes: Buffer = NO_BYTES;
  at = 0;
  /** The size of the last write, which is the best guess at the next. */
  private usual = 0;

  /** It may replace `bytes`. Offsets stay valid. */
  reserve(size: number): Buffer {
    if (this.at + size > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(MIN_BYTES, this.usual, 2 * this.at + size));
      if (this.at > 0) this.bytes.copy(larger, 0, 0, this.at);
      this.bytes = larger;
    }
    return this.bytes;
  }

  append(bytes: Buffer): void {
    this.reserve(bytes.length).set(bytes, this.at);
    this.at += bytes.length;
  }

  /** All that was written, the caller's to keep. An idle connection is left holding no buffer. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.at);
    this.usual = this.at;
    this.bytes = NO_BYTES;
    this.at = 0;
    return written;
  }
}
