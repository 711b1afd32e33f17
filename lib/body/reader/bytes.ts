import type { ReadResult } from '../../../include-types/index.js';
import type { BodyReader } from './reader.js';

/** A body that is in memory. */
export class BytesReader implements BodyReader {
  readonly size: number;
  private position = 0;

  constructor(
    readonly bytes: Buffer,
    readonly contentType: string | undefined = undefined,
  ) {
    this.size = bytes.length;
  }

  read(limit: number): ReadResult {
    const start = this.position;
    if (start >= this.size) return null;
    this.position = Math.min(start + limit, this.size);
    return this.position - start === this.size ? this.bytes : this.bytes.subarray(start, this.position);
  }

  seek(offset: number): void {
    this.position = offset;
  }

  close(): void {}
}
