import type { Dialogue, ReadResult } from '../../../include-types/index.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { type BodyReader, MOST_MADE_BYTES } from './reader.js';

/** Rewrites one pass over a body. It may hold bytes back until it has seen what follows them. */
type Encode = (chunk: Buffer, last: boolean) => Buffer;

export interface Encoding {
  start(): Encode;
  /** The encoded size, where the plain size decides it. */
  sizeOf?(plainSize: number): number;
}

const NOTHING = Buffer.alloc(0);

/** Encodes another reader's bytes. The offset of a `seek` counts plain bytes. */
export class EncodedReader implements BodyReader {
  private encode: Encode;
  private readonly encoded = new ByteQueue();
  private ended = false;

  constructor(
    private readonly plain: BodyReader,
    private readonly encoding: Encoding,
  ) {
    this.encode = encoding.start();
  }

  get size(): number | undefined {
    const { size } = this.plain;
    return size === undefined || size === 0 ? size : this.encoding.sizeOf?.(size);
  }

  get contentType(): string | undefined {
    return this.plain.contentType;
  }

  get opensFile(): boolean | undefined {
    return this.plain.opensFile;
  }

  *prepare(): Dialogue {
    if (this.plain.prepare) yield* this.plain.prepare();
  }

  read(limit: number): ReadResult {
    while (this.encoded.length === 0 && !this.ended) {
      const chunk = this.plain.read(Math.min(limit, MOST_MADE_BYTES));
      if (chunk === undefined) return undefined;
      this.ended = chunk === null;
      this.encoded.push(this.encode(chunk ?? NOTHING, this.ended));
    }
    return this.encoded.shift(limit) ?? null;
  }

  seek(offset: number): void {
    this.plain.seek(offset);
    this.encode = this.encoding.start();
    this.encoded.clear();
    this.ended = false;
  }

  close(): void {
    this.plain.close();
  }
}
