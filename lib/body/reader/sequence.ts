import type { Dialogue, ReadResult } from '../../../include-types/index.js';
import type { BodyReader } from './reader.js';

/** A read that has less than this goes on into the next reader, so that a small form leaves in one write. */
const JOIN_BELOW = 16 * 1024;

/** Several readers, one after the other. */
export class SequenceReader implements BodyReader {
  private current = 0;
  /** Bytes to drop before the offset of the last `seek` is reached. */
  private toSkip = 0;
  /** The sum of the sizes once it has been asked for, or NaN if one is unknown. */
  private total: number | undefined = undefined;

  constructor(
    private readonly readers: readonly BodyReader[],
    readonly contentType: string | undefined,
  ) {}

  get size(): number | undefined {
    this.total ??= this.readers.reduce((sum, reader) => sum + (reader.size ?? NaN), 0);
    return Number.isNaN(this.total) ? undefined : this.total;
  }

  get opensFile(): boolean {
    return this.readers.some((reader) => reader.opensFile);
  }

  *prepare(): Dialogue {
    for (const reader of this.readers) if (reader.prepare) yield* reader.prepare();
    this.total = undefined;
  }

  read(limit: number): ReadResult {
    const pieces: Buffer[] = [];
    let length = 0;
    while (length < Math.min(limit, JOIN_BELOW) && this.current < this.readers.length) {
      const reader = this.readers[this.current];
      const piece = reader.read(this.toSkip || limit - length);
      if (piece === undefined) break;
      if (piece === null) {
        reader.close();
        this.current++;
      } else if (this.toSkip > 0) {
        this.toSkip -= piece.length;
      } else {
        pieces.push(piece);
        length += piece.length;
      }
    }
    if (length === 0) return this.current < this.readers.length ? undefined : null;
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces, length);
  }

  seek(offset: number): void {
    for (const reader of this.readers) reader.seek(0);
    this.current = 0;
    this.toSkip = offset;
  }

  close(): void {
    for (const reader of this.readers) reader.close();
  }
}
