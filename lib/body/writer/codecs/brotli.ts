import type { ByteQueue } from '../../../wire/byte-queue.js';
import { dropJunk, type Codec } from './codec.js';
import { NativeDecompressor, zlib } from './native.js';

/** RFC 7932. */
export class Brotli implements Codec {
  private readonly native = new NativeDecompressor(zlib().createBrotliDecompress);

  constructor(private readonly strict: boolean) {}

  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined {
    return this.native.ended ? dropJunk(input, this.strict) : this.native.decode(input, scratch);
  }

  complete(): boolean {
    return this.native.finishes(zlib().constants.BROTLI_OPERATION_FINISH);
  }

  close(): void {
    this.native.close();
  }
}
