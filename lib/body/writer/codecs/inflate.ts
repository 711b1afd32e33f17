import type { ByteQueue } from '../../../wire/byte-queue.js';
import { dropJunk, NO_OUTPUT, type Codec } from './codec.js';
import { NativeDecompressor, zlib } from './native.js';

/** The header and trailer around one deflate stream: gzip's or zlib's. */
export interface Wrapper {
  /** Takes the header from `input`, as far as it has come. Returns whether it is all there. */
  readHeader(input: ByteQueue): boolean;
  /** Sees all decoded bytes. */
  update(bytes: Buffer): void;
  /** Takes the trailer and checks it, if it is all there. Returns whether it was. */
  readTrailer(input: ByteQueue): boolean;
  /** The wrapper of the next stream in `input`; `null` if there is none, `undefined` if it is too soon to say. */
  following(input: ByteQueue): Wrapper | null | undefined;
}

/** Making an inflater costs more than inflating a small page, so a few are kept. Each holds some 40 KB. */
const idle: NativeDecompressor[] = [];
const MAX_IDLE = 32;

/**
 * Deflate data (RFC 1951) in a wrapper. zlib is given the bare data only, since it cannot tell a missing trailer,
 * which loses nothing, from a cut in the data, nor junk from a damaged second member.
 */
export class Inflate implements Codec {
  private state: 'header' | 'data' | 'trailer' | 'between' | 'junk' = 'header';
  private readonly native = idle.pop() ?? new NativeDecompressor(zlib().createInflateRaw);

  constructor(
    private wrapper: Wrapper,
    private readonly strict: boolean,
  ) {}

  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined {
    if (this.state === 'header' && this.wrapper.readHeader(input)) this.state = 'data';
    if (this.state === 'data') {
      const bytes = this.native.decode(input, scratch);
      if (bytes?.length) this.wrapper.update(bytes);
      if (this.native.ended) this.state = 'trailer';
      return bytes;
    }
    if (this.state === 'trailer' && this.wrapper.readTrailer(input)) this.state = 'between';
    if (this.state === 'between' && input.length > 0) return this.startAnother(input);
    return this.state === 'junk' ? dropJunk(input, this.strict) : undefined;
  }

  private startAnother(input: ByteQueue): Buffer | undefined {
    const following = this.strict ? null : this.wrapper.following(input);
    if (following === undefined) return undefined;
    this.state = following ? 'header' : 'junk';
    this.wrapper = following ?? this.wrapper;
    this.native.reset();
    return NO_OUTPUT;
  }

  complete(input: ByteQueue): boolean {
    if (this.state === 'data') return this.native.finishes(zlib().constants.Z_FINISH);
    // Bytes left between two members are the cut start of the second.
    return this.state === 'between' ? input.length === 0 : this.state !== 'header';
  }

  close(): void {
    if (idle.length >= MAX_IDLE) return this.native.close();
    this.native.reset();
    idle.push(this.native);
  }
}
