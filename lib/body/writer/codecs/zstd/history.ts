import { NO_OUTPUT } from '../codec.js';
import { damaged } from './bits.js';

/** Below this, a loop is faster than a call into the runtime. */
const SHORT_COPY = 48;

/** What a frame has decoded, as far back as its window reaches. It grows as it is filled. */
export class History {
  private bytes: Buffer = NO_OUTPUT;
  private end = 0;
  private blockStart = 0;

  constructor(
    private readonly window: number,
    readonly blockLimit: number,
  ) {}

  /** What has been added since `beginBlock`. It is good until the next. */
  get block(): Buffer {
    return this.bytes.subarray(this.blockStart, this.end);
  }

  /** Makes room. The window is moved only once for each half of it that is decoded, however small the blocks are. */
  beginBlock(): void {
    const { bytes, end, window, blockLimit } = this;
    if (end + blockLimit > bytes.length) {
      const kept = Math.min(end, window);
      const size = kept + Math.min(kept, window >> 1) + blockLimit;
      if (size > bytes.length) this.bytes = Buffer.allocUnsafe(size);
      this.end = bytes.copy(this.bytes, 0, end - kept, end);
    }
    this.blockStart = this.end;
  }

  append(source: Buffer, start: number, end: number): void {
    const { bytes } = this;
    let at = this.reserve(end - start);
    if (end - start >= SHORT_COPY) source.copy(bytes, at, start, end);
    else while (start < end) bytes[at++] = source[start++];
  }

  fill(byte: number, length: number): void {
    this.bytes.fill(byte, this.reserve(length), this.end);
  }

  /** Copies from `offset` bytes back. A match that is longer than that repeats itself. */
  repeat(offset: number, length: number): void {
    if (offset < 1 || offset > this.end) damaged();
    let at = this.reserve(length);
    const { bytes, end } = this;
    const from = at - offset;
    if (length < SHORT_COPY) for (; at < end; at++) bytes[at] = bytes[at - offset];
    else for (; at < end; at += at - from) bytes.copyWithin(at, from, Math.min(at, from + end - at));
  }

  private reserve(length: number): number {
    if (this.end + length - this.blockStart > this.blockLimit) damaged();
    this.end += length;
    return this.end - length;
  }
}
